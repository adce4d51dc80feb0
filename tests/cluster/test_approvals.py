"""A policy on the stack's MLflow, with real accounts: what its permissions enforce, and what they cannot."""

import os

import pytest
from mlflow.exceptions import MlflowException

from neurofold.errors import InputError
from neurofold.registry.catalogue import catalogue
from neurofold.registry.gate.approval import approve, set_policy
from neurofold.registry.gate.by_hand import promote, rollback
from neurofold.registry.identity import current_user
from neurofold.registry.store import registry
from neurofold.registry.tracking import begin
from neurofold.storage.workspace import Workspace
from tests.receiver import receiving
from tests.registry.gate.judged import actions, add, aliases

NAME, PASSWORD = "reviewed", "a password for a test"
RIGHTS = {"ann": "MANAGE", "bob": "MANAGE", "cleo": "EDIT", "dan": "READ"}


def test_mlflow_names_the_approver_and_stops_readers_but_not_those_who_may_write(stack, monkeypatch):
    from mlflow.server.auth.client import AuthServiceClient  # It imports the whole server.

    def login(who, password=PASSWORD):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", who)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", password)

    workspace = Workspace(os.environ["NEUROFOLD_WORKSPACE"])
    with registry(workspace) as client, receiving(monkeypatch) as posts:
        assert current_user(client) == "pipeline"
        run_id = begin(client, workspace, NAME, NAME).id
        add(client, NAME, run_id=run_id)
        login("admin", os.environ["MLFLOW_AUTH_ADMIN_PASSWORD"])
        accounts = AuthServiceClient(client.tracking_uri)
        for who, right in RIGHTS.items():
            accounts.create_user(who, PASSWORD)
            accounts.grant_user_permission(who, "registered_model", NAME, right)
        set_policy(client, NAME, {"approvers": 2})
        pending = add(client, NAME, starter="ann", run_id=run_id)

        login("ann")
        with pytest.raises(InputError, match="ann started its run"):
            approve(client, pending, "mine")
        with pytest.raises(InputError, match="asks for 2 approvers"):
            promote(client, pending, "bob", "in his name")
        login("bob", "not the password of bob")
        with pytest.raises(MlflowException, match="401"):
            approve(client, pending, "in his name")
        login("dan")
        for forbidden in (
            lambda: approve(client, pending, "fine"),
            lambda: set_policy(client, NAME, None),
            lambda: client.set_registered_model_alias(NAME, "champion", "2"),
        ):
            with pytest.raises(MlflowException, match="403"):
                forbidden()

        login("cleo")
        client.set_registered_model_alias(NAME, "champion", "2")  # As the UI does. MLflow knows no policy.
        login("dan")
        assert actions(client, NAME) == [["promoted"], []]
        login("ann")
        rollback(client, NAME, "the night shift", "nobody approved it")
        assert actions(client, NAME) == [["promoted", "replaced", "restored"], ["moved", "rolled back"]]

        for who in ("bob", "cleo"):
            assert aliases(client, NAME)["champion"] == 1
            login(who)
            approve(client, pending, "read the report")
        first, second = catalogue(client, NAME)
    assert first["events"][2]["account"] == "ann"
    assert [review["by"] for review in second["reviews"]] == ["bob", "cleo"]
    assert second["aliases"] == ["challenger", "champion"]  # EDIT removes no alias.
    assert [post["event"] for post in posts] == ["policy", "bypassed", "restored", "approved", "promoted"]
