"""The list of all that an install takes from elsewhere, and its way through a folder to a registry."""

import functools
import gzip
import hashlib
import http.server
import json
import os
import re
import shutil
import subprocess
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from infra.offline.mirror import images_in, read_sources, short_name
from infra.stack.processes import Processes, free_ports
from infra.stack.services import answers
from tests.cluster.control_plane.server import ControlPlane, definition
from tests.cluster.manifests import OVERLAYS, all_pods
from tests.cluster.prerequisites import ROOT, program

SOURCES = read_sources()
LISTED = {short_name(image) for (image,) in SOURCES["image"]}
# Kubeflow's three ways to name an image, and some text that only looks like one.
RELEASE = """\
apiVersion: apps/v1
kind: Deployment
metadata: {name: ml-pipeline, namespace: kubeflow, labels: {app.kubernetes.io/name: ml-pipeline}}
spec:
  selector: {matchLabels: {app: ml-pipeline}}
  template:
    metadata: {labels: {app: ml-pipeline}}
    spec:
      containers:
        - name: server
          image: mysql:8.4
          args: [--executor-image, "quay.io/argoproj/argoexec:v4.0.5", "http://seaweedfs.kubeflow/a:b"]
          env: [{name: V2_DRIVER_IMAGE, value: "ghcr.io/kubeflow/kfp-driver:2.17.0"}]
"""
UPSTREAM = ["mysql:8.4", "argoproj/argoexec:v4.0.5", "kubeflow/kfp-driver:2.17.0", "kuberay/operator:v1.7.0"]
OURS = sorted(name for name in LISTED if re.match(r"neurofold:cpu|postgres:|chrislusf/seaweedfs:", name))


def test_every_image_of_the_manifests_and_pipelines_is_listed():
    used = {pod.container["image"] for overlay in OVERLAYS for pod in all_pods(overlay)}
    for folder in ("k8s", "infra/kubeflow", "pipelines/compiled"):
        used |= {each for file in (ROOT / folder).rglob("*.yaml") for each in images_in(file.read_text())}
    # The overlays give ours its tag.
    assert {short_name(image) for image in used} - LISTED == {"neurofold"}
    assert not [name for name in LISTED if not re.search(r":(v?\d+\.\d+\S*|cpu|cuda)$", name)]


def test_the_list_has_the_versions_that_bootstrap_installs():
    text = (ROOT / "infra/bootstrap.sh").read_text() + (
        ROOT / "infra/kubeflow/kustomization.yaml"
    ).read_text()
    (kfp,), (kuberay,) = re.findall(r"\?ref=([\d.]+)", text), re.findall(r"KUBERAY_VERSION=(\S+)", text)
    assert all(f"?ref={kfp}&" in address for _, address in SOURCES["manifests"])
    assert {name.split(":")[1] for name in LISTED if name.startswith("kubeflow/")} == {kfp}
    ((_, version, repository),) = SOURCES["chart"]
    assert version == kuberay and repository in text and f"kuberay/operator:v{kuberay}" in LISTED


def write_image(folder, name):
    """The smallest image, in skopeo's `dir` form."""

    def blob(content, kind):
        hashed = hashlib.sha256(content).hexdigest()
        (folder / hashed).write_bytes(content)
        return {
            "mediaType": f"application/vnd.oci.image.{kind}",
            "digest": f"sha256:{hashed}",
            "size": len(content),
        }

    folder.mkdir(exist_ok=True)
    archive = bytes(1024)
    layers = {"type": "layers", "diff_ids": [f"sha256:{hashlib.sha256(archive).hexdigest()}"]}
    config = {"architecture": "amd64", "os": "linux", "author": name, "rootfs": layers}
    manifest = {
        "schemaVersion": 2,
        "mediaType": "application/vnd.oci.image.manifest.v1+json",
        "config": blob(json.dumps(config).encode(), "config.v1+json"),
        "layers": [blob(gzip.compress(archive), "layer.v1.tar+gzip")],
    }
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (folder / "version").write_text("Directory Transport Version: 1.1\n")


@dataclass
class Site:
    folder: Path
    registry: str
    variables: dict

    def run(self, *command, check=True):
        done = subprocess.run(command, env=self.variables, cwd=self.folder, capture_output=True, text=True)
        assert (done.returncode == 0) == check, done.stderr
        return done.stdout if check else done.stderr

    def mirror(self, *arguments, check=True):
        return self.run(ROOT / "infra/offline/mirror.py", *arguments, check=check)


