#!/usr/bin/env bash
# check-light.sh PYTHON FOLDER: makes each light install in FOLDER by the manual's commands, predicts with a model that the
# full install of PYTHON trained, and fails if any file of the answers differs or the environment has reached 600 MB.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
python="$(cd "$(dirname "$1")" && pwd)/$(basename "$1")"
mkdir -p "$2"
cd "$2"
unset PYTHONDONTWRITEBYTECODE
light() { env -u PYTHONPATH "$@"; }

rm -rf dist eeg mrs
"$python" -m pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
for modality in eeg mrs; do
  echo "== $modality"
  mkdir "$modality"
  (
    cd "$modality"
    "$python" -m venv --without-pip light
    light "$python" -m pip --python light install --quiet --no-compile --no-deps ../dist/neurofold-*.whl
    light light/bin/python -m neurofold.light "$modality" >light.txt
    light "$python" -m pip --python light install --quiet --no-compile --no-warn-conflicts -r light.txt

    "$python" -m neurofold demo "$modality" --workspace workspace --set 'evaluation.analyses=[]' --set folds.k=2 >/dev/null
    "$python" -m neurofold export "$modality-simulated/1" model.zip --workspace workspace
    cohort=(workspace/demo/*)
    head -n 3 "${cohort[0]}/manifest.csv" >"${cohort[0]}/two.csv"
    "$python" -m neurofold predict model.zip "${cohort[0]}/two.csv" --out by-full >/dev/null
    light light/bin/neurofold predict model.zip "${cohort[0]}/two.csv" --out by-light
    diff --recursive --brief --exclude .outputs by-full by-light

    size="$(du -sm light | cut -f 1)"
    echo "The light install for $modality takes $size MB."
    test "$size" -lt 600
  )
done
