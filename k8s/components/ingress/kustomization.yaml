# An example, to copy: MLflow and the model server behind an ingress controller, with TLS.
# Change the hosts here and in ingress.yaml, and there also the class and the controller's namespace.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - ingress.yaml

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      - NEUROFOLD_MLFLOW_UI_URL=https://mlflow.example.org
      - MLFLOW_SERVER_ALLOWED_HOSTS=neurofold-mlflow:*,localhost:*,127.0.0.1:*,mlflow.example.org
      - MLFLOW_SERVER_CORS_ALLOWED_ORIGINS=https://mlflow.example.org
      - NEUROFOLD_SERVED_HOSTS=model.example.org
