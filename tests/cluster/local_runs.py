"""Runs of the real pipelines under kfp.local, with each task as alone as in a pod."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from kfp import local
from kfp.local import subprocess_task_handler
from kfp.local.config import LocalExecutionConfig
from kfp.local.orchestrator import task_executor

from infra.stack.control import unconfigured_environment
from neurofold.cluster.tasks import S3_VARIABLES
from tests.cluster.manifests import task_pods

# What KFP's launcher may have in its environment, for a store of its own.
SETTINGS = {
    "NEUROFOLD_MLFLOW_UI_URL": "https://mlflow.lab.test",
    "AWS_REQUEST_CHECKSUM_CALCULATION": "when_required",
    "AWS_RESPONSE_CHECKSUM_VALIDATION": "when_required",
}
LAUNCHERS = {"AWS_ACCESS_KEY_ID": "kubeflow", "AWS_SECRET_ACCESS_KEY": "other", "AWS_SESSION_TOKEN": "other"}


@dataclass
class Run:
    succeeded: bool = True
    logs: dict = field(default_factory=dict)
    outputs: dict = field(default_factory=dict)

    def value(self, task):
        return self.outputs[task]["parameterValues"]["Output"]

    def artifact(self, task, name):
        return self.outputs[task]["artifacts"][name]["artifacts"][0]

    def text(self, task, name):
        return Path(self.artifact(task, name)["uri"]).read_text()


def run_pipeline(pipeline, folder, killed=None, **parameters):
    """A task gets a new home, working and temporary folder, all deleted after it. Of the stack's variables it
    gets only those that the compiled pipeline gives its pod. The pod of the task named by
    `killed` is lost at every attempt."""
    run, pods = Run(), {pod.name: pod for pod in task_pods(pipeline.name)}
    provided = os.environ | SETTINGS
    provided |= {ours: provided[usual] for ours, usual in S3_VARIABLES.items()}
    plain = {k: v for k, v in unconfigured_environment().items() if not k.startswith(("NEUROFOLD_", "XDG_"))}

    def run_task(full_command, env_vars=None):
        name = full_command[full_command.index("--function_to_execute") + 1].replace("_", "-")
        if name == killed:
            return -signal.SIGKILL
        given = {
            v["name"]: v.get("value") or provided.get(v["name"], "") for v in pods[name].container["env"]
        }
        home = tempfile.mkdtemp()
        environment = plain | LAUNCHERS | given | {"HOME": home, "TMPDIR": home}
        ended = subprocess.run(full_command, cwd=home, env=environment, capture_output=True, text=True)
        shutil.rmtree(home)
        run.logs[name] = ended.stdout + ended.stderr
        print(f"--- {name}\n{run.logs[name]}")
        request = json.loads(full_command[full_command.index("--executor_input") + 1])
        output = Path(request["outputs"]["outputFile"])
        run.outputs[name] = json.loads(output.read_text()) if output.exists() else None
        return ended.returncode

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # that the image is not used
        patch.setattr(subprocess_task_handler, "run_local_subprocess", run_task)
        patch.setattr(task_executor, "time", NoWaiting)
        patch.setattr(LocalExecutionConfig, "instance", None)
        runner = local.SubprocessRunner(use_venv=False)
        local.init(runner, pipeline_root=str(folder / "artifacts"), workspace_root=str(folder / "unused"))
        try:
            pipeline(**parameters)
        except RuntimeError as error:
            print(error)
            run.succeeded = False
    return run


class NoWaiting:
    """Retries follow at once."""

    @staticmethod
    def sleep(seconds):
        pass
