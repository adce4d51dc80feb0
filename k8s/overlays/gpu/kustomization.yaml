# A cluster with NVIDIA GPUs and their device plugin, with S3 inside it. Set the images to your registry's.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# The namespace in which pipeline runs execute: they read our secrets and settings there.
namespace: kubeflow
transformers:
  - ../../ray-namespace

resources:
  - ../../base

components:
  - ../../components/gpu
  - ../../components/replicated-model
  - ../../components/seaweedfs

images:
  - {name: neurofold, newName: registry.example.org/neurofold, newTag: cpu}
  - {name: neurofold-cuda, newName: registry.example.org/neurofold, newTag: cuda}
