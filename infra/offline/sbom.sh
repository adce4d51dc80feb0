#!/usr/bin/env bash
# Lists the Debian and Python packages of an image in Buildah's storage, as CycloneDX. Usage: sbom.sh IMAGE FILE
set -euo pipefail
image=${1:?Usage: sbom.sh IMAGE FILE} file=${2:?Usage: sbom.sh IMAGE FILE}
command -v syft >/dev/null || { echo "syft is not installed: see docs/how-to/offline.md." >&2; exit 2; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

buildah push --quiet --disable-compression "$image" "oci:$scratch/image"
mkdir -p "$(dirname "$file")"
# By itself Syft asks its maker for a newer version, and lists every file beside the packages.
SYFT_CHECK_FOR_APP_UPDATE=false SYFT_FILE_METADATA_SELECTION=none \
    syft scan "oci-dir:$scratch/image" --source-name "$image" --output "cyclonedx-json=$file" \
    --source-version "$(buildah images --no-trunc --format '{{.ID}}' "$image")"
