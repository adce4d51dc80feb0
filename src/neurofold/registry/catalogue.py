"""What the registry holds, as plain values."""

import re
from typing import Any

from neurofold.evaluation.summary import ANSWERS
from neurofold.registry.external_tests import records_of
from neurofold.registry.gate.decision import decision_of
from neurofold.registry.gate.history import events_of, reviews_of
from neurofold.registry.gate.outside import catch_up
from neurofold.registry.gate.policy import policy_of
from neurofold.registry.gate.standing import Standing
from neurofold.registry.lineage.forgotten import is_marked
from neurofold.registry.references import PARENT, SITE
from neurofold.registry.versions import holder, model_names, versions_of


def catalogue(client: Any, name: str | None = None) -> list[dict[str, Any]]:
    """An item for each version of one model, or of all."""
    items = []
    for model in [name] if name else model_names(client):
        catch_up(client, model)
        versions, policy = versions_of(client, model), policy_of(client, model)
        champion = holder(client, model) if policy else None
        aliases = client.get_registered_model(model).aliases
        for version in versions:
            tags, decision = version.tags, decision_of(version)
            metric = tags.get("metric", "auc")
            items.append(
                {
                    "name": model,
                    "version": int(version.version),
                    "aliases": sorted(
                        a for a, number in aliases.items() if str(number) == str(version.version)
                    ),
                    "run_id": version.run_id,
                    "level": tags.get("level"),
                    "auc": float(tags["auc"]) if "auc" in tags else None,
                    "metric": metric,
                    "score": float(tags[metric]) if metric in tags else None,
                    "answer_level": tags.get("answer_level"),
                    ANSWERS: _answers(tags),
                    "simulated": tags.get("simulated") == "true",
                    "forgotten_subject": is_marked(version),
                    "data_revision": tags.get("data_revision"),
                    "reasons": list(decision.reasons) if decision else [],
                    "events": events_of(version),
                    "tests": records_of(version),
                }
            )
            if PARENT in tags:
                items[-1] |= {"parent": tags[PARENT], "site": tags.get(SITE)}
            if policy:
                standing = Standing(version, policy, champion)
                items[-1] |= {"pending": standing.pending, "status": standing.status}
            if policy or reviews_of(version):
                items[-1]["reviews"] = reviews_of(version)
    return items


def _answers(tags: dict[str, str]) -> dict[str, float]:
    """Empty for a version of an earlier release. Anybody can add other tags in MLflow's pages."""
    named = (
        (key.removeprefix(f"{ANSWERS}."), text) for key, text in tags.items() if key.startswith(f"{ANSWERS}.")
    )
    return {name: float(text) for name, text in named if re.fullmatch(r"-?\d+\.\d+", text)}
