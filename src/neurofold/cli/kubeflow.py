"""`neurofold kubeflow`: upload the pipelines, run them, and schedule retraining and monitoring."""

import os
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from neurofold.cli.external import CohortKeys, Prevalence, Site, UnrelatedIds
from neurofold.cli.monitor import WaitDays
from neurofold.cli.options import EventColumn, TargetColumn

app = typer.Typer(help="Upload, run and schedule the pipelines on Kubeflow.", no_args_is_help=True)

Host = Annotated[str, typer.Option(envvar="KF_PIPELINES_ENDPOINT", help="The address of Kubeflow Pipelines.")]
Namespace = Annotated[
    str | None,
    typer.Option(envvar="NEUROFOLD_NAMESPACE", help="Your profile's namespace, on a multi-user Kubeflow."),
]
Account = Annotated[str | None, typer.Option(help="The runs' service account, if not Kubeflow's default.")]
Study = Annotated[str, typer.Argument(help="A preset or a study file; with --repository, a file in it.")]
Data = Annotated[str, typer.Option(help="An s3:// address or, with --repository, a path in it.")]
Repository = Annotated[str, typer.Option(help="The Git address of a DVC repository.")]
Revision = Annotated[str, typer.Option(help="Its branch, tag or commit. HEAD is the default branch.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", help="Change a study key: key=value.")]
Log = Annotated[str, typer.Option(help="The s3:// prefix of a log of answers, if not the model server's.")]
Labels = Annotated[str, typer.Option(help="Later diagnoses: a table on S3 or, with --repository, in it.")]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for the end, and exit with 1 unless it succeeded.")]


@app.command()
def upload(
    host: Host,
    folder: Annotated[Path, typer.Option(help="Where the compiled pipelines are.")] = Path(
        "pipelines/compiled"
    ),
    image: Annotated[str | None, typer.Option(help="The image that the steps run in.")] = None,
    namespace: Namespace = None,
) -> None:
    """Upload the pipelines. One that has changed becomes a new version."""
    from neurofold.errors import InputError

    kubeflow = _kubeflow()
    pipelines = [kubeflow.read_pipeline(file, image) for file in sorted(folder.glob("*.yaml"))]
    if not pipelines:
        raise InputError(
            folder, "holds no compiled pipeline", "Run this in neurofold's checkout, or give --folder."
        )
    with kubeflow.connect(host, namespace) as server:
        uploaded = {each[0]["pipelineInfo"]["name"]: kubeflow.upload(server, each) for each in pipelines}
    for name, new in uploaded.items():
        typer.echo(f"{name}: {'uploaded' if new else 'unchanged'}")


@app.command()
def run(
    study: Study,
    host: Host,
    data: Data = "",
    repository: Repository = "",
    revision: Revision = "HEAD",
    overrides: Overrides = None,
    if_changed: Annotated[
        bool, typer.Option("--if-changed", help="Do nothing unless something changed.")
    ] = False,
    wait: Wait = False,
    namespace: Namespace = None,
    service_account: Account = None,
    target: TargetColumn = None,
    event: EventColumn = None,
) -> None:
    """Start one run of a study."""
    name, parameters = _study_parameters(study, data, repository, revision, overrides or [], target, event)
    pipeline = "neurofold-retrain" if if_changed else "neurofold-train"
    _start(pipeline, name, parameters, wait, (host, namespace, service_account))


@app.command()
def score(
    model: Annotated[str, typer.Argument(help="NAME, NAME@ALIAS or NAME/VERSION.")],
    data: Annotated[str, typer.Argument(help="An s3:// prefix or, with --repository, a folder in it.")],
    host: Host,
    repository: Repository = "",
    revision: Revision = "HEAD",
    out: Annotated[str, typer.Option(help="An s3:// prefix for the results.")] = "",
    wait: Wait = False,
    namespace: Namespace = None,
    service_account: Account = None,
    log: Annotated[str, typer.Option(help="The s3:// prefix of a log of answers to add these to.")] = "",
) -> None:
    """Start a run that diagnoses every recording in a folder."""
    parameters = {"model": model, "data": data, "repository": repository, "revision": revision, "out": out}
    if log:
        parameters["log"] = log
    _start("neurofold-score", f"score {model}", parameters, wait, (host, namespace, service_account))


