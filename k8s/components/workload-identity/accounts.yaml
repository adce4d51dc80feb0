# The identity's token is a volume of its own, so these need none for the Kubernetes API.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold-mlflow
automountServiceAccountToken: false
imagePullSecrets:
  - name: neurofold-registry
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold-model
automountServiceAccountToken: false
imagePullSecrets:
  - name: neurofold-registry
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold-workspace
automountServiceAccountToken: false
imagePullSecrets:
  - name: neurofold-registry
