#!/usr/bin/env python3
"""Carries the images, charts and manifests of sources.txt to a cluster without the internet.

It needs only Python's own library, since the machine inside may have no other. See docs/how-to/offline.md.
"""

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SOURCES = Path(__file__).with_name("sources.txt")
FORMAT = 1
FIELDS = {"image": 1, "manifests": 2, "chart": 3}
# A container's image, or a value with a registry and a tag: Kubeflow names some in variables and arguments.
IMAGE = re.compile(
    r"""(?P<before>^[ -]*image:\ +["']?)(?P<field>[^\s"']+)
    | (?<![\w./:@-])(?P<value>(?:[a-z0-9-]+\.)+[a-z]+/[a-z0-9._/-]+:\w[\w.-]*)(?=["']?$)""",
    re.MULTILINE | re.VERBOSE,
)


def read_sources(file: Path = SOURCES) -> dict[str, list[list[str]]]:
    """The fields of each line, by the line's kind."""
    sources: dict[str, list[list[str]]] = {kind: [] for kind in FIELDS}
    for number, line in enumerate(file.read_text(encoding="utf-8-sig").splitlines(), 1):
        if words := line.partition("#")[0].split():
            kind, *fields = words
            if FIELDS.get(kind) != len(fields):
                sys.exit(f"{file}, line {number}: write it in one of the forms at the top of {SOURCES}.")
            sources[kind].append(fields)
    return sources


def short_name(image: str) -> str:
    """PATH:TAG without the registry, which manifests spell in several ways and overlays leave to the site."""
    host, _, rest = image.partition("/")
    has_host = rest and (host == "localhost" or "." in host or ":" in host)
    return (rest if has_host else image).removeprefix("library/")


def images_in(manifests: str) -> set[str]:
    return {match["field"] or match["value"] for match in IMAGE.finditer(manifests)}


def run(*command: str | Path) -> str:
    """The program's output. Its errors go to the terminal."""
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} is not installed, and the mirror needs it.")
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return result.stdout


def digest(file: Path) -> str:
    return "sha256:" + hashlib.sha256(file.read_bytes()).hexdigest()


def image_folder(folder: Path, name: str) -> Path:
    return folder / "images" / name.replace(":", "/")


