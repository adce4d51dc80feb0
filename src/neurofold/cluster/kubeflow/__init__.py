"""Upload the compiled pipelines to Kubeflow Pipelines, and start runs of them."""

import contextlib
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import kfp
import urllib3
import yaml
from kfp_server_api import ApiException

from neurofold._internal.hashing import hash_of
from neurofold.errors import InputError, ServiceError

FINISHED = {"SUCCEEDED", "SKIPPED", "FAILED", "CANCELED"}
POLL_S = 10


@dataclass(frozen=True)
class Server:
    """A connection, and where on the server our runs belong."""

    client: Any
    host: str
    namespace: str | None = None  # only a multi-user installation has any
    service_account: str | None = None

    def experiment_id(self) -> str:
        return self.client.create_experiment("neurofold", namespace=self.namespace).experiment_id


@contextlib.contextmanager
def connect(host: str, namespace: str | None = None, service_account: str | None = None) -> Iterator[Server]:
    if not host.startswith(("http://", "https://")):
        raise InputError(
            host, "not the address of Kubeflow Pipelines", "Give one like http://localhost:8080."
        )
    # The client prints links, and warns every time that it needs a version 2 server.
    with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            token = os.environ.get("NEUROFOLD_KUBEFLOW_TOKEN")
            trusted = os.environ.get("REQUESTS_CA_BUNDLE")  # KFP's client reads no such variable itself.
            client = kfp.Client(
                host, namespace=namespace or "kubeflow", existing_token=token, ssl_ca_cert=trusted
            )
            yield Server(client, host.rstrip("/"), namespace, service_account)
        except ApiException as error:
            answer = f"{error.status} {error.reason}: {error.body}"
            raise ServiceError(f"Kubeflow Pipelines at {host} answered {answer}") from error
        except (urllib3.exceptions.HTTPError, TimeoutError) as error:
            remedy = "Check --host, the port-forward and NEUROFOLD_KUBEFLOW_TOKEN."
            raise ServiceError(f"Kubeflow Pipelines at {host} cannot be reached. {remedy}") from error


def every(list_page: Callable[..., Any], field: str, **query: Any) -> Iterator[Any]:
    token = ""
    while True:
        page = list_page(page_token=token, page_size=100, **query)
        yield from getattr(page, field) or []
        if not (token := page.next_page_token):
            return


def newest_version(server: Server, pipeline: str) -> Any | None:
    if not (pipeline_id := server.client.get_pipeline_id(pipeline, namespace=server.namespace)):
        return None
    page = server.client.list_pipeline_versions(pipeline_id, page_size=1, sort_by="created_at desc")
    return page.pipeline_versions[0] if page.pipeline_versions else None


def reference(server: Server, pipeline: str) -> dict[str, str]:
    """The arguments that point a run at the newest version of an uploaded pipeline."""
    if not (version := newest_version(server, pipeline)):
        raise InputError(pipeline, f"not on {server.host}", "Run `neurofold kubeflow upload` first.")
    return {"pipeline_id": version.pipeline_id, "version_id": version.pipeline_version_id}


def read_pipeline(file: Path, image: str | None) -> list[dict[str, Any]]:
    """A compiled pipeline's documents, with every step on `image` if one is given."""
    try:
        documents = list(yaml.safe_load_all(file.read_text(encoding="utf-8")))
        for executor in documents[0]["deploymentSpec"]["executors"].values():
            executor["container"]["image"] = image or executor["container"]["image"]
    except (yaml.YAMLError, LookupError, TypeError) as error:
        raise InputError(file, "not a compiled pipeline", "Run `make pipelines`.") from error
    return documents


def upload(server: Server, documents: list[dict[str, Any]]) -> bool:
    """Make this the pipeline's newest version. False if it already was."""
    name, description = (documents[0]["pipelineInfo"].get(key) for key in ("name", "description"))
    mark = f"content {hash_of(documents)}"
    newest = newest_version(server, name)
    if newest and newest.description == mark:
        return False
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "pipeline.yaml")
        file.write_text(yaml.safe_dump_all(documents), encoding="utf-8")
        pipeline_id = server.client.get_pipeline_id(name, namespace=server.namespace)
        if not pipeline_id:
            pipeline_id = server.client.upload_pipeline(
                str(file), name, description, server.namespace
            ).pipeline_id
            # The server makes a first version with it, and orders versions by whole seconds.
            time.sleep(1)
        # Names are unique, and going back to an earlier image repeats a content.
        version = f"{name}-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{hash_of(documents)[:6]}"
        server.client.upload_pipeline_version(str(file), version, pipeline_id=pipeline_id, description=mark)
    return True


def start(server: Server, pipeline: str, name: str, parameters: dict[str, Any]) -> str:
    """Start a run and return its id."""
    target = reference(server, pipeline)
    run = server.client.run_pipeline(
        server.experiment_id(), name, params=parameters, service_account=server.service_account, **target
    )
    return run.run_id


def wait(server: Server, run_id: str) -> str:
    """The run's final state. The client's own wait never returns for a cancelled run."""
    while (state := server.client.get_run(run_id).state) not in FINISHED:
        time.sleep(POLL_S)
    return state
