#!/usr/bin/env bash
# Builds the image with Buildah, which needs no daemon. Usage: build-image.sh cpu|cuda IMAGE [BASE]
# With a plug-in's folder in place of cpu or cuda, it builds that folder's Dockerfile on BASE.
set -euo pipefail
target=${1:?Usage: build-image.sh cpu|cuda|FOLDER IMAGE [BASE]} image=$2 base=${3:-}
root=$(dirname "$0")/..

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
case $target in
    cpu | cuda) flags+=(--layers --file "$root/components/Dockerfile" --target "$target" "$root") ;;
    *) flags+=("$target") ;;
esac
buildah bud --tag "$image" "${flags[@]}"
