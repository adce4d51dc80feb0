import pytest

from neurofold.registry.gate.approval import set_policy
from neurofold.registry.store import registry
from tests.registry.gate.judged import add


@pytest.fixture
def client(workspace):
    with registry(workspace) as client:
        yield client


@pytest.fixture
def login(monkeypatch):
    """Without a server, the account is this machine's login."""
    return lambda who: monkeypatch.setenv("LOGNAME", who)


@pytest.fixture
def name(client, request, login):
    """A model whose first version was champion before it got a policy. Bob is logged in."""
    login("bob")
    name = request.node.originalname[:100]
    add(client, name)
    set_policy(client, name, {"approvers": 1})
    return name
