# S3 inside the cluster. Kubeflow's own SeaweedFS holds only the pipelines' artifacts.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - seaweedfs.yaml

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      - AWS_ENDPOINT_URL=http://neurofold-s3:8333
  - name: neurofold-s3-identities
    files: [identities.json]
