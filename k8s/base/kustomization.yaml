apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - accounts.yaml
  - postgres.yaml
  - mlflow.yaml
  - ray.yaml
  - model-server.yaml
  - network-policies.yaml

labels:
  - pairs:
      app.kubernetes.io/part-of: neurofold

configMapGenerator:
  - name: neurofold-settings
    envs: [settings.env]
    options:
      # The compiled pipelines refer to it by this name.
      disableNameSuffixHash: true
