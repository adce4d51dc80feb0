"""What could mislead a model: confounds, copies and drift."""
