"""Host names, other sites, the token and TLS. Every request goes to our own server on loopback."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from neurofold.cli.app import app
from neurofold.errors import InputError
from neurofold.serving.access import TOKEN, Access
from neurofold.serving.listening import Tls
from tests.cluster.manifests import OVERLAYS, environment, service_pods
from tests.serving.callers import EXPECTED, SAMPLE

LOCAL = ["localhost", "LOCALHOST:9", "localhost.", "127.0.0.1:8000", "[::1]:8000"]
FOREIGN = [
    "other.test",
    "localhost.other.test",
    "127.0.0.1.other.test",
    "localhost@other.test",
    "a.ward.test",
]
ADDRESSES = ["192.0.2.7:8080", "[2001:db8::7]:8080"]


def answered(running, hosts):
    statuses = [requests.get(f"{running.url}/ping", headers={"Host": host}).status_code for host in hosts]
    assert set(statuses) <= {200, 403}
    return [host for host, status in zip(hosts, statuses, strict=True) if status == 200]


def test_host_names(start):
    running, listed = start(), frozenset({"ward.test"})
    every = [*LOCAL, "ward.test:443", *ADDRESSES, *FOREIGN]
    assert answered(running, every) == LOCAL
    for access, expected in [
        (Access(listed, loopback=True), [*LOCAL, "ward.test:443"]),
        (Access(listed, loopback=False), [*LOCAL, "ward.test:443", *ADDRESSES]),
        (Access(loopback=False), every),
    ]:
        running.server.access = access
        assert answered(running, every) == expected
    assert Access.of(["A.test:80, b.test,", "[::2]"]).hosts == {"a.test", "b.test", "::2"}
    for bad in ("https://a.test", "*.test"):
        with pytest.raises(InputError, match="not a host name"):
            Access.of([bad])


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_the_clusters_server_answers_its_probes_and_its_services_names(start, overlay):
    from typer.main import get_command

    (pod,) = (pod for pod in service_pods(overlay) if pod.name == "neurofold-model")
    words = pod.container["args"]
    for name, value in environment(overlay, pod).items():
        words = [word.replace(f"$({name})", value) for word in words]
    given = get_command(app).commands["serve"].make_context("serve", words).params
    running = start(access=Access(Access.of(given["allowed_hosts"]).hosts, "secret", loopback=False))
    endings = [
        "",
        ".kubeflow",
        ".kubeflow.svc",
        ".kubeflow.svc.cluster.local",
        ".kubeflow.svc.cluster.local.",
    ]
    ours = [*(f"neurofold-model{ending}:8080" for ending in endings), *ADDRESSES, "localhost:8000"]
    assert pod.container["readinessProbe"]["httpGet"]["path"] == "/ping"
    assert answered(running, [*ours, "neurofold-model.other.test"]) == ours
    (token,) = (each["valueFrom"] for each in pod.container["env"] if each["name"] == TOKEN)
    assert not token["secretKeyRef"].get("optional")  # Without a token it would answer everyone.


def test_posts_for_other_sites_are_refused(start, sweep):
    running = start()
    for headers, status in [
        ({"Origin": running.url}, 200),
        ({"Origin": "https://proxy.test", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ]:
        assert running.post(sweep, headers=headers).status_code == status, headers
    assert running.post(sweep, route="/invocations", headers={"Origin": "null"}).status_code == 403


def test_a_token_guards_all_but_the_probes(start, sweep, monkeypatch):
    monkeypatch.setenv(TOKEN, "sesame\n")
    running = start()
    for given in ("", "Bearer", "Bearer sesam", "Basic sesame", "Bearer sésame"):
        headers = {"Authorization": given}
        replies = [running.post(sweep, route=route, headers=headers) for route in ("/", "/invocations")]
        replies += [requests.get(f"{running.url}/{r}", headers=headers) for r in ("", "metrics", "version")]
        assert {(r.status_code, r.headers["WWW-Authenticate"]) for r in replies} == {(401, "Bearer")}
        assert not any("sweeps" in f"{reply.text}{reply.headers}" for reply in replies)
    assert running.post(sweep, headers={"Authorization": "bearer sesame"}).ok
    assert requests.get(f"{running.url}/ping").ok and "sesame" not in repr(running.server)


def test_warnings_name_what_a_server_beyond_loopback_lacks():
    bare = Access(token="", loopback=False).warnings(encrypted=False)
    assert len(bare) == 3 and TOKEN in bare[0]
    assert Access(frozenset("a"), "t", loopback=False).warnings(encrypted=True) == []
    assert Access(token="", loopback=True).warnings(encrypted=False) == []


def write_certificate(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.now(UTC), timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    certificate, pem = (
        builder.add_extension(names, False).sign(key, hashes.SHA256()),
        serialization.Encoding.PEM,
    )
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    plain = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(plain)
    return folder / "cert.pem", folder / "key.pem"


def test_unusable_tls_files_are_named(tmp_path, command):
    certificate, key = write_certificate(tmp_path)
    for files in [(certificate,), (key, certificate), (certificate, tmp_path / "absent")]:
        with pytest.raises(InputError, match=r"cert\.pem.*cannot be used for TLS"):
            Tls(*files)
    status, _, said = command("serve", SAMPLE, "--tls-key", key)
    assert status == 2 and "--tls-cert" in said


def test_the_command_with_tls_and_a_token_and_without_mlflow(tmp_path, sweep):
    certificate, key = write_certificate(tmp_path)
    (temporary := tmp_path / "temporary").mkdir()
    program = "import sys; sys.modules['mlflow'] = None; from neurofold.cli.app import main; main()"
    flags = ["--port=0", f"--tls-cert={certificate}", f"--tls-key={key}", "--allowed-hosts=ward.test"]
    command = [sys.executable, "-c", program, "serve", SAMPLE, *flags]
    variables = os.environ | {TOKEN: "sesame", "TMPDIR": str(temporary)}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, stdout=-1, text=True) as server:
        try:
            url = next(line for line in server.stderr if "In a browser" in line).split()[-1]
            files = [("file", ("Lindqvist.edf", sweep.read_bytes())), ("file", ("Lindqvist.nii", b"x" * 400))]
            options = {"files": files, "data": {"pages": "true"}, "verify": certificate}
            assert url.startswith("https://") and requests.post(url, **options).status_code == 401
            reply = requests.post(
                url, headers={"Authorization": "Bearer sesame", "Host": "ward.test"}, **options
            )
            item = reply.json()["predictions"][0]
            assert item["probabilities"] == EXPECTED and "Lindqvist.edf" in item["page"]
        finally:
            server.terminate()
        said = "".join(server.communicate())
    assert "Lindqvist" not in said and "sesame" not in said and "Traceback" not in said
    assert not list(temporary.glob("neurofold*"))
