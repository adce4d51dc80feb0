apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../proxy

nameSuffix: -mlflow

labels:
  - pairs: {app.kubernetes.io/name: neurofold-oidc-mlflow}
    includeSelectors: true

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args
        value:
          - --upstream=http://neurofold-mlflow:5000
          - --allowed-group=neurofold-mlflow
