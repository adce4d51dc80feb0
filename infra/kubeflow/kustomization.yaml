# Kubeflow Pipelines as bootstrap.sh installs it: the standalone release, with the changes below.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - github.com/kubeflow/pipelines/manifests/kustomize/env/platform-agnostic?ref=2.17.0&timeout=300
  - policies.yaml
  - retention.yaml

patches:
  - path: retries.yaml
    target: {kind: ConfigMap, name: workflow-controller-configmap}
  - path: runner.yaml
    target: {kind: Role, name: pipeline-runner}
  - target: {kind: ServiceAccount, name: pipeline-runner}
    patch: |
      - {op: add, path: /imagePullSecrets, value: [{name: neurofold-registry}]}
  # Its store holds our reports, and this secret a published password. create-secrets.sh makes a random one.
  - target: {kind: Secret, name: mlpipeline-minio-artifact}
    patch: |
      {$patch: delete, apiVersion: v1, kind: Secret, metadata: {name: any}}
  # Policies add up, so one that admits every pod of the namespace would undo ours.
  - target: {kind: NetworkPolicy, name: seaweedfs|default-allow-same-namespace}
    patch: |
      {$patch: delete, apiVersion: networking.k8s.io/v1, kind: NetworkPolicy, metadata: {name: any}}
