"""Runs of the real pipelines on the test's stack."""

import os

from infra.stack.runs import run_locally

SETTINGS = {
    "NEUROFOLD_MLFLOW_UI_URL": "https://mlflow.lab.test",
    "AWS_REQUEST_CHECKSUM_CALCULATION": "when_required",
    "AWS_RESPONSE_CHECKSUM_VALIDATION": "when_required",
}


def run_pipeline(pipeline, folder, killed=None, **parameters):
    return run_locally(pipeline, folder, parameters, os.environ | SETTINGS, killed)
