"""Switches that stop our libraries from contacting anything the user did not configure."""

import os

ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # With statistics off but an address set, a cluster still reports that it opted out.
    "RAY_USAGE_STATS_REPORT_URL": "",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "DVC_STUDIO_OFFLINE": "true",
    "GX_ANALYTICS_ENABLED": "false",
}

MLFLOW_SERVER = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    # The Assistant runs commands on the server for callers on loopback, as a port-forward is. Requiring
    # a Docker sandbox, where the server finds no Docker, stops that.
    "MLFLOW_ENABLE_ASSISTANT_SANDBOX": "true",
}


def stay_offline() -> None:
    """Set the switches for this process and its children. Call it before importing those libraries."""
    os.environ.update(ENVIRONMENT)
    # A cluster that takes its credentials from an IAM role opts in by setting this to "false".
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
