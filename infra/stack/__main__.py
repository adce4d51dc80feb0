"""`python -m infra.stack start|stop [FOLDER]`"""

import argparse
import sys
from pathlib import Path

from infra.stack import control
from infra.stack.processes import StackError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m infra.stack")
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path(".stack"))
    arguments = parser.parse_args()
    if arguments.action == "stop":
        control.stop(arguments.folder)
        return
    try:
        client = control.start(arguments.folder)
    except StackError as error:
        sys.exit(str(error))
    print(f"MLflow  {client['MLFLOW_TRACKING_URI']}  (user admin, password in $MLFLOW_AUTH_ADMIN_PASSWORD)")
    print(f"Ray     {client['RAY_API_SERVER_ADDRESS']}  (token in $RAY_AUTH_TOKEN)")
    print(f"S3      {client['AWS_ENDPOINT_URL']}")
    print(f"Use it with `. {arguments.folder}/env`. `make stack-stop` stops it and deletes its data.")


if __name__ == "__main__":
    main()
