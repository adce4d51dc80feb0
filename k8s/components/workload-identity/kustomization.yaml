# Pods reach S3 by their service account, not by a key: see docs/how-to/access.md. There are three roles, as there
# were three keys, and the overlay names them. The account `neurofold`, which PostgreSQL has, gets none.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - accounts.yaml

patches:
  - target: {kind: Deployment, name: neurofold-mlflow}
    patch: |
      - {op: replace, path: /spec/template/spec/serviceAccountName, value: neurofold-mlflow}
  - target: {kind: Deployment, name: neurofold-model}
    patch: |
      - {op: replace, path: /spec/template/spec/serviceAccountName, value: neurofold-model}
  - target: {kind: Deployment, name: neurofold-exporter}
    patch: |
      - {op: replace, path: /spec/template/spec/serviceAccountName, value: neurofold-workspace}
  - target: {kind: CronJob, name: neurofold-clean}
    patch: |
      - {op: replace, path: /spec/jobTemplate/spec/template/spec/serviceAccountName, value: neurofold-workspace}
