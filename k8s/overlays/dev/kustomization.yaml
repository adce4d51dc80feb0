# A small cluster without GPUs, such as the kind cluster of infra/kind.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# The namespace in which pipeline runs execute: they read our secrets and settings there.
namespace: kubeflow
transformers:
  - ../../ray-namespace

resources:
  - ../../base

components:
  - ../../components/seaweedfs

images:
  - {name: neurofold, newName: localhost/neurofold, newTag: cpu}

configMapGenerator:
  - {name: neurofold-settings, behavior: merge, literals: [NEUROFOLD_CACHE_GIB=1.5]}

patches:
  - target: {kind: RayCluster}
    patch: |
      - {op: replace, path: /spec/workerGroupSpecs/0/maxReplicas, value: 2}
      - op: replace
        path: /spec/workerGroupSpecs/0/template/spec/containers/0/resources
        value:
          requests: {cpu: 500m, memory: 2Gi, ephemeral-storage: 2Gi}
          limits: {cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi}
      - {op: replace, path: /spec/headGroupSpec/template/spec/containers/0/resources/requests/ephemeral-storage, value: 2Gi}
