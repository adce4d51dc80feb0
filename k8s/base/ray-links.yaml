# Ray has a namespace of its own: see ../ray-namespace, which fills in NAMESPACE and the copy of the settings.
# With these aliases, each service has the same short name in both namespaces.
apiVersion: v1
kind: Service
metadata:
  name: neurofold-head-svc
  labels: {neurofold/peer: ray}
spec:
  type: ExternalName
  externalName: neurofold-head-svc.NAMESPACE-ray.svc.cluster.local
---
apiVersion: v1
kind: Service
metadata:
  name: ray-mlflow
  labels: {neurofold/namespace: ray, neurofold/peer: pipelines}
  annotations: {neurofold/name: neurofold-mlflow}
spec:
  type: ExternalName
  externalName: neurofold-mlflow.NAMESPACE.svc.cluster.local
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: ray-settings
  labels: {neurofold/namespace: ray}
  annotations: {neurofold/name: neurofold-settings}
data: {}
