apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../proxy

nameSuffix: -model

labels:
  - pairs: {app.kubernetes.io/name: neurofold-oidc-model}
    includeSelectors: true

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args
        value:
          - --upstream=http://neurofold-model:8080
          - --allowed-group=neurofold-model
