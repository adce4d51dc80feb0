#!/usr/bin/env bash
# Installs Kubeflow Pipelines, KubeRay and neurofold into the cluster of kubectl's current context.
# It can be run again. Usage: bootstrap.sh OVERLAY_FOLDER
# Where a cluster already has Pipelines or KubeRay, set SKIP_KFP=1 or SKIP_KUBERAY=1.
# With SKIP_WAIT=1 it applies everything and does not wait for pods, so its success does not say that any runs.
# POD_SECURITY is the Pod Security level of the namespaces that it creates; restricted by default.
# Without the internet, set MIRROR to the folder of offline/mirror.py.
set -euo pipefail
overlay=${1:?Usage: bootstrap.sh k8s/overlays/dev}

here=$(dirname "$0")
KUBERAY_VERSION=1.7.0
level=pod-security.kubernetes.io/enforce
security=${POD_SECURITY:-restricted}

mirror() { "$here/offline/mirror.py" "$1" "$MIRROR" "$2"; }

render() {
    if [[ -z ${MIRROR:-} ]]; then kubectl kustomize "$1"; else mirror render "$1"; fi
}

# Reading the server's schema for each patch would take most of a second run's time.
apply() { kubectl apply --openapi-patch=false --filename -; }

wait_for() {
    [[ -n ${SKIP_WAIT:-} ]] || kubectl rollout status --namespace "$1" --timeout=20m "deployment/$2"
}

own_namespace() {
    printf 'apiVersion: v1\nkind: Namespace\nmetadata: {name: "%s", labels: {%s}}\n' "$1" "$level: $security" |
        kubectl apply --server-side --force-conflicts --filename -
}

namespace=$(sed -n 's/^namespace: *//p' "$overlay/kustomization.yaml")
if [[ -z $namespace || (-z ${SKIP_KFP:-} && $namespace != kubeflow) ]]; then
    echo "$overlay/kustomization.yaml must name the namespace in which pipelines run." \
        "That is kubeflow, unless Pipelines is already installed and SKIP_KFP=1." >&2
    exit 2
fi

chart=(kuberay-operator --version "$KUBERAY_VERSION" --repo https://ray-project.github.io/kuberay-helm/)
if [[ -n ${MIRROR:-} ]]; then
    operator=$(mirror address "kuberay/operator:v$KUBERAY_VERSION")
    chart=("$MIRROR/kuberay-operator-$KUBERAY_VERSION.tgz"
        --set "image.repository=${operator%:*@*},image.tag=v$KUBERAY_VERSION@${operator##*@}")
fi

# Early, so that a faulty overlay or a missing image stops the install before it has changed anything.
manifests=$(render "$overlay")
if ! grep -qx "  namespace: $namespace-ray" <<<"$manifests"; then
    echo "$overlay/kustomization.yaml leaves Ray in $namespace, where its jobs could change every pod." \
        "List k8s/ray-namespace under its transformers, as k8s/overlays/dev does." >&2
    exit 2
fi

if [[ -z ${SKIP_KFP:-} ]]; then
    definitions=$(sed -n 's|^ *- \(.*\)env/platform-agnostic|\1cluster-scoped-resources|p' "$here/kubeflow/kustomization.yaml")
    # They include the namespace, and are too large for the annotation that a client-side apply keeps.
    render "$definitions" | sed "s|$level: .*|$level: $security|" | kubectl apply --server-side --filename -
    # Waiting for a condition fails while a new definition has none yet.
    kubectl wait --for='jsonpath={.status.acceptedNames.kind}=Workflow' --timeout=2m crd/workflows.argoproj.io
else
    # One that exists may hold other people's pods, so its level is theirs to choose.
    existing=$(kubectl get namespace "$namespace" --ignore-not-found --output name)
    [[ -n $existing ]] || own_namespace "$namespace"
fi
own_namespace "$namespace-ray"

# An overlay that names an endpoint of its own has an S3 that would not know random keys.
external_s3=$(sed -n '/^ *- AWS_ENDPOINT_URL=/p' "$overlay/kustomization.yaml")
own_kfp=1
[[ -z ${SKIP_KFP:-} ]] || own_kfp=
EXTERNAL_S3=$external_s3 OWN_KFP=$own_kfp "$here/create-secrets.sh" "$namespace"

if [[ -z ${SKIP_KFP:-} ]]; then
    render "$here/kubeflow" | apply
    wait_for kubeflow ml-pipeline
fi

if [[ -z ${SKIP_KUBERAY:-} ]]; then
    helm upgrade --install kuberay-operator "${chart[@]}" --namespace ray-system --create-namespace
    wait_for ray-system kuberay-operator
fi

# Earlier releases had Ray here. Its role and its service, whose name an alias takes, go with the RayCluster.
kubectl delete --namespace "$namespace" --ignore-not-found --cascade=foreground --timeout=10m \
    raycluster/neurofold serviceaccount/neurofold-ray-head networkpolicy/neurofold-ray{,-from-prometheus}

apply <<<"$manifests"
wait_for "$namespace" neurofold-mlflow
