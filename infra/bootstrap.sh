#!/usr/bin/env bash
# Installs Kubeflow Pipelines, KubeRay and neurofold into the cluster of kubectl's current context.
# It can be run again. Usage: bootstrap.sh OVERLAY_FOLDER
# Where a cluster already has Pipelines or KubeRay, set SKIP_KFP=1 or SKIP_KUBERAY=1.
# Without the internet, set MIRROR to the folder of offline/mirror.py.
set -euo pipefail
overlay=${1:?Usage: bootstrap.sh k8s/overlays/dev}

here=$(dirname "$0")
KFP_VERSION=$(sed -n 's/.*?ref=\([0-9.]*\).*/\1/p' "$here/kubeflow/kustomization.yaml")
KUBERAY_VERSION=1.7.0

namespace=$(sed -n 's/^namespace: *//p' "$overlay/kustomization.yaml")
if [[ -z $namespace || (-z ${SKIP_KFP:-} && $namespace != kubeflow) ]]; then
    echo "$overlay/kustomization.yaml must name the namespace in which pipelines run." \
        "That is kubeflow, unless Pipelines is already installed and SKIP_KFP=1." >&2
    exit 2
fi

mirror() { "$here/offline/mirror.py" "$1" "$MIRROR" "$2"; }

# Usage: apply KUSTOMIZATION [FLAG]...
apply() {
    if [[ -z ${MIRROR:-} ]]; then
        kubectl apply "${@:2}" --kustomize "$1"
    else
        mirror render "$1" | kubectl apply "${@:2}" --filename -
    fi
}

chart=(kuberay-operator --version "$KUBERAY_VERSION" --repo https://ray-project.github.io/kuberay-helm/)
if [[ -n ${MIRROR:-} ]]; then
    # A missing image stops the install before it has changed anything.
    mirror render "$overlay" >/dev/null
    operator=$(mirror address "kuberay/operator:v$KUBERAY_VERSION")
    chart=("$MIRROR/kuberay-operator-$KUBERAY_VERSION.tgz"
        --set "image.repository=${operator%:*@*},image.tag=v$KUBERAY_VERSION@${operator##*@}")
fi

if [[ -z ${SKIP_KFP:-} ]]; then
    kfp=github.com/kubeflow/pipelines/manifests/kustomize
    # The definitions are too large for the annotation that a client-side apply keeps.
    apply "$kfp/cluster-scoped-resources?ref=$KFP_VERSION&timeout=300" --server-side
    kubectl wait --for=condition=established --timeout=2m crd/workflows.argoproj.io
fi

# An overlay that names an endpoint of its own has an S3 that would not know random keys.
external_s3=$(sed -n '/^ *- AWS_ENDPOINT_URL=/p' "$overlay/kustomization.yaml")
own_kfp=1
[[ -z ${SKIP_KFP:-} ]] || own_kfp=
EXTERNAL_S3=$external_s3 OWN_KFP=$own_kfp "$here/create-secrets.sh" "$namespace"

if [[ -z ${SKIP_KFP:-} ]]; then
    apply "$here/kubeflow"
    kubectl rollout status --namespace kubeflow --timeout=20m deployment/ml-pipeline
fi

if [[ -z ${SKIP_KUBERAY:-} ]]; then
    helm upgrade --install kuberay-operator "${chart[@]}" --namespace ray-system --create-namespace --wait
fi

apply "$overlay"
kubectl rollout status --namespace "$namespace" --timeout=10m deployment/neurofold-mlflow
