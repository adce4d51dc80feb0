#!/usr/bin/env bash
# Creates the secrets that are missing, with random values. It never changes one that exists.
# Usage: create-secrets.sh NAMESPACE
# For an external S3, give its keys in NEUROFOLD_S3_ACCESS_KEY and NEUROFOLD_S3_SECRET_KEY.
set -euo pipefail
namespace=${1:?Usage: create-secrets.sh NAMESPACE}

random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

# Values go through a pipe, so they appear in no process list.
secret() {
    local name=$1 existing pair
    shift
    existing=$(kubectl get secret "$name" --namespace "$namespace" --ignore-not-found --output name)
    [[ -z $existing ]] || return 0
    {
        printf 'apiVersion: v1\nkind: Secret\nmetadata: {name: %s}\ndata:\n' "$name"
        for pair in "$@"; do
            printf '  %s: "%s"\n' "${pair%%=*}" "$(printf %s "${pair#*=}" | base64 | tr -d '\n')"
        done
    } | kubectl create --namespace "$namespace" --filename -
}

secret neurofold-postgres "password=$(random)"
secret neurofold-ray "auth_token=$(random)"
secret neurofold-mlflow "admin-password=$(random)" "pipeline-password=$(random)" \
    "serving-password=$(random)" "session-key=$(random)"
secret neurofold-s3 "AWS_ACCESS_KEY_ID=${NEUROFOLD_S3_ACCESS_KEY:-$(random)}" \
    "AWS_SECRET_ACCESS_KEY=${NEUROFOLD_S3_SECRET_KEY:-$(random)}"
secret neurofold-git "username=${NEUROFOLD_GIT_USERNAME:-}" "token=${NEUROFOLD_GIT_TOKEN:-}"
