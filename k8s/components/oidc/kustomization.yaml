# Kubeflow's UI, MLflow and the model server behind the ingress, each with an OIDC proxy before it.
# An example, to copy with ../ingress: see docs/how-to/access.md. A proxy routes by path alone, hence three.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

components:
  - ../ingress

resources:
  - kubeflow
  - mlflow
  - model
  - policies.yaml

configMapGenerator:
  - name: neurofold-oidc
    envs: [proxy.env]

patches:
  - target: {kind: Ingress, name: neurofold}
    patch: |
      - {op: replace, path: /spec/rules/0/http/paths/0/backend/service/name, value: neurofold-oidc-mlflow}
      - {op: replace, path: /spec/rules/1/http/paths/0/backend/service/name, value: neurofold-oidc-model}
      - {op: copy, from: /spec/rules/0, path: /spec/rules/2}
      - {op: replace, path: /spec/rules/2/http/paths/0/backend/service/name, value: neurofold-oidc-kubeflow}
      - {op: replace, path: /spec/rules/2/host, value: kubeflow.example.org}
      - {op: add, path: /spec/tls/0/hosts/-, value: kubeflow.example.org}
  # These two are changed, not left out: `kubectl apply` deletes nothing, so an earlier way in would stay open.
  - target: {kind: NetworkPolicy, name: neurofold-mlflow-from-ingress}
    patch: |
      - op: replace
        path: /spec/ingress/0/from
        value: [{podSelector: {matchLabels: {app.kubernetes.io/name: neurofold-oidc-mlflow}}}]
  - target: {kind: NetworkPolicy, name: neurofold-model-from-ingress}
    patch: |
      - op: replace
        path: /spec/ingress/0/from
        value: [{podSelector: {matchLabels: {app.kubernetes.io/name: neurofold-oidc-model}}}]
