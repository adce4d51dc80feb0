"""Start and stop the whole stack. Its data lives in a temporary folder and ends with it."""

import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from infra.stack import services
from infra.stack.processes import Processes, StackError
from neurofold._internal.offline import ENVIRONMENT

PROGRAMS = {
    "postgres": "PostgreSQL is not installed. On Debian or Ubuntu, run infra/install-packages.sh",
    "weed": "SeaweedFS is not installed. Run `make setup`",
}
DATA_LINK = "stack-data"
OFFLINE = ENVIRONMENT | {"AWS_EC2_METADATA_DISABLED": "true"}


def what_is_missing() -> list[str]:
    return [remedy for program, remedy in PROGRAMS.items() if not services.find_program(program)]


def unconfigured_environment() -> dict[str, str]:
    """This process's variables, less those that could lead to the user's own services."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("AWS_", "MLFLOW_", "RAY_", "PG"))}
    # Ray jobs and pipeline steps call `python` by name.
    return kept | OFFLINE | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{kept['PATH']}"}


def start(folder: Path) -> dict[str, str]:
    """Start everything, with logs in `folder`. Returns a client's variables, also written to `folder/env`."""
    if missing := what_is_missing():
        raise StackError(". ".join(missing))
    processes = Processes(folder)
    if processes.running():
        raise StackError(f"A stack is already running from {folder}. Stop it with `make stack-stop`")
    stop(folder)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # A short path, because Ray's sockets are in it, and one that PostgreSQL's own user can pass through.
    data = Path(tempfile.mkdtemp(prefix="nf", dir="/tmp"))
    data.chmod(0o711)
    (folder / DATA_LINK).symlink_to(data)
    base = unconfigured_environment() | {"TMPDIR": str(data)}
    try:
        database = services.start_postgres(processes, data, base)
        client = OFFLINE | services.start_s3(processes, data, base)
        client |= services.start_mlflow(processes, data, base | client | database)
        client |= database | services.start_ray(processes, data, base | client)
        processes.wait_for("mlflow", lambda: services.answers(f"{client['MLFLOW_TRACKING_URI']}/health"))
    except BaseException:
        stop(folder)
        raise
    client["NEUROFOLD_WORKSPACE"] = f"s3://{services.BUCKET}/workspace"
    (folder / "env").touch(mode=0o600)
    (folder / "env").write_text("".join(f"export {k}={shlex.quote(v)}\n" for k, v in client.items()))
    return client


def variables(folder: Path) -> dict[str, str]:
    """What `start` returned."""
    if not Processes(folder).running() or not (folder / "env").exists():
        raise StackError(f"No stack is running from {folder}. Start one with `make stack`")
    words = shlex.split((folder / "env").read_text())
    return dict(word.split("=", 1) for word in words if word != "export")


def stop(folder: Path) -> None:
    """Stop what `start` started and delete its data. The logs stay."""
    Processes(folder).stop()
    if (folder / DATA_LINK).is_symlink():
        shutil.rmtree((folder / DATA_LINK).readlink(), ignore_errors=True)
    for name in (DATA_LINK, "env"):
        (folder / name).unlink(missing_ok=True)
