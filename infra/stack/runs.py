"""Runs of the real pipelines under kfp.local, with each task as alone as in a pod."""

import json
import signal
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from google.protobuf.json_format import MessageToDict
from kfp import local
from kfp.local import subprocess_task_handler, task_dispatcher
from kfp.local.config import LocalExecutionConfig
from kfp.local.orchestrator import task_executor
from kfp.local.status import Status

from infra.stack.control import unconfigured_environment
from infra.stack.processes import StackError
from neurofold.cluster.pod import INPUT_FAULT_STATUS, S3_VARIABLES
from neurofold.errors import suggest

# What KFP's launcher may have in its environment, for a store of its own.
LAUNCHERS = {"AWS_ACCESS_KEY_ID": "kubeflow", "AWS_SECRET_ACCESS_KEY": "other", "AWS_SESSION_TOKEN": "other"}
EXAMPLES = {"LIST": (list, '["seed=3"]'), "BOOLEAN": (bool, "true"), "NUMBER_INTEGER": (int, "60")}


@dataclass
class Run:
    """By task: the last attempt's log and outputs, and how often it was started."""

    succeeded: bool = True
    logs: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, Any] = field(default_factory=dict)
    attempts: dict[str, int] = field(default_factory=dict)

    def value(self, task: str, name: str = "Output") -> Any:
        return self.outputs[task]["parameterValues"][name]

    def artifact(self, task: str, name: str) -> dict[str, Any]:
        return self.outputs[task]["artifacts"][name]["artifacts"][0]

    def text(self, task: str, name: str) -> str:
        return Path(self.artifact(task, name)["uri"]).read_text()

    def files(self) -> Iterator[tuple[str, str, Path]]:
        """The task, name and file of each artifact that has one."""
        for task, outputs in self.outputs.items():
            for name in (outputs or {}).get("artifacts", {}):
                if (file := Path(self.artifact(task, name)["uri"])).exists():
                    yield task, name, file


def parse_parameters(pipeline: Any, pairs: Sequence[str]) -> dict[str, Any]:
    """The values of KEY=VALUE texts. As in Kubeflow's form, all but text is JSON."""
    declared = MessageToDict(pipeline.pipeline_spec.root.input_definitions)["parameters"]
    values = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key not in declared:
            raise StackError(f"{pair}: not KEY=VALUE with a key of {pipeline.name}. {suggest(key, declared)}")
        kind = declared[key]["parameterType"]
        values[key] = text if kind == "STRING" else _parsed(key, text, *EXAMPLES[kind])
    for key, each in declared.items():
        if key not in values and not each.get("isOptional"):
            raise StackError(f"{pipeline.name} needs {key}=VALUE. {each['description']}")
    return values


def _parsed(key: str, text: str, kind: type, example: str) -> Any:
    try:
        value = json.loads(text)
    except ValueError:
        value = None
    if type(value) is not kind:
        raise StackError(f"{key}={text}: not a JSON {kind.__name__}. Write it as '{key}={example}'.")
    return value


def run_locally(
    pipeline: Any,
    folder: Path,
    parameters: Mapping[str, Any],
    variables: Mapping[str, str],
    killed: str | None = None,
) -> Run:
    """A task gets a new home, working and temporary folder, all deleted after it. Of `variables` it gets only
    those that the pipeline gives its pod. The pod of the task named by `killed` is lost at every attempt."""
    run, refused, dispatch = Run(), set(), task_dispatcher.run_single_task_implementation
    pods = MessageToDict(pipeline.platform_spec)["platforms"]["kubernetes"]["deploymentSpec"]["executors"]
    provided = {**variables, **{ours: variables.get(usual, "") for ours, usual in S3_VARIABLES.items()}}
    plain = {k: v for k, v in unconfigured_environment().items() if not k.startswith(("NEUROFOLD_", "XDG_"))}
    # Otherwise each task that draws would list this machine's fonts again.
    plain["MPLCONFIGDIR"] = str(folder / "matplotlib")

    def run_task(full_command: list[str], env_vars: dict[str, str]) -> int:
        name = full_command[full_command.index("--function_to_execute") + 1].replace("_", "-")
        run.attempts[name] = run.attempts.get(name, 0) + 1
        if name == killed:
            return -signal.SIGKILL
        print(f"--- {name}", flush=True)
        given = {key: provided[key] for key in _variables_of(pods[f"exec-{name}"]) if provided.get(key)}
        status, run.logs[name] = _run_alone(full_command, plain | LAUNCHERS | env_vars | given)
        request = json.loads(full_command[full_command.index("--executor_input") + 1])
        output = Path(request["outputs"]["outputFile"])
        run.outputs[name] = json.loads(output.read_text()) if output.exists() else None
        if status == INPUT_FAULT_STATUS:
            refused.add(f"comp-{name}")
        return status

    def attempt(**task: Any) -> Any:
        # kfp.local retries every failure. Argo is told not to retry a fault in the input.
        return ({}, Status.FAILURE) if task["component_name"] in refused else dispatch(**task)

    with (
        warnings.catch_warnings(),
        patch.object(subprocess_task_handler, "run_local_subprocess", run_task),
        patch.object(task_dispatcher, "run_single_task_implementation", attempt),
        patch.object(task_executor, "time", SimpleNamespace(sleep=lambda seconds: None)),
        patch.object(LocalExecutionConfig, "instance", None),
    ):
        warnings.simplefilter("ignore", RuntimeWarning)  # that the image is not used
        warnings.filterwarnings("ignore", ".*no effect in the current local runner")
        runner = local.SubprocessRunner(use_venv=False)
        local.init(runner, pipeline_root=str(folder / "artifacts"), workspace_root=str(folder / "unused"))
        try:
            pipeline(**parameters)
        except RuntimeError as error:
            print(error)
            run.succeeded = False
    return run


def _variables_of(pod: dict[str, Any]) -> list[str]:
    sources = [*pod.get("configMapAsEnv", []), *pod.get("secretAsEnv", [])]
    return [pair["envVar"] for source in sources for pair in source["keyToEnv"]]


def _run_alone(command: list[str], environment: dict[str, str]) -> tuple[int, str]:
    """The exit status and the log, which is shown as it is written."""
    lines, shown = [], True
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        process = subprocess.Popen(
            command,
            cwd=home,
            env=environment | {"HOME": home, "TMPDIR": home},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        with process:
            for line in process.stdout or ():
                lines.append(line)
                # KFP's executor begins with its whole request, as JSON.
                if shown and not line.startswith("[KFP Executor"):
                    print(line, end="", flush=True)
                shown = not line.endswith("Got executor_input:\n") and (shown or line == "}\n")
    return process.returncode, "".join(lines)
