"""The commands that run a study, whole or step by step."""

import json
import pkgutil
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neurofold.cli import results
from neurofold.cli.options import (
    DEFAULT_WORKSPACE,
    Covariates,
    Data,
    EventColumn,
    Json,
    Overrides,
    StudyArgument,
    TargetColumn,
    WorkspaceOption,
)
from neurofold.cli.results import Document
from neurofold.cli.terminal import print_json, print_notices, print_table, quiet

if TYPE_CHECKING:
    from neurofold.storage.workspace import Workspace
    from neurofold.study.schema import Study


def _open(
    study: str,
    data: str | None,
    workspace: str,
    overrides: list[str] | None,
    target: str | None = None,
    event: str | None = None,
    covariates: list[str] | None = None,
) -> "tuple[Study, Workspace]":
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import load_study

    if covariates:
        overrides = [*(overrides or ()), f"covariates={json.dumps(','.join(covariates), ensure_ascii=False)}"]
    loaded = load_study(study, data=data, overrides=overrides or (), target=target, event=event)
    return loaded, Workspace(workspace)


def _command(
    name: str, show: Callable[[Document], None], summary: str, step: str = ""
) -> Callable[..., None]:
    def command(
        study: StudyArgument,
        data: Data = None,
        workspace: WorkspaceOption = DEFAULT_WORKSPACE,
        overrides: Overrides = None,
        as_json: Json = False,
        target: TargetColumn = None,
        event: EventColumn = None,
        covariates: Covariates = None,
    ) -> None:
        from neurofold.steps.failure import reported

        loaded, place = _open(study, data, workspace, overrides, target, event, covariates)
        with quiet(place.local), reported(place, loaded.name, name):
            result = pkgutil.resolve_name(f"neurofold.steps.{step or name}:{step or name}")(loaded, place)
        (print_json if as_json else show)(result if isinstance(result, dict) else result.to_json())

    command.__name__, command.__doc__ = name, summary
    return command


validate = _command("validate", results.cohort, "Check every recording against the study.")
preprocess = _command("preprocess", lambda _: None, "Turn the recordings into shards, and plan the folds.")
train = _command("train", results.training, "Train every fold and the final model.")
evaluate = _command("evaluate", results.evaluation, "Compute the metrics and write the report.")
register = _command("register", results.registration, "Register the final model, and apply the gate.")
run = _command("run", results.registration, "Validate, preprocess, train, evaluate and register.", "rerun")
retrain = _command(
    "retrain", results.retraining, "Run the study only if its data, its keys or the code have changed."
)


def compare(
    study: StudyArgument,
    data: Data = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    overrides: Overrides = None,
    variant: Annotated[
        list[str] | None,
        typer.Option(
            help="A name from the study's `variants`, or KEY=VALUE, or 'NAME: "
            "{KEY: VALUE, ...}'; may be repeated. "
            "Without it, all of the study's variants run."
        ),
    ] = None,
    as_json: Json = False,
    grid: Annotated[
        bool,
        typer.Option(
            "--grid", help="Test each setting of the study's grid search, in place of the study's variants."
        ),
    ] = False,
    target: TargetColumn = None,
    event: EventColumn = None,
    repeats: Annotated[
        int, typer.Option(min=1, help="Train with this many seeds, and give the mean and the spread.")
    ] = 1,
    length_s: Annotated[
        list[float] | None,
        typer.Option(
            help="Print the figures by class with segments pooled over this many seconds; may be repeated."
        ),
    ] = None,
    covariates: Covariates = None,
) -> None:
    """Run variants of a study on the same folds, and give one table with paired differences."""
    loaded, place = _open(study, data, workspace, overrides, target, event, covariates)
    with quiet(place.local):
        from neurofold.report.sections.variant_classes import FOLD_SD, OF_SCORES, as_text
        from neurofold.steps.compare import compare, grid_variants, parse_variants

        variants = parse_variants(loaded, variant or [])
        if grid:
            loaded, settings = grid_variants(loaded)
            variants = {**settings, **(variants if variant else {})}
        result = compare(loaded, place, variants, repeats, length_s or ())
    if as_json:
        print_json(result.to_json())
        return
    print_table(list(result.table.columns), result.table.to_numpy().tolist(), result.title)
    if length_s:
        pooled = as_text(result.by_length, FOLD_SD)
        title = "Within each fold: the mean and standard deviation over the folds"
        print_table(list(pooled.columns), pooled.to_numpy().tolist(), title)
        print(OF_SCORES)
    print_notices(result.notices)
    print(f"Report: {result.report}")


def demo(
    preset: Annotated[str, typer.Argument(help="The preset to show.")] = "eeg",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Simulate a small cohort and run the five steps on it."""
    loaded, place = _open(preset, None, workspace, overrides)
    with quiet(place.local):
        from neurofold._internal.hashing import hash_of
        from neurofold._internal.progress import log_step
        from neurofold.simulate.cohort import simulate
        from neurofold.steps.run import run
        from neurofold.study.code import code_key
        from neurofold.study.load import load_study

        key = hash_of(code_key(simulate.__module__, loaded.simulation), loaded.to_yaml())
        folder = place.local / "demo" / f"{loaded.name}-{key[:8]}"
        if not folder.exists():
            with place.scratch() as scratch:
                simulate(preset, scratch / "cohort", overrides or ())
                folder.parent.mkdir(exist_ok=True)
                (scratch / "cohort").rename(folder)
        log_step("simulate", f"a cohort and its study.yaml in {folder}")
        result = run(load_study(str(folder / "study.yaml")), place)
    if as_json:
        print_json(result.to_json())
        return
    results.registration(result.to_json())
    example = Path(result.evaluation.training.prepared.cohort.members[0].entry.location)
    command = ["neurofold", "predict", f"{result.name}/{result.version}", str(example)]
    if workspace != DEFAULT_WORKSPACE:
        command += ["--workspace", workspace]
    print("Next:  ", shlex.join(command))
