apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - accounts.yaml
  - postgres.yaml
  - mlflow.yaml
  - ray.yaml
  - ray-links.yaml
  - model-server.yaml
  - backup.yaml
  - clean.yaml
  - retention.yaml
  - network-policies.yaml

# On a multi-user Kubeflow, Istio would give our pods a sidecar that refuses the pipeline tasks, which have none.
# Every pod therefore has this label.
patches:
  - target: {kind: Deployment|StatefulSet}
    patch: |
      - {op: add, path: /spec/template/metadata/labels/sidecar.istio.io~1inject, value: "false"}

labels:
  - pairs:
      app.kubernetes.io/part-of: neurofold

configMapGenerator:
  - name: neurofold-settings
    envs: [settings.env]
    options:
      # The compiled pipelines refer to it by this name.
      disableNameSuffixHash: true
  - name: neurofold-database-script
    files: [database.sh]
    options: {disableNameSuffixHash: true}
