"""`neurofold test` and `neurofold adapt`: a finished model, and another site's cohort."""

from typing import Annotated

import typer

from neurofold.cli import results
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, quiet

UnrelatedIds = Annotated[
    bool,
    typer.Option(
        "--unrelated-ids",
        help="The cohort numbers its own subjects, so an id that the model trained on means nothing.",
    ),
]
CohortKeys = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A key under data, labels, validation or compute; may be repeated."
    ),
]
Model = Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip.")]
Site = Annotated[
    str, typer.Option(help="Its name, by default the cohort's folder's. The new version is of MODEL-at-SITE.")
]
Prevalence = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[CLASS=]SHARE",
        help="The positive class's share among the site's patients, these included; or one for each class.",
    ),
]


def test(
    model: Model,
    data: Annotated[
        str, typer.Option(help="The labelled cohort: a manifest, a table of spectra, a folder or s3://.")
    ],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    overrides: CohortKeys = None,
    unrelated_ids: UnrelatedIds = False,
    as_json: Json = False,
) -> None:
    """Score a model on another labelled cohort, without training, and log the result on its version."""
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import parse_overrides

    place, changes = Workspace(workspace), dict(parse_overrides(overrides or ()))
    with quiet(place.local):
        from neurofold.steps.external import evaluate_model

        result = evaluate_model(model, data, place, changes, unrelated_ids=unrelated_ids)
    (print_json if as_json else results.evaluation)(result.to_json())


def adapt(
    model: Model,
    data: Annotated[
        str, typer.Option(help="The site's recordings, labelled or not: a manifest, a folder or s3://.")
    ],
    site: Site = "",
    prevalence: Prevalence = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    overrides: CohortKeys = None,
    unrelated_ids: UnrelatedIds = False,
    as_json: Json = False,
) -> None:
    """Make a version of a model for one site: adjusted to its equipment, and recalibrated."""
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import parse_overrides

    place, changes = Workspace(workspace), dict(parse_overrides(overrides or ()))
    with quiet(place.local):
        from neurofold.steps.adaptation import adapt as step

        result = step.adapt(model, data, place, step.Request(site, prevalence or (), changes, unrelated_ids))
    (print_json if as_json else results.adaptation)(result)
