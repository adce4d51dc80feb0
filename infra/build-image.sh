#!/usr/bin/env bash
# Builds the image with Buildah, which needs no daemon. Usage: build-image.sh cpu|cuda IMAGE [BASE]
set -euo pipefail
cd "$(dirname "$0")/.."
target=$1 image=$2 base=${3:-}

flags=()
[[ -z $base ]] || flags+=(--build-arg "BASE=$base")
[[ -z ${TORCH_BUILD:-} ]] || flags+=(--build-arg "TORCH_BUILD=$TORCH_BUILD")
# The build reaches packages as pip does on this machine. Folders and certificates are mounted, not copied.
for name in PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_FIND_LINKS PIP_CERT; do
    value=${!name:-}
    [[ -n $value ]] || continue
    if [[ -e $value ]]; then
        flags+=(--volume "$(realpath "$value"):/run/$name:ro")
        value=/run/$name
    fi
    flags+=(--build-arg "$name=$value")
done
buildah bud --layers --file components/Dockerfile --target "$target" --tag "$image" "${flags[@]}" .
