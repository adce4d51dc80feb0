"""The KFP pipelines. `make pipelines` compiles them into `compiled/`."""
