#!/usr/bin/env bash
# Trains a model of each kind of target on a simulated cohort in the current folder, and asks it for an answer.
set -euo pipefail

# Usage: study FOLDER KIND KEY FILE [OPTION...]. The run must choose this kind, and its answer must have this key.
study() {
    local folder=$1 kind=$2 key=$3 file=$4
    shift 4
    neurofold run "$folder/study.yaml" --set "name=$folder" "$@" --json > run.json
    neurofold predict "$folder/1" "$file" --json > answers.json
    python -c '
import json, sys
kind, key = sys.argv[1:]
assert json.load(open("run.json"))["target"]["name"] == kind
assert json.load(open("answers.json"))[0][key] is not None' "$kind" "$key"
}

neurofold simulate eeg classes
study classes classes probabilities classes/sim-001.edf

neurofold simulate mrs spectra
head -n 2 spectra/manifest.csv > spectrum.csv
study spectra classes probabilities spectrum.csv

# A score that is about 10 higher in patients.
neurofold simulate eeg number
awk '{print $0 "," (NR == 1 ? "score" : 10 * /patient/ + NR % 7)}' <(tr -d '\r' < classes/manifest.csv) > number/manifest.csv
study number number value number/sim-001.edf --target score

neurofold simulate eeg course --set simulation=sedation
study course course values course/sim-001.edf --target value

neurofold simulate epileptogenesis-forecast survival
study survival survival survival "$(find survival -name '*.edf' | sort | sed -n 2p)"

neurofold simulate seizures-rodent intervals
study intervals intervals events intervals/sim-001-001.edf

neurofold models
