#!/usr/bin/env bash
# Starts a project and runs a study of each kind of target inside the image, as the image's own user. Then builds
# examples/plugin on it, and trains that plug-in's network. Usage: test-image.sh IMAGE
set -euo pipefail
image=${1:?Usage: test-image.sh IMAGE}
here=$(dirname "$0")

# Usage: inside IMAGE SCRIPT. A login shell, as KubeRay may use.
inside() (
    container=$(buildah from --pull-never "$1")
    trap 'buildah rm "$container" >/dev/null' EXIT
    buildah run "$container" -- bash -lec "$2"
)

# A build's cache must not have kept older code.
checksum='find neurofold -name "*.py" | LC_ALL=C sort | xargs cat | cksum'
if [[ $(cd "$here/../src" && bash -c "$checksum") != $(inside "$image" "cd /opt/neurofold/lib/*/site-packages; $checksum") ]]; then
    echo "$image holds other code than src/. Build it again with make image." >&2
    exit 1
fi

# shellcheck disable=SC2016
inside "$image" '
    test "$(id -u)" -ne 0
    python -c "import dvc.api, flask_wtf, kfp.dsl, psycopg, ray.job_submission, neurofold.cluster.tasks"
    neurofold init clinic --preset eeg
    (cd clinic && ls study.yaml params.yaml README.md && dvc stage list)'
inside "$image" "$(cat "$here/every-target.sh")"

"$here/build-image.sh" "$here/../examples/plugin" localhost/neurofold-example:test "$image"
# shellcheck disable=SC2016
inside localhost/neurofold-example:test '
    test "$(id -u)" -ne 0
    neurofold simulate eeg eeg --set "simulation={subjects: 16, duration_s: 16, effect: 3}"
    neurofold run eeg/study.yaml --set "model={name: log-power, filters: 4}" --set "variants={}" \
        --set "preprocessing.segment=[robust-scale]" --set "training={strategy: plain, epochs: 5}" \
        --set folds.k=2 --set "gate.minimum={}"
    neurofold predict eeg-simulated eeg/sim-001.edf'
