# Moves Ray from the overlay's namespace into NAMESPACE-ray. KubeRay lets Ray's head, on which jobs run, patch
# every pod of its namespace. Each overlay lists this folder under `transformers`, which run after `namespace`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - transformers.yaml
