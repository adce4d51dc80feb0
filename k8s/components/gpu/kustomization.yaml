# GPU workers, one card each, that exist only while folds are waiting.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: workers.yaml
    target: {kind: RayCluster}
