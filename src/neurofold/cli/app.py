"""The `neurofold` command. Its modules import heavy libraries only inside the commands that need them."""

import signal
import sys
from typing import Any

import typer

from neurofold._internal.offline import stay_offline
from neurofold.cli import (
    approval,
    clean,
    doctor,
    external,
    inspect,
    kubeflow,
    models,
    monitor,
    predict,
    presets,
    project,
    review,
    serve,
    steps,
)
from neurofold.errors import InputError, NeurofoldError
from neurofold.light import explaining_imports
from neurofold.version import __version__

app = typer.Typer(
    help="Validated, explained and registered diagnostic models from EEG and MR spectra.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
COMMANDS: dict[str, list[Any]] = {
    "Start": [steps.demo, project.init, presets.presets, presets.simulate, inspect.inspect, doctor.doctor],
    "Run a study": [steps.run, steps.retrain, steps.compare, clean.clean, clean.forget],
    "Single steps": [steps.validate, steps.preprocess, steps.train, steps.evaluate, steps.register],
    "Use models": [
        predict.predict,
        external.test,
        external.adapt,
        review.review,
        models.models,
        models.card,
        project.diff,
        project.reproduce,
        models.export,
        models.promote,
        models.rollback,
        approval.policy,
        approval.approve,
        approval.reject,
        serve.serve,
        monitor.monitor,
        models.ui,
    ],
}
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(kubeflow.app, name="kubeflow", rich_help_panel="Cluster")
app.add_typer(approval.accounts, name="accounts", rich_help_panel="Cluster")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"neurofold {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    """Exit with 2 for a fault in the input, and with 1 for any other."""
    stay_offline()
    # Kubernetes and schedulers stop a process with SIGTERM; it cleans up as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with explaining_imports("this command"):
            app()
    except NeurofoldError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
