# MLflow on a PostgreSQL service of your own, over TLS. Its backups are that service's, so ours go too.
# The overlay gives the ConfigMap neurofold-database: MLFLOW_BACKEND_STORE_URI, and the authority's ca.pem.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: mlflow.yaml
  - target: {name: "neurofold-(postgres|backups?|database-script)"}
    patch: |
      {$patch: delete, apiVersion: v1, kind: Any, metadata: {name: any}}
