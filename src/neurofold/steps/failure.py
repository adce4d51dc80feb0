"""Making the failure of a command known to those who did not watch it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from neurofold.registry.store import is_embedded
from neurofold.storage.workspace import Workspace


@contextmanager
def reported(workspace: Workspace, study: str, command: str) -> Iterator[None]:
    """Tell the webhook of a failed `run` or `retrain`, and MLflow too if no run of the study had begun.

    A `run` in a workspace of one's own is spared the latter, which would hold up its error for seconds.
    """
    try:
        yield
    except Exception as error:
        if command not in ("run", "retrain"):
            raise
        from neurofold.registry.webhook import announce

        announce("failed", study, f"{study}: `neurofold {command}` failed.")
        if (command == "retrain" or not is_embedded()) and not str(error).startswith("MLflow at "):
            from neurofold.registry.tracking import LOGGED, log_failure

            with suppress(Exception):  # It must not hide the fault that it records.
                if not getattr(error, LOGGED, False):
                    log_failure(workspace, study, command, str(error) or type(error).__name__, None)
        raise
