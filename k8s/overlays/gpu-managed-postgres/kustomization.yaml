# As the gpu overlay, with a PostgreSQL service of your own: see docs/how-to/managed-postgres.md.
# Set the images and the database's address here, its authority in ca.pem, and its network in mlflow-egress.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# The namespace in which pipeline runs execute: they read our secrets and settings there.
namespace: kubeflow
transformers:
  - ../../ray-namespace

resources:
  - ../../base
  - mlflow-egress.yaml

components:
  - ../../components/gpu
  - ../../components/managed-postgres
  - ../../components/replicated-model
  - ../../components/seaweedfs

images:
  - {name: neurofold, newName: registry.example.org/neurofold, newTag: cpu}
  - {name: neurofold-cuda, newName: registry.example.org/neurofold, newTag: cuda}

configMapGenerator:
  - name: neurofold-database
    files: [ca.pem]
    literals:
      # The password is in the secret neurofold-postgres.
      - MLFLOW_BACKEND_STORE_URI=postgresql://mlflow@postgres.example.org:5432/mlflow
