from types import SimpleNamespace

import pytest

from neurofold.registry.identity import current_user
from neurofold.registry.webhook import receiver
from tests.receiver import receiving


@pytest.mark.parametrize("status", [403, 404])
def test_a_server_that_names_no_account_leaves_the_login(monkeypatch, status):
    monkeypatch.setenv("LOGNAME", "ann")
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "unchecked")
    with receiving(monkeypatch, status) as requests:
        assert current_user(SimpleNamespace(tracking_uri=receiver())) == "ann"
    assert len(requests) == 1
