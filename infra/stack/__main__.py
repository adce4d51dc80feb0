"""`python -m infra.stack start|stop [FOLDER]`, and `python -m infra.stack run PIPELINE KEY=VALUE...`"""

import argparse
import os
import sys
from pathlib import Path

from infra.stack import control
from infra.stack.processes import StackError
from neurofold.errors import suggest

FOLDER = Path(".stack")


def start(folder: Path) -> None:
    client = control.start(folder)
    print(f"MLflow  {client['MLFLOW_TRACKING_URI']}  (user admin, password in $MLFLOW_AUTH_ADMIN_PASSWORD)")
    print(f"Ray     {client['RAY_API_SERVER_ADDRESS']}  (token in $RAY_AUTH_TOKEN)")
    print(f"S3      {client['AWS_ENDPOINT_URL']}")
    print(f"Use it with `. {folder}/env`. `make stack-stop` stops it and deletes its data.")


def run(folder: Path, pipeline: str, pairs: list[str]) -> None:
    from infra.stack.runs import parse_parameters, run_locally
    from pipelines.__main__ import PIPELINES

    known = {each.name.removeprefix("neurofold-"): each for each in PIPELINES}
    if not (chosen := known.get(pipeline.removeprefix("neurofold-"))):
        raise StackError(f"{pipeline}: not a pipeline. {suggest(pipeline, known)}")
    parameters = parse_parameters(chosen, pairs)
    # This shell gives what the stack lacks, such as the webhook and the Git token.
    variables = os.environ | control.variables(folder)
    ran = run_locally(chosen, (folder / control.DATA_LINK).resolve() / "runs", parameters, variables)
    for task, name, file in ran.files():
        print(f"{task}, {name}: {file}")
    if not ran.succeeded:
        raise StackError(f"{chosen.name} failed. The cause is in the log above.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m infra.stack")
    actions = parser.add_subparsers(required=True)
    for action in (start, control.stop):
        command = actions.add_parser(action.__name__, help=f"{action.__name__} the services")
        command.add_argument("folder", type=Path, nargs="?", default=FOLDER)
        command.set_defaults(action=action)
    command = actions.add_parser("run", help="run a pipeline on them")
    command.add_argument("pipeline", help="such as train, retrain, score or monitor")
    command.add_argument("pairs", nargs="*", metavar="KEY=VALUE", help="the fields of its form")
    command.add_argument("--folder", type=Path, default=FOLDER, help="the one that `start` was given")
    command.set_defaults(action=run)
    arguments = vars(parser.parse_args())
    try:
        arguments.pop("action")(**arguments)
    except StackError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
