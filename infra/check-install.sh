#!/usr/bin/env bash
# Installs the package as users get it, as a wheel and from a git URL, each into a clean environment outside the
# checkout, and runs the demo from there. The git URL gives the last commit, not the working tree.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
python="$(cd "$(dirname "$1")" && pwd)/$(basename "$1")"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

"$python" -m pip wheel --quiet --no-deps --wheel-dir "$scratch/dist" "$checkout"
for source in "$scratch"/dist/neurofold-*.whl "git+file://$checkout"; do
  echo "== $source"
  place="$(mktemp -d "$scratch/user-XXXX")"
  "$python" -m venv "$place/venv"
  "$place/venv/bin/pip" install --quiet --no-compile --constraint "$checkout/constraints.txt" "$source"
  (
    cd "$place"
    venv/bin/neurofold demo
    venv/bin/neurofold predict eeg-simulated .neurofold/demo/*/sim-001.edf
  )
  rm -rf "$place"
done
