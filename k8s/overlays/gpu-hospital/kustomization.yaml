# As gpu-external-s3, with single sign-on, workload identity and a private certificate authority. Each of the three
# components also works alone. docs/how-to/access.md says what to set.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# The namespace in which pipeline runs execute: they read our secrets and settings there.
namespace: kubeflow
transformers:
  - ../../ray-namespace

resources:
  - ../../base
  - model-s3.yaml

components:
  - ../../components/gpu
  - ../../components/replicated-model
  - ../../components/oidc
  - ../../components/workload-identity
  - ../../components/private-ca

images:
  - {name: neurofold, newName: registry.example.org/neurofold, newTag: cpu}
  - {name: neurofold-cuda, newName: registry.example.org/neurofold, newTag: cuda}

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      - AWS_ENDPOINT_URL=https://s3.example.org
      # Without this, a pod would ask the address above for its temporary keys.
      - AWS_ENDPOINT_URL_STS=https://sts.example.org
      - OAUTH2_PROXY_OIDC_ISSUER_URL=https://login.example.org/realms/hospital
      - OAUTH2_PROXY_CLIENT_ID=neurofold

patches:
  - target: {kind: ServiceAccount, name: neurofold-(workspace|ray-head|ray-worker)}
    patch: |
      - {op: add, path: /metadata/annotations/eks.amazonaws.com~1role-arn, value: "arn:aws:iam::111122223333:role/neurofold-pipeline"}
  - target: {kind: ServiceAccount, name: neurofold-mlflow}
    patch: |
      - {op: add, path: /metadata/annotations/eks.amazonaws.com~1role-arn, value: "arn:aws:iam::111122223333:role/neurofold-mlflow"}
  - target: {kind: ServiceAccount, name: neurofold-model}
    patch: |
      - {op: add, path: /metadata/annotations/eks.amazonaws.com~1role-arn, value: "arn:aws:iam::111122223333:role/neurofold-log"}
