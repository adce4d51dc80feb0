apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../proxy

nameSuffix: -kubeflow

labels:
  - pairs: {app.kubernetes.io/name: neurofold-oidc-kubeflow}
    includeSelectors: true

patches:
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args
        value:
          - --upstream=http://ml-pipeline-ui:80
          # Whoever can start a run can read every secret of the namespace, so keep this group small.
          - --allowed-group=neurofold-kubeflow
          # Pipelines has no login that needs the header, so `neurofold kubeflow` can send an ID token in it.
          - --skip-jwt-bearer-tokens
