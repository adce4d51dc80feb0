"""A private certificate authority, workload identity and the OIDC proxies."""

import os
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch
from urllib.parse import urlsplit

import psycopg
import pytest
import requests
import s3fs
import yaml

from infra.stack.runs import LAUNCHERS
from neurofold.cluster import kubeflow, pod
from neurofold.cluster.checkout import check_out
from neurofold.registry.webhook import announce
from neurofold.storage.access import bucket
from neurofold.storage.buckets import _client_for, has_bucket
from pipelines.pods import CA_FOLDER, CA_VARIABLES
from tests.cluster.manifests import Pod, all_pods, compiled, decoded, environment, of_kind, service_pods
from tests.cluster.prerequisites import ROOT, program
from tests.cluster.test_manifests import allowed, endpoints, pod_named

OVERLAY = "gpu-hospital"
TEMPORARY_KEYS = b"""<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
<AccessKeyId>of-the-role</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>
<Expiration>2999-01-01T00:00:00Z</Expiration>
</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"""


class Handler(BaseHTTPRequestHandler):
    """Notes each caller that accepted the certificate, and answers as an empty S3 or as a token service."""

    def handle(self):
        postgres = self.request.recv(1, socket.MSG_PEEK) == b"\0"
        if postgres:  # It asks in the clear whether there is TLS.
            self.request.recv(8)
            self.request.sendall(b"S")
        with suppress(OSError), self.server.tls.wrap_socket(self.request, server_side=True) as self.request:
            self.setup()
            if not postgres:
                super().handle()
            elif self.rfile.read(1):
                self.server.heard.append(("postgres", ""))

    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.heard.append((self.path, self.headers.get("Authorization", sent)))
        body = TEMPORARY_KEYS if self.path == "/sts" else b"<ListBucketResult/>"
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    """A folder with its certificate, and one that it signed for loopback."""
    folder = tmp_path_factory.mktemp("authority")
    new = [program("openssl"), "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "group:prime256v1"]
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1"]
    for name, more in (("ca", ["-addext", "keyUsage=keyCertSign"]), ("server", signed)):
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run([*new, *files, *more], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def server(authority, tmp_path):
    """On loopback, with this process in an environment that names nothing else."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.tls, server.heard = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
        server.tls.load_cert_chain(authority / "server.crt", authority / "server.key")
        server.url = f"https://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        alone = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "AWS_EC2_METADATA_DISABLED": "true"}
        alone |= {"AWS_MAX_ATTEMPTS": "1", "NEUROFOLD_WEBHOOK_URL": server.url}
        s3fs.S3FileSystem.clear_instance_cache()
        with patch.dict(os.environ, alone, clear=True):
            yield server
        s3fs.S3FileSystem.clear_instance_cache()
        server.shutdown()


def trust(authority):
    """What a task gets, with the authority where its pod would have it."""
    given = environment(OVERLAY, pod_named(OVERLAY, "fetch")).items()
    os.environ.update({k: v.replace(CA_FOLDER, str(authority)) for k, v in given if CA_FOLDER in v})


def list_bucket():
    with bucket("s3://neurofold") as s3:
        s3.call_s3("list_objects_v2", Bucket="neurofold")


CLIENTS = {
    "ssl": lambda server: announce("promoted", "study", "text"),
    "requests": lambda server: requests.get(server.url),
    "botocore": lambda server: has_bucket("s3://neurofold"),
    "aiobotocore": lambda server: list_bucket(),
    "git": lambda server: check_out(f"{server.url}/lab.git", "HEAD").__enter__(),
    "psycopg": lambda server: psycopg.connect(
        f"host=127.0.0.1 port={server.server_port} sslmode=verify-full"
    ),
    "kfp": lambda server: kubeflow.connect(server.url).__enter__().client.list_pipelines(),
}


@pytest.mark.parametrize("client", CLIENTS)
def test_a_client_trusts_the_authority_with_the_settings_and_not_without(client, server, authority):
    os.environ.update(LAUNCHERS, AWS_ENDPOINT_URL=server.url)
    with suppress(Exception):
        CLIENTS[client](server)
    assert not server.heard
    trust(authority)
    s3fs.S3FileSystem.clear_instance_cache()
    _client_for.cache_clear()
    with suppress(Exception):  # The server speaks neither Git's nor PostgreSQL's protocol.
        CLIENTS[client](server)
    assert server.heard


def test_every_pod_gets_the_authority_and_without_the_component_none_does():
    fewer = {
        "neurofold-postgres": (),
        "neurofold-backup": ["PGSSLROOTCERT"],
        "neurofold-retention": ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"],
    }
    for each in all_pods(OVERLAY):
        needed = fewer.get(each.name, CA_VARIABLES)
        assert all(environment(OVERLAY, each)[name] == f"{CA_FOLDER}/ca.crt" for name in needed), each.name
    for each in (each for each in service_pods(OVERLAY) if each.name != "neurofold-postgres"):
        assert {"name": "ca", "configMap": {"name": "neurofold-ca"}} in each.spec["volumes"], each.name
        assert {"name": "ca", "mountPath": CA_FOLDER} in each.container["volumeMounts"], each.name
    for _, platform in compiled().values():
        for task in platform["platforms"]["kubernetes"]["deploymentSpec"]["executors"].values():
            (volume,) = task["configMapAsVolume"]
            assert (volume["configMapName"], volume["mountPath"]) == ("neurofold-ca", CA_FOLDER)
            assert volume["optional"]
    assert not any(environment("dev", each).keys() & set(CA_VARIABLES) for each in all_pods("dev"))


@pytest.mark.parametrize("keys", [{}, {"NEUROFOLD_S3_ACCESS_KEY": "", "NEUROFOLD_S3_SECRET_KEY": ""}])
def test_a_task_without_a_key_signs_as_its_role_and_not_as_the_launcher(keys, server, authority, tmp_path):
    (tmp_path / "token").write_text("of-the-account")
    injected = {"AWS_ROLE_ARN": "arn:aws:iam::111122223333:role/pipeline"}
    injected["AWS_WEB_IDENTITY_TOKEN_FILE"] = str(tmp_path / "token")
    ours = {"NEUROFOLD_S3_ENDPOINT": server.url, "NEUROFOLD_S3_STS_ENDPOINT": f"{server.url}/sts"}
    os.environ.update(LAUNCHERS | injected | ours | keys, NEUROFOLD_S3_REGION="us-east-1")
    trust(authority)
    # A task's process is its own, and this one is pytest's.
    with (
        patch.object(pod, "claim_process"),
        patch("logging.basicConfig"),
        patch.object(pod, "log"),
        pod.task(),
    ):
        has_bucket("s3://neurofold")
        list_bucket()
    assert ["WebIdentityToken=of-the-account" in said for _, said in server.heard] == [True, False] * 2
    assert ["Credential=of-the-role/" in said for _, said in server.heard] == [False, True] * 2


def test_each_user_of_s3_has_the_role_of_its_key_and_no_other_pod_has_one():
    annotated = (each["metadata"] for each in of_kind(OVERLAY, "ServiceAccount"))
    roles = {
        each["name"]: each.get("annotations", {}).get("eks.amazonaws.com/role-arn") for each in annotated
    }
    pairs = {
        (environment(OVERLAY, each).get("AWS_ACCESS_KEY_ID"), roles[each.spec["serviceAccountName"]])
        for each in service_pods(OVERLAY)
    }
    assert (None, None) in pairs and len(pairs) == len(dict(pairs)) == len({role for _, role in pairs}) == 4
    # The retention job uses Kubeflow's own store, with Kubeflow's key.
    for each in (each for each in all_pods(OVERLAY) if each.name != "neurofold-retention"):
        if "AWS_ENDPOINT_URL" in (variables := environment(OVERLAY, each)):
            assert {"AWS_ENDPOINT_URL_STS", "AWS_EC2_METADATA_DISABLED"} <= variables.keys(), each.name


def test_an_external_s3_needs_no_keys_with_workload_identity_and_the_proxies_get_their_secrets():
    given = {"EXTERNAL_S3": "1", "WORKLOAD_IDENTITY": "1", "NEUROFOLD_OIDC_CLIENT_SECRET": "given"}
    variables = given | {"PATH": os.environ["PATH"], "PRINT": "1"}
    text = subprocess.check_output([ROOT / "infra/create-secrets.sh", "kubeflow"], env=variables)
    made = {each["metadata"]["name"]: decoded(each) for each in yaml.safe_load_all(text)}
    for name in ("neurofold-s3", "neurofold-s3-mlflow", "neurofold-s3-log"):
        assert made[name] == {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}
    assert made["neurofold-oidc"]["OAUTH2_PROXY_CLIENT_SECRET"] == "given"
    assert len(made["neurofold-oidc"]["OAUTH2_PROXY_COOKIE_SECRET"]) == 32, "the size of an AES key"


def test_the_ingress_reaches_each_service_through_its_proxy_alone():
    controller, ui = Pod("traefik", {}, {}, "traefik"), Pod("ui", {"app": "ml-pipeline-ui"}, {})
    known = endpoints(OVERLAY) | {("ml-pipeline-ui", 80): (ui, 3000)}
    (ingress,) = (each["spec"] for each in of_kind(OVERLAY, "Ingress"))
    assert [rule["host"] for rule in ingress["rules"]] == ingress["tls"][0]["hosts"]
    backends = [
        path["backend"]["service"]["name"] for rule in ingress["rules"] for path in rule["http"]["paths"]
    ]
    assert {name for (name, _), target in known.items() if allowed(OVERLAY, controller, *target)} == {
        *backends
    }
    behind = []
    for name in backends:
        proxy, _ = known[name, 4180]
        flags = dict(argument.partition("=")[::2] for argument in proxy.container["args"])
        upstream = urlsplit(flags["--upstream"])
        reached = [address for address, target in known.items() if allowed(OVERLAY, proxy, *target)]
        assert reached == [(upstream.hostname, upstream.port)] and flags["--allowed-group"]
        behind.append(upstream.hostname)
    assert behind == ["neurofold-mlflow", "neurofold-model", "ml-pipeline-ui"]
