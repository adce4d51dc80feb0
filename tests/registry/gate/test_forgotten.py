import pytest

from neurofold.errors import InputError
from neurofold.registry.gate.approval import approve
from neurofold.registry.gate.conditions import without_forgotten
from neurofold.registry.gate.standing import awaits_gate
from neurofold.registry.lineage.forgotten import TAG, mark_of
from neurofold.registry.versions import versions_of
from tests.registry.gate.judged import add


def mark(client, reference, inherited=False):
    client.set_model_version_tag(*reference.split("/"), TAG, mark_of(inherited=inherited))


def test_a_refused_version_is_judged_again_once_the_champion_is_marked(client):
    name = "refused-before-forgetting"
    champion, _, also_marked = add(client, name), add(client, name, False), add(client, name, False)
    assert not any(awaits_gate(client, name, number) for number in (1, 2, 3))
    mark(client, champion)
    mark(client, also_marked)
    assert [awaits_gate(client, name, number) for number in (1, 2, 3)] == [False, True, False]


def test_the_data_of_a_marked_version_does_not_pass_again_unless_the_mark_is_its_parents(client):
    name = "same-data"
    for number, data in enumerate("aabbc", 1):
        add(client, name, False)
        client.set_model_version_tag(name, str(number), "data_fingerprint", data)
    mark(client, f"{name}/1")
    mark(client, f"{name}/3", inherited=True)
    versions = versions_of(client, name)
    assert [bool(without_forgotten(one, versions)) for one in versions] == [True, True, True, False, False]


def test_a_marked_version_cannot_be_approved(client, name):
    mark(client, pending := add(client, name))
    with pytest.raises(InputError, match="since been forgotten"):
        approve(client, pending, "I read the report")
