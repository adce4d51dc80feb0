#!/usr/bin/env bash
# Installs the programs that the local stack and the tests need, where they are missing.
set -euo pipefail
programs=$HOME/.local/share/neurofold/programs
control_plane=$HOME/.local/share/neurofold/control-plane
PATH=$PATH:$programs/bin

# Debian has no API server, and its kubectl is too old for our kustomize components.
if [[ ! -x $control_plane/bin/kube-apiserver ]]; then
    if command -v micromamba >/dev/null; then
        micromamba create --yes --quiet --prefix "$control_plane" --override-channels --channel conda-forge \
            etcd kubernetes-server=1.34 kubernetes-client=1.34
    else
        echo "The manifests' tests need etcd, kubectl and Kubernetes' servers. Install micromamba and run this again." >&2
    fi
fi

missing=()
command -v chromium >/dev/null || missing+=(chromium)
command -v chromedriver >/dev/null || missing+=(chromium-driver)
command -v curl >/dev/null || missing+=(curl)
command -v git >/dev/null || missing+=(git)
command -v ip >/dev/null || missing+=(iproute2)
command -v strace >/dev/null || missing+=(strace)
command -v postgres >/dev/null || compgen -G '/usr/lib/postgresql/*/bin/postgres' >/dev/null || missing+=(postgresql)
[[ ${#missing[@]} -gt 0 ]] || ! command -v promtool >/dev/null || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
[[ $EUID -eq 0 ]] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update
"${as_root[@]}" apt-get install --yes --no-install-recommends "${missing[@]}"

# Unpacked, since installing its package would start a Prometheus server.
if ! command -v promtool >/dev/null; then
    cd "$(mktemp -d)"
    apt-get download prometheus
    dpkg-deb --extract prometheus_*.deb .
    install -D usr/bin/promtool "$programs/bin/promtool"
    rm -rf "$PWD"
fi
