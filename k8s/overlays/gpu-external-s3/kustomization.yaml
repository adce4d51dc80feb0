# As the gpu overlay, with an S3 service of your own. Set the images, the endpoint and the bucket,
# and the service's addresses in model-s3.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# The namespace in which pipeline runs execute: they read our secrets and settings there.
namespace: kubeflow
transformers:
  - ../../ray-namespace

resources:
  - ../../base
  - model-s3.yaml

components:
  - ../../components/gpu
  - ../../components/replicated-model

images:
  - {name: neurofold, newName: registry.example.org/neurofold, newTag: cpu}
  - {name: neurofold-cuda, newName: registry.example.org/neurofold, newTag: cuda}

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      - AWS_ENDPOINT_URL=https://s3.example.org
      - AWS_DEFAULT_REGION=us-east-1
      - NEUROFOLD_WORKSPACE=s3://neurofold/workspace
      - MLFLOW_ARTIFACTS_DESTINATION=s3://neurofold/mlflow
      - NEUROFOLD_ANSWER_LOG=s3://neurofold/answers
