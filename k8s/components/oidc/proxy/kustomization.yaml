apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - proxy.yaml

labels:
  - pairs:
      app.kubernetes.io/part-of: neurofold
