"""etcd, kube-apiserver and kube-controller-manager on loopback, and a client of them."""

import json
import os
import secrets
import subprocess
import time
from functools import partial
from pathlib import Path

import urllib3
import yaml
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from infra.stack.processes import Processes, free_ports
from tests.cluster.prerequisites import program

# All that the tests need: each other controller would cost time.
CONTROLLERS = "deployment,replicaset,statefulset,job,serviceaccount,garbagecollector"
GROUPS = {
    "apis/apps/v1": "deployments statefulsets",
    "apis/batch/v1": "cronjobs jobs",
    "apis/networking.k8s.io/v1": "networkpolicies",
    "apis/ray.io/v1": "rayclusters",
    "apis/rbac.authorization.k8s.io/v1": "roles rolebindings",
}


def definition(group, version, kind, plural, schema=None):
    """A CustomResourceDefinition. Without a schema it takes anything."""
    schema = schema or {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    served = {"name": version, "served": True, "storage": True, "schema": {"openAPIV3Schema": schema}}
    names = {"kind": kind, "plural": plural}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{plural}.{group}"},
        "spec": {"group": group, "scope": "Namespaced", "names": names, "versions": [served]},
    }


def eventually(condition, explain):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.2)


class Refused(Exception):
    """The API server's message."""


class ControlPlane:
    def __init__(self, folder):
        self.folder, self.processes, self.token = folder, Processes(folder), secrets.token_hex(16)
        self.port, *self.etcd_ports = free_ports(3)
        self.url, self.authority = f"https://127.0.0.1:{self.port}", folder / "apiserver.crt"
        login = {"Authorization": f"Bearer {self.token}"}
        self._connections = urllib3.PoolManager(headers=login, ca_certs=self.authority, retries=False)
        # The kubectl beside the servers has their version. No other kubeconfig or proxy is in sight.
        self.variables = {
            "PATH": f"{Path(program('kube-apiserver')).parent}:{os.environ['PATH']}",
            "KUBECONFIG": str(folder / "kubeconfig"),
            "HOME": str(folder),
            "GOGC": "400",  # Fewer collections cost less CPU time.
        }

    def start(self, definitions):
        self._write_credentials()
        clients, peers = (f"http://127.0.0.1:{port}" for port in self.etcd_ports)
        self._start(
            "etcd",
            f"--data-dir=etcd --unsafe-no-fsync --initial-cluster=default={peers}",
            f"--listen-client-urls={clients} --advertise-client-urls={clients}",
            f"--listen-peer-urls={peers} --initial-advertise-peer-urls={peers}",
        )
        self._start(
            "kube-apiserver",
            f"--etcd-servers={clients} --cert-dir=. --secure-port={self.port} --bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1 --endpoint-reconciler-type=none",
            # As on a real cluster, only Pod Security then stands before a privileged pod.
            "--service-cluster-ip-range=127.1.0.0/22 --allow-privileged",
            "--token-auth-file=tokens.csv --authorization-mode=RBAC --service-account-issuer=https://localhost",
            "--service-account-key-file=accounts.key --service-account-signing-key-file=accounts.key",
        )
        self.processes.wait_for("kube-apiserver", partial(self._serves, "readyz"))
        # Before the garbage collector starts, which looks for new kinds only twice a minute.
        self.apply(*definitions)
        for group in {each["spec"]["group"] for each in definitions}:
            self.processes.wait_for("kube-apiserver", partial(self._serves, f"apis/{group}"))
        self._start(
            "kube-controller-manager",
            f"--kubeconfig=kubeconfig --secure-port=0 --leader-elect=false --controllers={CONTROLLERS}",
        )

    def _start(self, name, *flags):
        command = [program(name), *" ".join(flags).split()]
        self.processes.start(name, command, cwd=self.folder, env=self.variables)

    def _write_credentials(self):
        key = ec.generate_private_key(ec.SECP256R1()).private_bytes(
            Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption()
        )
        (self.folder / "accounts.key").write_bytes(key)
        (self.folder / "tokens.csv").write_text(f"{self.token},admin,1,system:masters\n")
        cluster = {"server": self.url, "certificate-authority": str(self.authority)}
        configuration = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "admin", "user": {"token": self.token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
            "current-context": "test",
        }
        (self.folder / "kubeconfig").write_text(yaml.safe_dump(configuration))

    def _serves(self, path):
        try:
            return bool(self._request(path))
        except (urllib3.exceptions.HTTPError, Refused):
            return False

    def _request(self, path, body=None):
        response = self._connections.request("POST" if body else "GET", f"{self.url}/{path}", json=body)
        if response.status >= 300:
            raise Refused(response.data.decode())
        return response.data

    @staticmethod
    def _path(namespace, plural):
        group = next((group for group, plurals in GROUPS.items() if plural in plurals.split()), "api/v1")
        return f"{group}/namespaces/{namespace}/{plural}"

    def get(self, namespace, plural):
        """The objects by name."""
        items = json.loads(self._request(self._path(namespace, plural)))["items"]
        return {each["metadata"]["name"]: each for each in items}

    def admit(self, namespace, spec):
        """Raises Refused unless a pod passes validation and admission."""
        pod = {"metadata": {"name": "trial"}, "spec": spec}
        self._request(self._path(namespace, "pods") + "?dryRun=All&fieldValidation=Strict", pod)

    def allows(self, account, verb, resource, namespace, name=""):
        """`account` is NAMESPACE:NAME, and `resource` is PLURAL[.GROUP][/SUBRESOURCE]."""
        resource, _, subresource = resource.partition("/")
        resource, _, group = resource.partition(".")
        what = {"verb": verb, "group": group, "resource": resource, "subresource": subresource, "name": name}
        groups = ["system:serviceaccounts", f"system:serviceaccounts:{account.partition(':')[0]}"]
        spec = {
            "user": f"system:serviceaccount:{account}",
            "groups": [*groups, "system:authenticated"],
            "resourceAttributes": what | {"namespace": namespace},
        }
        review = self._request("apis/authorization.k8s.io/v1/subjectaccessreviews", {"spec": spec})
        return json.loads(review)["status"]["allowed"]

    def run(self, *command, status=0, stdin=None, cwd=None, **variables):
        """A program's output and errors."""
        result = subprocess.run(
            command, env=self.variables | variables, input=stdin, cwd=cwd, capture_output=True, text=True
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result.stdout + result.stderr

    def apply(self, *objects):
        text = json.dumps({"apiVersion": "v1", "kind": "List", "items": objects})
        self.run("kubectl", "apply", "--server-side", "--filename=-", stdin=text)
