#!/usr/bin/env bash
# Creates the secrets and keys that are missing, with random values, and copies Ray's into NAMESPACE-ray.
# The only value that it replaces is the published password of Kubeflow's store.
# Usage: create-secrets.sh NAMESPACE
# With PRINT=1 it asks no cluster, and prints the secrets of a new installation.
# For an external S3, give the pipelines' keys in NEUROFOLD_S3_ACCESS_KEY and NEUROFOLD_S3_SECRET_KEY,
# MLflow's in NEUROFOLD_S3_MLFLOW_ACCESS_KEY and NEUROFOLD_S3_MLFLOW_SECRET_KEY, and the model server's in
# NEUROFOLD_S3_LOG_ACCESS_KEY and NEUROFOLD_S3_LOG_SECRET_KEY. With WORKLOAD_IDENTITY=1 they are left empty.
set -euo pipefail
namespace=${1:?Usage: create-secrets.sh NAMESPACE}

random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

encoded() { printf %s "$1" | base64 | tr -d '\n'; }

# A line for each key: SECRET KEY BASE64. Values stay in variables and pipes, so they appear in no process list.
lines='{{range $s := .items}}{{range $key, $value := .data}}{{$s.metadata.name}} {{$key}} {{$value}}{{"\n"}}{{end}}{{end}}'
known=
[[ -n ${PRINT:-} ]] || known=$(kubectl get secrets --namespace "$namespace" --output "go-template=$lines")
manifests=

has() { [[ $'\n'$known == *$'\n'"$1 $2 "* ]]; }

# write NAMESPACE SECRET [KEY_PATTERN]
write() {
    local name key value
    manifests+=$'---\napiVersion: v1\nkind: Secret\n'"metadata: {name: $2, namespace: \"$1\"}"$'\n'
    [[ $2 != neurofold-registry ]] || manifests+=$'type: kubernetes.io/dockerconfigjson\n'
    manifests+=$'data:\n'
    while read -r name key value; do
        [[ $name != "$2" || $key != ${3:-*} ]] || manifests+="  \"$key\": \"$value\""$'\n'
    done <<<"$known"
}

# secret SECRET KEY=VALUE...
secret() {
    local name=$1 before=$known pair
    shift
    for pair in "$@"; do
        has "$name" "${pair%%=*}" || known+=$'\n'"$name ${pair%%=*} $(encoded "${pair#*=}")"
    done
    [[ $known == "$before" ]] || write "$namespace" "$name"
}

s3_secret() {
    local access=$2_ACCESS_KEY key=$2_SECRET_KEY
    if [[ -n ${WORKLOAD_IDENTITY:-} ]]; then # An S3 client passes over empty keys.
        secret "$1" AWS_ACCESS_KEY_ID= AWS_SECRET_ACCESS_KEY=
        return
    fi
    if [[ -n ${EXTERNAL_S3:-} && (-z ${!access:-} || -z ${!key:-}) ]] && ! has "$1" AWS_SECRET_ACCESS_KEY; then
        echo "The secret $1 needs keys that your S3 knows. Give them in $access and $key." >&2
        exit 2
    fi
    secret "$1" "AWS_ACCESS_KEY_ID=${!access:-$(random)}" "AWS_SECRET_ACCESS_KEY=${!key:-$(random)}"
}

secret neurofold-postgres "password=$(random)"
secret neurofold-ray "auth_token=$(random)"
secret neurofold-mlflow "admin-password=$(random)" "pipeline-password=$(random)" \
    "serving-password=$(random)" "session-key=$(random)"
s3_secret neurofold-s3 NEUROFOLD_S3
s3_secret neurofold-s3-mlflow NEUROFOLD_S3_MLFLOW
s3_secret neurofold-s3-log NEUROFOLD_S3_LOG
secret neurofold-s3-people "AWS_ACCESS_KEY_ID=$(random)" "AWS_SECRET_ACCESS_KEY=$(random)"
secret neurofold-oidc "OAUTH2_PROXY_COOKIE_SECRET=$(random | cut -c-32)" \
    ${NEUROFOLD_OIDC_CLIENT_SECRET:+"OAUTH2_PROXY_CLIENT_SECRET=$NEUROFOLD_OIDC_CLIENT_SECRET"}
secret neurofold-seaweedfs "signing-key=$(random)"
secret neurofold-model "token=$(random)"
secret neurofold-webhook "url=${NEUROFOLD_WEBHOOK_URL:-}"
secret neurofold-git "username=${NEUROFOLD_GIT_USERNAME:-}" "token=${NEUROFOLD_GIT_TOKEN:-}"

# The access key stays: the store would add a new one beside the old, which would go on working.
published="mlpipeline-minio-artifact secretkey $(encoded minio123)"
replaced=
if [[ -n ${OWN_KFP:-} ]]; then
    if grep -qxF "$published" <<<"$known"; then
        known=$(grep -vxF "$published" <<<"$known")
        replaced=1
    fi
    secret mlpipeline-minio-artifact "accesskey=$(random)" "secretkey=$(random)"
fi

# Ray's head can have any secret of its namespace mounted, so that holds only what jobs use.
write "$namespace-ray" neurofold-ray
write "$namespace-ray" neurofold-s3
write "$namespace-ray" neurofold-mlflow pipeline-password
! has neurofold-registry .dockerconfigjson || write "$namespace-ray" neurofold-registry

if [[ -n ${PRINT:-} ]]; then
    printf %s "$manifests"
    exit
fi
# A client-side apply would repeat the values in an annotation.
printf %s "$manifests" | kubectl apply --server-side --force-conflicts --field-manager neurofold --filename -
if [[ -n $replaced ]]; then
    echo "Kubeflow's store had its published password. It has a random one now, so Kubeflow restarts."
    kubectl rollout restart deployment --namespace "$namespace" --selector application-crd-id=kubeflow-pipelines
fi
