#!/usr/bin/env bash
# Runs an EEG and an MRS study inside the image, as the image's own user. Usage: test-image.sh IMAGE
set -euo pipefail
container=$(buildah from --pull-never "${1:?Usage: test-image.sh IMAGE}")
trap 'buildah rm "$container" >/dev/null' EXIT

# A login shell, as KubeRay may use.
# shellcheck disable=SC2016
buildah run "$container" -- bash -lec '
    test "$(id -u)" -ne 0
    python -c "import dvc.api, flask_wtf, kfp.dsl, psycopg, ray.job_submission, neurofold.cluster.tasks"
    for preset in eeg mrs; do
        neurofold simulate $preset $preset
        neurofold run $preset/study.yaml
    done
    neurofold models'
