"""What the registry holds, as plain values."""

from typing import Any

from neurofold.registry.external_tests import records_of
from neurofold.registry.gate.promotion import decision_of, events_of
from neurofold.registry.versions import model_names, versions_of


def catalogue(client: Any, name: str | None = None) -> list[dict[str, Any]]:
    """An item for each version of one model, or of all."""
    items = []
    for model in [name] if name else model_names(client):
        versions = versions_of(client, model)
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
                    "simulated": tags.get("simulated") == "true",
                    "data_revision": tags.get("data_revision"),
                    "reasons": list(decision.reasons) if decision else [],
                    "events": events_of(version),
                    "tests": records_of(version),
                }
            )
    return items