@app.command()
def test(
    model: Annotated[str, typer.Argument(help="NAME, NAME@ALIAS or NAME/VERSION.")],
    data: Data,
    host: Host,
    repository: Repository = "",
    revision: Revision = "HEAD",
    overrides: CohortKeys = None,
    unrelated_ids: UnrelatedIds = False,
    wait: Wait = False,
    namespace: Namespace = None,
    service_account: Account = None,
) -> None:
    """Start a run that scores a model on another labelled cohort."""
    where = {"data": data, "repository": repository, "revision": revision}
    parameters = {"model": model, **where, "overrides": overrides or [], "unrelated_ids": unrelated_ids}
    parameters |= _starter()
    _start("neurofold-test", f"test {model}", parameters, wait, (host, namespace, service_account))


@app.command()
def adapt(
    model: Annotated[str, typer.Argument(help="NAME, NAME@ALIAS or NAME/VERSION.")],
    data: Data,
    host: Host,
    site: Site = "",
    prevalence: Prevalence = None,
    repository: Repository = "",
    revision: Revision = "HEAD",
    overrides: CohortKeys = None,
    unrelated_ids: UnrelatedIds = False,
    wait: Wait = False,
    namespace: Namespace = None,
    service_account: Account = None,
) -> None:
    """Start a run that makes a version of a model for one site."""
    where = {"data": data, "repository": repository, "revision": revision}
    parameters = {"model": model, **where, "overrides": overrides or [], "unrelated_ids": unrelated_ids}
    parameters |= {"site": site, "prevalence": prevalence or [], **_starter()}
    _start("neurofold-adapt", f"adapt {model}", parameters, wait, (host, namespace, service_account))


@app.command()
def monitor(
    model: Annotated[str, typer.Argument(help="NAME (all its versions), NAME@ALIAS or NAME/VERSION.")],
    host: Host,
    log: Log = "",
    labels: Labels = "",
    wait_days: WaitDays = 0,
    study: Annotated[str, typer.Option(help="A study with which to retrain the model on an alarm.")] = "",
    data: Data = "",
    repository: Repository = "",
    revision: Revision = "HEAD",
    overrides: Overrides = None,
    wait: Wait = False,
    namespace: Namespace = None,
    service_account: Account = None,
    target: TargetColumn = None,
    event: EventColumn = None,
) -> None:
    """Start a run that reviews a served model's answers."""
    training = (study, data, repository, revision, overrides or [], target, event)
    parameters = _monitor_parameters(model, log, labels, wait_days, *training)
    _start("neurofold-monitor", f"monitor {model}", parameters, wait, (host, namespace, service_account))


