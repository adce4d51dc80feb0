"""Versions without a model, entered as the gate enters them: a policy looks at tags alone."""

from neurofold.registry.catalogue import catalogue
from neurofold.registry.gate.decision import Decision, Referral
from neurofold.registry.gate.outside import changing
from neurofold.registry.gate.policy import policy_of
from neurofold.registry.gate.promotion import _enter
from neurofold.registry.store import allowing
from neurofold.registry.versions import holder


def add(client, name, passed=True, starter="ann", run_id=None):
    with allowing("RESOURCE_ALREADY_EXISTS"):
        client.create_registered_model(name)
    source = client.get_run(run_id).info.artifact_uri if run_id else "s3://neurofold/none"
    number = str(client.create_model_version(name, source, run_id, {"key": "k"}).version)
    with changing(client, name):
        waits = passed and policy_of(client, name)
        referral = Referral(champion=holder(client, name), started_by=(starter,)) if waits else None
        _enter(
            client,
            name,
            number,
            Decision(promoted=passed and not waits, reasons=("Why.",), referral=referral),
        )
    return f"{name}/{number}"


def aliases(client, name):
    return {alias: int(number) for alias, number in client.get_registered_model(name).aliases.items()}


def actions(client, name):
    return [[event["action"] for event in item["events"]] for item in catalogue(client, name)]