def publish(site, charts):
    """Small stand-ins for upstream's images, chart and repository. Returns the list that names them."""
    lines = [f"manifests {name} {address}" for name, address in SOURCES["manifests"]]
    for name in UPSTREAM + OURS:
        write_image(site.folder / "image", name)
        site.run("skopeo", "copy", "dir:image", f"docker://{site.registry}/{name}")
        lines.append(f"image {site.registry}/{name}")

    chart = site.folder / "kuberay-operator"
    (chart / "templates").mkdir(parents=True)
    (chart / "Chart.yaml").write_text("{apiVersion: v2, name: kuberay-operator, version: 1.7.0}")
    (chart / "values.yaml").write_text("image: {repository: quay.io/kuberay/operator, tag: v1.7.0}")
    (chart / "templates/operator.yaml").write_text(
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: operator}\n"
        "data:\n  image: {{ .Values.image.repository }}:{{ .Values.image.tag }}\n"
    )
    site.run("helm", "package", chart, "--destination=charts")
    site.run("helm", "repo", "index", "charts")

    namespace = {"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "kubeflow"}}
    definitions = yaml.safe_dump_all(
        [namespace, definition("argoproj.io", "v1alpha1", "Workflow", "workflows")]
    )
    for path, text in (("env/platform-agnostic", RELEASE), ("cluster-scoped-resources", definitions)):
        folder = site.folder / "pipelines/manifests/kustomize" / path
        folder.mkdir(parents=True)
        (folder / "kustomization.yaml").write_text("resources: [all.yaml]")
        (folder / "all.yaml").write_text(text)
    for command in ("init", "add .", "-c user.name=a -c user.email=a@b commit -m release", "tag 2.17.0"):
        site.run("git", "-C", "pipelines", *command.split())
    return "\n".join([*lines, f"chart kuberay-operator 1.7.0 {charts}"])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A mirror that was fetched from this machine's stand-ins, which are then gone, and pushed."""
    folder, (port,) = tmp_path_factory.mktemp("site"), free_ports(1)
    tools = [str(Path(program(name)).parent) for name in ("helm", "kubectl", "skopeo")]
    variables = {"PATH": os.pathsep.join([*tools, os.environ["PATH"]]), "HOME": str(folder)}
    site = Site(folder, f"127.0.0.1:{port}", variables | {"GIT_ALLOW_PROTOCOL": "file"})
    (folder / ".gitconfig").write_text(f'[url "file://{folder}/"]\ninsteadOf = https://github.com/kubeflow/')
    (folder / ".config/containers").mkdir(parents=True)
    (folder / ".config/containers/registries.conf").write_text(
        f'[[registry]]\nlocation = "{site.registry}"\ninsecure = true'
    )
    storage = {"filesystem": {"rootdirectory": str(folder / "registry")}}
    settings = {"version": 0.1, "storage": storage, "http": {"addr": site.registry}}
    (folder / "registry.yaml").write_text(yaml.safe_dump(settings))
    processes = Processes(folder)
    processes.start("registry", [program("docker-registry"), "serve", str(folder / "registry.yaml")])
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder / "charts")
    try:
        processes.wait_for("registry", lambda: answers(f"http://{site.registry}/v2/"))
        with http.server.HTTPServer(("127.0.0.1", 0), handler) as charts:
            threading.Thread(target=charts.serve_forever, daemon=True).start()
            sources = publish(site, f"http://127.0.0.1:{charts.server_port}")
            (folder / "sources.txt").write_text(sources)
            (folder / "short.txt").write_text(re.sub("image .*(driver|operator).*", "", sources))
            site.refusal = site.mirror("fetch", "short", "--sources=short.txt", check=False)
            site.mirror("fetch", "mirror", "--sources=sources.txt")
            charts.shutdown()
        shutil.rmtree(folder / "pipelines")
        site.mirror("push", "mirror", f"{site.registry}/inside")
        yield site
    finally:
        processes.stop()


def test_an_image_that_only_upstream_names_stops_the_fetch(site):
    assert "uses ghcr.io/kubeflow/kfp-driver:2.17.0, quay.io/kuberay/operator:v1.7.0. Add" in site.refusal
    assert "has finished" in site.mirror("push", "short", site.registry, check=False)


def test_every_image_comes_from_the_registry_by_the_digest_that_upstream_has(site):
    release = site.mirror("render", "mirror", ROOT / "infra/kubeflow")
    assert "kind: NetworkPolicy" in release and "http://seaweedfs.kubeflow/a:b" in release
    assert not re.search("quay.io|ghcr.io", release)
    text = release + site.mirror("render", "mirror", ROOT / "k8s/overlays/dev")
    found = set(re.findall(rf"{site.registry}/inside/(\S+):(\S+)@sha256:(\w+)", text))
    assert {f"{path}:{tag}" for path, tag, _ in found} >= {*UPSTREAM[:3], "neurofold:cpu"}
    assert all(image.startswith(site.registry) for image in images_in(text))
    for path, tag, digest in found:
        for address in (f"{path}:{tag}", f"inside/{path}@sha256:{digest}"):
            manifest = site.run("skopeo", "inspect", "--raw", f"docker://{site.registry}/{address}")
            assert hashlib.sha256(manifest.encode()).hexdigest() == digest


def test_bootstrap_installs_from_the_mirror_alone(site, tmp_path):
    plane = ControlPlane(tmp_path)
    plane.variables["PATH"] += os.pathsep + site.variables["PATH"]
    try:
        plane.start([definition("ray.io", "v1", "RayCluster", "rayclusters")])
        variables = {"MIRROR": "mirror", "SKIP_WAIT": "1", "GIT_ALLOW_PROTOCOL": "file"}
        plane.run(ROOT / "infra/bootstrap.sh", ROOT / "k8s/overlays/dev", cwd=site.folder, **variables)
        kinds = "deployments,statefulsets,cronjobs,rayclusters,configmaps"
        images = images_in(plane.run("kubectl", "get", kinds, "--all-namespaces", "--output=yaml"))
    finally:
        plane.processes.stop()
    assert all(re.fullmatch(rf"{site.registry}/inside/\S+@sha256:\w{{64}}", each) for each in images)
    assert {"inside/neurofold:cpu", "inside/mysql:8.4", "inside/kuberay/operator:v1.7.0"} <= {
        short_name(each).partition("@")[0] for each in images
    }


def test_an_overlay_with_an_image_that_the_mirror_lacks_is_refused(site):
    assert "has no neurofold:cuda" in site.mirror("render", "mirror", ROOT / "k8s/overlays/gpu", check=False)


@pytest.mark.parametrize("file", ["kubeflow.yaml", "images/mysql/8.4/manifest.json"])
def test_a_file_damaged_on_the_way_is_named(site, file, tmp_path):
    copy = shutil.copytree(site.folder / "mirror", tmp_path / "copy")
    (copy / file).write_text((copy / file).read_text()[:-1])
    assert f"{file} is missing or has changed" in site.mirror("push", copy, site.registry, check=False)
