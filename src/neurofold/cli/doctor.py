"""The `doctor` command."""

from dataclasses import asdict, astuple
from typing import Annotated

import typer

from neurofold.cli.kubeflow import Namespace, _start
from neurofold.cli.logs import quiet_elsewhere
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_table
from neurofold.errors import InputError


def doctor(
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    host: Annotated[
        str | None, typer.Option(envvar="KF_PIPELINES_ENDPOINT", help="The address of Kubeflow Pipelines.")
    ] = None,
    namespace: Namespace = None,
    pipeline: Annotated[
        bool, typer.Option("--pipeline", help="Check from inside the cluster, as a pipeline run.")
    ] = False,
    wait_s: Annotated[int, typer.Option(min=1, help="How long each kind of Ray worker may take.")] = 900,
    as_json: Json = False,
) -> None:
    """Try the workspace, S3, MLflow, Ray and Kubeflow, as far as they are configured."""
    if pipeline:
        if not host:
            raise InputError(
                "--pipeline", "needs Kubeflow Pipelines", "Give --host or KF_PIPELINES_ENDPOINT."
            )
        if as_json:
            raise InputError("--json", "a pipeline's findings are on its run's page", "Leave one option out.")
        _start("neurofold-doctor", "doctor", {"wait_s": wait_s}, True, (host, namespace, None))
        return
    with quiet_elsewhere():
        from neurofold.cluster.doctor import examine, require_health
        from neurofold.storage.workspace import Workspace

        findings = examine(Workspace(workspace), wait_s, host, namespace)
    if as_json:
        print_json({"checks": [asdict(finding) for finding in findings]})
    else:
        print_table(["Check", "Result", "Detail"], map(astuple, findings))
    require_health(findings)
