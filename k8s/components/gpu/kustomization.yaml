# GPU workers, one card each, that exist only while folds are waiting.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: workers.yaml
    target: {kind: RayCluster}

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      # What `compute.gpus_per_fold: auto` means here: with no worker up, Ray sees no GPU.
      - NEUROFOLD_GPUS_PER_FOLD=1
