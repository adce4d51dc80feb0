#!/usr/bin/env bash
# Installs the programs that the local stack and the tests need, where they are missing.
set -euo pipefail
programs=$HOME/.local/share/neurofold/programs
control_plane=$HOME/.local/share/neurofold/control-plane
helm=$HOME/.local/share/neurofold/helm
PATH=$PATH:$programs/bin:$helm/bin

# Debian has no API server, and its kubectl is too old for our kustomize components.
if [[ ! -x $control_plane/bin/kube-apiserver ]]; then
    if command -v micromamba >/dev/null; then
        micromamba create --yes --quiet --prefix "$control_plane" --override-channels --channel conda-forge \
            etcd kubernetes-server=1.34 kubernetes-client=1.34
    else
        echo "The manifests' tests need etcd, kubectl and Kubernetes' servers. Install micromamba and run this again." >&2
    fi
fi
if ! command -v helm >/dev/null && command -v micromamba >/dev/null; then
    micromamba create --yes --quiet --prefix "$helm" --override-channels --channel conda-forge kubernetes-helm
fi

missing=()
command -v chromium >/dev/null || missing+=(chromium)
command -v chromedriver >/dev/null || missing+=(chromium-driver)
command -v curl >/dev/null || missing+=(curl)
command -v git >/dev/null || missing+=(git)
command -v ip >/dev/null || missing+=(iproute2)
command -v skopeo >/dev/null || missing+=(skopeo)
command -v strace >/dev/null || missing+=(strace)
command -v postgres >/dev/null || compgen -G '/usr/lib/postgresql/*/bin/postgres' >/dev/null || missing+=(postgresql)
[[ ${#missing[@]} -gt 0 ]] || ! hash promtool docker-registry 2>/dev/null || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[[ $EUID -eq 0 ]] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update
"${as_root[@]}" apt-get install --yes --no-install-recommends "${missing[@]}"

# Usage: unpack PACKAGE PROGRAM. Installing these packages would start their servers.
unpack() (
    ! command -v "$2" >/dev/null || exit 0
    cd "$(mktemp -d)"
    apt-get download "$1"
    dpkg-deb --extract "$1"_*.deb .
    install -D "usr/bin/$2" "$programs/bin/$2"
    rm -rf "$PWD"
)
unpack prometheus promtool
unpack docker-registry docker-registry