def write_record(folder: Path, record: dict[str, Any]) -> None:
    (folder / "mirror.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    """What `fetch` recorded, once the manifests and charts are seen to be as it left them."""
    file = folder / "mirror.json"
    if not file.is_file():
        sys.exit(f"{file} does not exist. Name a folder that `mirror.py fetch` has finished.")
    record: dict[str, Any] = json.loads(file.read_text(encoding="utf-8"))
    if record["format"] != FORMAT:
        sys.exit(f"{file} has format {record['format']}. Use the version of neurofold that fetched it.")
    for name, recorded in record["files"].items():
        require_unchanged(folder / name, recorded)
    return record


def require_unchanged(file: Path, recorded: str) -> None:
    if not file.is_file() or digest(file) != recorded:
        sys.exit(f"{file} is missing or has changed since it was fetched. Copy the mirror's folder again.")


def fetch(folder: Path, sources: Path, architecture: str) -> None:
    """With the internet: copy everything into a folder."""
    listed = read_sources(sources)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mirror.json").unlink(missing_ok=True)
    files, used = [], set()
    for name, address in listed["manifests"]:
        manifests = run("kubectl", "kustomize", address)
        (folder / name).write_text(manifests, encoding="utf-8")
        files.append(name)
        used |= images_in(manifests)
    for name, version, repository in listed["chart"]:
        run("helm", "pull", name, "--version", version, "--repo", repository, "--destination", folder)
        files.append(f"{name}-{version}.tgz")
        used |= images_in(run("helm", "template", folder / files[-1]))
    names = {short_name(image): image for (image,) in listed["image"]}
    if unlisted := sorted(image for image in used if short_name(image) not in names):
        sys.exit(f"Upstream also uses {', '.join(unlisted)}. Add each to {sources}, and fetch again.")

    images = {}
    for name, image in names.items():
        print(f"Fetching {image}", file=sys.stderr)
        source = f"containers-storage:{image}" if image.startswith("localhost/") else f"docker://{image}"
        copy = image_folder(folder, name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        platform = ["--override-os=linux", f"--override-arch={architecture}"]
        run("skopeo", *platform, "copy", "--retry-times=3", "--dest-compress", source, f"dir:{copy}")
        images[name] = {"source": image, "digest": digest(copy / "manifest.json")}
    record = {
        "format": FORMAT,
        "manifests": {address: name for name, address in listed["manifests"]},
        "files": {name: digest(folder / name) for name in files},
        "images": images,
    }
    write_record(folder, record)


def push(folder: Path, registry: str) -> None:
    """Inside: copy the folder's images to your registry."""
    record, registry = read_record(folder), registry.removeprefix("https://").rstrip("/")
    for name, image in record["images"].items():
        print(f"Pushing {registry}/{name}", file=sys.stderr)
        copy = image_folder(folder, name)
        # Skopeo holds each layer against this file.
        require_unchanged(copy / "manifest.json", image["digest"])
        run("skopeo", "copy", "--preserve-digests", f"dir:{copy}", f"docker://{registry}/{name}")
    write_record(folder, record | {"registry": registry})


def pinned(folder: Path, record: dict[str, Any], image: str) -> str:
    name = short_name(image)
    if "registry" not in record:
        sys.exit(f"The images of {folder} are in no registry yet. Run `mirror.py push {folder} REGISTRY`.")
    if name not in record["images"]:
        sys.exit(f"The mirror {folder} has no {name}. Add it to {SOURCES}, then fetch and push again.")
    return f"{record['registry']}/{name}@{record['images'][name]['digest']}"


def address(folder: Path, image: str) -> None:
    """Print an image's address in your registry, with its digest."""
    print(pinned(folder, read_record(folder), image))


def build(folder: Path, record: dict[str, Any], target: str) -> str:
    """As `kubectl kustomize TARGET`, with the mirror's files in place of remote manifests."""
    if target in record["manifests"]:
        return (folder / record["manifests"][target]).read_text(encoding="utf-8")
    kustomization = Path(target, "kustomization.yaml")
    text = kustomization.read_text(encoding="utf-8") if kustomization.is_file() else target
    remote = re.findall(r"\S+\?ref=\S+", text)
    if not remote:
        return run("kubectl", "kustomize", target)
    if missing := [each for each in remote if each not in record["manifests"]]:
        sys.exit(f"The mirror {folder} has no {missing[0]}. Fetch it with this version of neurofold.")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(target, scratch, dirs_exist_ok=True)
        for number, each in enumerate(remote):
            shutil.copy(folder / record["manifests"][each], Path(scratch, f"mirrored-{number}.yaml"))
            text = text.replace(each, f"mirrored-{number}.yaml")
        Path(scratch, "kustomization.yaml").write_text(text, encoding="utf-8")
        return run("kubectl", "kustomize", scratch)


def render(folder: Path, target: str) -> None:
    """Print a kustomization's manifests, with every image taken from your registry by its digest."""
    record = read_record(folder)

    def replaced(match: re.Match[str]) -> str:
        return (match["before"] or "") + pinned(folder, record, match["field"] or match["value"])

    print(IMAGE.sub(replaced, build(folder, record, target)), end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands, parsers = parser.add_subparsers(required=True), {}
    for command in (fetch, push, render, address):
        each = parsers[command.__name__] = commands.add_parser(command.__name__, help=command.__doc__)
        each.add_argument("folder", type=Path)
        each.set_defaults(command=command)
    parsers["fetch"].add_argument("--sources", type=Path, default=SOURCES)
    parsers["fetch"].add_argument("--architecture", default="amd64", help="that of the cluster's nodes")
    parsers["push"].add_argument("registry", help="HOST or HOST/PROJECT")
    parsers["render"].add_argument("target", help="a folder, or an address in sources.txt")
    parsers["address"].add_argument("image", help="such as neurofold:cpu")
    arguments = vars(parser.parse_args())
    arguments.pop("command")(**arguments)


if __name__ == "__main__":
    main()