@app.command()
def schedule(
    study: Study = "",
    host: Host = ...,  # type: ignore[assignment]  # Typer's way to require what follows a default.
    cron: Annotated[str, typer.Option(help="Minute, hour, day, month and weekday, in UTC.")] = "0 2 * * *",
    name: Annotated[
        str | None, typer.Option(help="By default retrain-STUDY, monitor-MODEL or score-MODEL.")
    ] = None,
    data: Data = "",
    repository: Repository = "",
    revision: Revision = "HEAD",
    overrides: Overrides = None,
    namespace: Namespace = None,
    service_account: Account = None,
    model: Annotated[
        str,
        typer.Option("--monitor", metavar="MODEL", help="Watch this model, and retrain only on an alarm."),
    ] = "",
    log: Log = "",
    labels: Labels = "",
    wait_days: WaitDays = 0,
    scorer: Annotated[
        str, typer.Option("--score", metavar="MODEL", help="Score the new files in --data with this model.")
    ] = "",
    out: Annotated[str, typer.Option(help="With --score, the s3:// prefix that all runs add to.")] = "",
    target: TargetColumn = None,
    event: EventColumn = None,
) -> None:
    """Retrain, monitor or score on a schedule. It replaces one of the same name. Its runs never overlap."""
    kubeflow = _kubeflow()
    from neurofold.cluster.schedule import schedule
    from neurofold.errors import InputError

    training = (study, data, repository, revision, overrides or [], target, event)
    if scorer or out:
        if study or model or labels or wait_days or overrides or target or event:
            remedy = "Give the study, --monitor and their options a schedule of their own."
            raise InputError("--score and --out", "are for scoring alone", remedy)
        if not (scorer and data and out.startswith("s3://")):
            remedy = "Give --score MODEL, --data, and as --out an s3:// prefix, which keeps what is done."
            raise InputError("schedule", "lacks what scoring needs", remedy)
        pipeline, name = "neurofold-score", name or f"score-{scorer}"
        where = {"data": data, "repository": repository, "revision": revision, "out": out, "log": log}
        parameters: dict[str, Any] = {"model": scorer, **where}
    elif model:
        pipeline, name = "neurofold-monitor", name or f"monitor-{model}"
        parameters = _monitor_parameters(model, log, labels, wait_days, *training)
    elif log or labels or wait_days:
        raise InputError("--log, --labels and --wait-days", "are for monitoring", "Add --monitor MODEL.")
    elif not study:
        raise InputError("schedule", "has nothing to run", "Give a study, --monitor MODEL, or both.")
    else:
        study_name, parameters = _study_parameters(*training)
        pipeline, name = "neurofold-retrain", name or f"retrain-{study_name}"
    with kubeflow.connect(host, namespace, service_account) as server:
        key, changed = schedule(server, name, cron, parameters, pipeline)
    typer.echo(
        f"{name}: {'scheduled' if changed else 'unchanged'}, {server.host}/#/recurringrun/details/{key}"
    )


def _kubeflow() -> ModuleType:
    from importlib.util import find_spec

    from neurofold.errors import InputError

    if not find_spec("kfp"):
        raise InputError(
            "neurofold kubeflow", "needs the KFP client", "Install neurofold's `kubeflow` extra."
        )
    from neurofold.cluster import kubeflow

    return kubeflow


def _study_parameters(
    study: str,
    data: str,
    repository: str,
    revision: str,
    overrides: list[str],
    target: str | None,
    event: str | None,
) -> tuple[str, dict[str, Any]]:
    from neurofold.cluster.plan import run_parameters

    name, parameters = run_parameters(
        study, data, repository, revision, overrides, target=target, event=event
    )
    return name, parameters | _starter()


def _monitor_parameters(
    model: str,
    log: str,
    labels: str,
    wait_days: int,
    study: str,
    data: str,
    repository: str,
    revision: str,
    overrides: list[str],
    target: str | None,
    event: str | None,
) -> dict[str, Any]:
    from neurofold.cluster.plan import require_s3
    from neurofold.errors import InputError

    if log and not log.startswith("s3://"):
        raise InputError(log, "is not an s3:// prefix", "Give that of `serve --log`, or leave --log out.")
    if labels and not repository:
        require_s3(labels)
    watched = {"model": model, "log": log, "labels": labels, "wait_days": wait_days}
    if study:
        return watched | _study_parameters(study, data, repository, revision, overrides, target, event)[1]
    if data or overrides or target or event:
        raise InputError(
            "--data, --target, --event and --set", "are for retraining on an alarm", "Give the study too."
        )
    return watched | {"repository": repository, "revision": revision} | _starter()


def _starter() -> dict[str, str]:
    """Kubeflow tells a run nothing of who started it."""
    account = os.environ.get("MLFLOW_TRACKING_USERNAME")
    return {"started_by": account} if account else {}


def _start(pipeline: str, name: str, parameters: dict[str, Any], wait: bool, where: tuple[Any, ...]) -> None:
    from neurofold.errors import NeurofoldError

    kubeflow = _kubeflow()
    with kubeflow.connect(*where) as server:
        run_id = kubeflow.start(server, pipeline, name, parameters)
        link = f"{server.host}/#/runs/details/{run_id}"
        if wait:
            state = kubeflow.wait(server, run_id)
            if state != "SUCCEEDED":
                raise NeurofoldError(f"The run ended as {state}: {link}")
    typer.echo(link)
