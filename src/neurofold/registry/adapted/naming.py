"""A site's registered model: its name, and the policy that it starts with."""

import re
from typing import Any

from neurofold._internal.hashing import hash_of
from neurofold.errors import InputError
from neurofold.registry.gate.approval import set_policy
from neurofold.registry.gate.policy import changes_of, policy_of
from neurofold.registry.package import Parent
from neurofold.registry.references import PARENT, SITE
from neurofold.registry.versions import versions_if_any
from neurofold.study.load import as_name

MAX_SITE, MAX_NAME = 40, 100


def name_at(parent: Parent) -> str:
    """NAME-at-SITE. With a name of its own, it cannot replace the champion that other sites use."""
    site = as_name(parent.site).lower()[:MAX_SITE]
    if site != re.sub(r"\s+", "-", parent.site.lower()):  # Two sites must not end up with one name.
        site = f"{site}-{hash_of(parent.site.casefold())[:4]}"
    name, room = as_name(parent.name), MAX_NAME - len(f"-at-{site}")
    if len(name) > room:
        name = f"{name[: room - 5]}-{hash_of(name)[:4]}"
    return f"{name}-at-{site}"


def tags_for(parent: Parent) -> dict[str, str]:
    """Those that an adapted version has beside any other's."""
    return {PARENT: parent.reference, SITE: parent.site}


def claim(client: Any, parent: Parent) -> None:
    """Refuse a name that a study has. A new site's model starts under its parent's number of approvers."""
    name = name_at(parent)
    versions = versions_if_any(client, name)
    if versions and not any(PARENT in version.tags for version in versions):
        raise InputError(name, "is the name of a model that was not adapted", "Give the site another name.")
    policy = policy_of(client, parent.name)
    if policy and not changes_of(client, name):
        # No shadowed cases, since a first version has no champion to shadow.
        set_policy(client, name, {"approvers": policy.approvers}, f"Taken over from {parent.name}.")
