"""MLflow tracking, model packaging and promotion."""
