"""The cluster's services as local processes on loopback: PostgreSQL, SeaweedFS, MLflow and two Ray nodes."""
