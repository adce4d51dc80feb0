#!/usr/bin/env bash
# Creates the secrets that are missing, with random values. It never changes one that exists.
# Usage: create-secrets.sh NAMESPACE
# For an external S3, give the pipelines' keys in NEUROFOLD_S3_ACCESS_KEY and NEUROFOLD_S3_SECRET_KEY,
# MLflow's in NEUROFOLD_S3_MLFLOW_ACCESS_KEY and NEUROFOLD_S3_MLFLOW_SECRET_KEY, and the model server's in
# NEUROFOLD_S3_LOG_ACCESS_KEY and NEUROFOLD_S3_LOG_SECRET_KEY. With WORKLOAD_IDENTITY=1 they are left empty.
set -euo pipefail
namespace=${1:?Usage: create-secrets.sh NAMESPACE}

random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

missing() {
    local existing
    existing=$(kubectl get secret "$1" --namespace "$namespace" --ignore-not-found --output name) || exit
    [[ -z $existing ]]
}

# Values go through a pipe, so they appear in no process list.
secret() {
    local name=$1 pair
    shift
    missing "$name" || return 0
    {
        printf 'apiVersion: v1\nkind: Secret\nmetadata: {name: %s}\ndata:\n' "$name"
        for pair in "$@"; do
            printf '  %s: "%s"\n' "${pair%%=*}" "$(printf %s "${pair#*=}" | base64 | tr -d '\n')"
        done
    } | kubectl create --namespace "$namespace" --filename -
}

s3_secret() {
    local access=$2_ACCESS_KEY key=$2_SECRET_KEY
    if [[ -n ${WORKLOAD_IDENTITY:-} ]]; then # An S3 client passes over empty keys.
        secret "$1" AWS_ACCESS_KEY_ID= AWS_SECRET_ACCESS_KEY=
        return
    fi
    if [[ -n ${EXTERNAL_S3:-} && (-z ${!access:-} || -z ${!key:-}) ]] && missing "$1"; then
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
secret neurofold-oidc "OAUTH2_PROXY_CLIENT_SECRET=${NEUROFOLD_OIDC_CLIENT_SECRET:-}" \
    "OAUTH2_PROXY_COOKIE_SECRET=$(random | cut -c-32)"
secret neurofold-seaweedfs "signing-key=$(random)"
secret neurofold-model "token=$(random)"
secret neurofold-webhook "url=${NEUROFOLD_WEBHOOK_URL:-}"
secret neurofold-git "username=${NEUROFOLD_GIT_USERNAME:-}" "token=${NEUROFOLD_GIT_TOKEN:-}"
[[ -z ${OWN_KFP:-} ]] || secret mlpipeline-minio-artifact "accesskey=$(random)" "secretkey=$(random)"
