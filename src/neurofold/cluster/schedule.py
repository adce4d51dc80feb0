"""Keep exactly one recurring run under a name, whose runs never overlap."""

import re
from typing import Any

from neurofold._internal.hashing import hash_of
from neurofold.cluster.kubeflow import FINISHED, Server, every, reference
from neurofold.errors import InputError, NeurofoldError

PIPELINE = "neurofold-retrain"
FIELD_RANGES = [(0, 59), (0, 23), (1, 31), (1, 12), (0, 6)]


def kubeflow_cron(cron: str) -> str:
    """Kubeflow's first field is seconds: it would fire a usual five-field line far too often."""
    fields = cron.split()
    if len(fields) != len(FIELD_RANGES) or not all(map(_valid_field, fields, FIELD_RANGES)):
        remedy = "Give minute, hour, day, month and weekday (0 is Sunday), such as '0 2 * * *'."
        raise InputError(f"--cron '{cron}'", "not a cron line", remedy)
    return " ".join(["0", *fields])


def _valid_field(field: str, limits: tuple[int, int]) -> bool:
    for term in field.split(","):
        if not (match := re.fullmatch(r"(?:\*|(\d+)(?:-(\d+))?)(?:/[1-9]\d*)?", term)):
            return False
        numbers = [limits[0], *(int(n) for n in match.groups() if n), limits[1]]
        if numbers != sorted(numbers):
            return False
    return True


def schedule(
    server: Server, name: str, cron: str, parameters: dict[str, Any], pipeline: str = PIPELINE
) -> tuple[str, bool]:
    """The recurring run's id, and whether anything had to change."""
    client = server.client
    wanted = {
        "cron_expression": kubeflow_cron(cron),
        "params": parameters,
        "service_account": server.service_account,
        "max_concurrency": 1,
        "no_catchup": True,
        **reference(server, pipeline),
    }
    mark = f"Made by `neurofold kubeflow schedule`, content {hash_of(wanted)}"
    experiment = server.experiment_id()
    listed = every(client.list_recurring_runs, "recurring_runs", experiment_id=experiment)
    earlier = {each.recurring_run_id: each for each in listed if each.display_name == name}
    enabled = [key for key, each in earlier.items() if each.status == "ENABLED"]
    if len(earlier) == len(enabled) == 1 and earlier[enabled[0]].description == mark:
        return enabled[0], False

    # A recurring run cannot be edited, and its limit of one run does not count its predecessor's.
    try:
        for key in enabled:
            client.disable_recurring_run(key)
        for run in every(client.list_runs, "runs", experiment_id=experiment) if earlier else ():
            if run.recurring_run_id in earlier and run.state not in FINISHED:
                raise NeurofoldError(
                    f"The schedule '{name}' is unchanged, because its run {run.run_id} is still going. "
                    "Try again when that has ended."
                )
        created = client.create_recurring_run(experiment, name, description=mark, **wanted)
    except BaseException:
        for key in enabled:
            client.enable_recurring_run(key)
        raise
    for key in earlier:
        client.delete_recurring_run(key)
    return created.recurring_run_id, True
