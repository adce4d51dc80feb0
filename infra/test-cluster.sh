#!/usr/bin/env bash
# Takes a new kind cluster from nothing to a served champion, with the image localhost/neurofold:cpu.
# It touches no other cluster, and deletes its own at the end unless KEEP_CLUSTER=1.
set -euo pipefail
cd "$(dirname "$0")/.."
cluster=neurofold-test

for tool in kind kubectl helm buildah curl neurofold; do
    command -v "$tool" >/dev/null || { echo "$tool is not installed: see docs/how-to/deployment.md." >&2; exit 2; }
done
if grep -qx "$cluster" <<<"$(kind get clusters)"; then
    echo "The cluster $cluster exists. Delete it first: kind delete cluster --name $cluster" >&2
    exit 2
fi

# The caller's own services and keys must play no part.
unset "${!AWS_@}" "${!MLFLOW_@}" "${!RAY_@}" "${!NEUROFOLD_@}" SKIP_KFP SKIP_KUBERAY
scratch=$(mktemp -d)
export KUBECONFIG=$scratch/kubeconfig
forwards=()
finish() {
    [[ $? -eq 0 ]] || kubectl --namespace kubeflow get pods || true
    [[ ${#forwards[@]} -eq 0 ]] || kill "${forwards[@]}" 2>/dev/null || true
    [[ -n ${KEEP_CLUSTER:-} ]] || kind delete cluster --name "$cluster"
    rm -rf "$scratch"
}
trap finish EXIT

secret() { kubectl --namespace kubeflow get secret "$1" --output "jsonpath={.data.$2}" | base64 -d; }

# Sets `address` to a free local port that leads to a service's.
forward() {
    touch "$scratch/$1.log"
    kubectl --namespace kubeflow port-forward "service/$1" ":$2" >>"$scratch/$1.log" &
    forwards+=($!)
    for _ in {1..60}; do
        address=$(sed -n 's|^Forwarding from \(127[0-9.:]*\) .*|http://\1|p' "$scratch/$1.log")
        [[ -z $address ]] || return 0
        sleep 1
    done
    echo "No port could be forwarded to $1." >&2
    exit 1
}

kind create cluster --config infra/kind.yaml --name "$cluster"
buildah push localhost/neurofold:cpu "docker-archive:$scratch/image.tar:localhost/neurofold:cpu"
kind load image-archive "$scratch/image.tar" --name "$cluster"
infra/bootstrap.sh k8s/overlays/dev
kubectl --namespace kubeflow wait --for=condition=Available --timeout=20m \
    deployment --selector application-crd-id=kubeflow-pipelines
kubectl --namespace kubeflow-ray wait --for=condition=Ready --timeout=10m pod --selector ray.io/node-type=head

forward ml-pipeline-ui 80
export KF_PIPELINES_ENDPOINT=$address
neurofold kubeflow upload
# One of its tasks fails once, so it passes only if the cluster retries.
neurofold doctor --pipeline

forward neurofold-s3 8333
AWS_ACCESS_KEY_ID=$(secret neurofold-s3 AWS_ACCESS_KEY_ID)
AWS_SECRET_ACCESS_KEY=$(secret neurofold-s3 AWS_SECRET_ACCESS_KEY)
export AWS_ENDPOINT_URL=$address AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
neurofold simulate eeg "$scratch/eeg"
python -c 'import s3fs, sys; s3fs.S3FileSystem().put(sys.argv[1], "neurofold/eeg", recursive=True)' "$scratch/eeg"
neurofold kubeflow run "$scratch/eeg/study.yaml" --data s3://neurofold/eeg/manifest.csv --wait

kubectl --namespace kubeflow wait --for=condition=Available --timeout=10m deployment/neurofold-model
forward neurofold-model 8080
printf '{"dataframe_records": [{"name": "sim-001.edf", "content": "%s"}]}' \
    "$(base64 <"$scratch/eeg/sim-001.edf" | tr -d '\n')" >"$scratch/request.json"
echo "Authorization: Bearer $(secret neurofold-model token)" >"$scratch/header"
answer=$(curl --fail --silent --show-error --header "@$scratch/header" --header 'Content-Type: application/json' \
    --data-binary "@$scratch/request.json" "$address/invocations")
python -c 'import json, sys; assert json.load(sys.stdin)["predictions"][0]["label"]' <<<"$answer"

# A quiet night must raise no alert.
export NEUROFOLD_WORKSPACE=s3://neurofold/workspace
night=$(neurofold kubeflow run "$scratch/eeg/study.yaml" --data s3://neurofold/eeg/manifest.csv --if-changed)
python -m infra.retraining "$night" SUCCEEDED

# A night fails for lack of its manifest. With it, the UI's Retry must end the alert.
night=$(neurofold kubeflow run "$scratch/eeg/study.yaml" --data s3://neurofold/eeg/late.csv --if-changed)
python -m infra.retraining "$night" FAILED
python -c 'import s3fs; s3fs.S3FileSystem().copy("neurofold/eeg/manifest.csv", "neurofold/eeg/late.csv")'
python -m infra.retraining --retry "$night" SUCCEEDED

for job in backup clean retention; do
    kubectl --namespace kubeflow create job "test-$job" --from "cronjob/neurofold-$job"
    kubectl --namespace kubeflow wait --for=condition=Complete --timeout=10m "job/test-$job"
done
# The job must have found runs, artifacts and logs where it looks for them.
[[ $(kubectl --namespace kubeflow logs job/test-retention | grep -c ' 0 removed, [1-9][0-9]* kept') -eq 3 ]]
echo "The cluster trained a champion, serves it, passed a quiet night and a retried run, and backed up its registry."
