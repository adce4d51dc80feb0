# Standalone Pipelines has no login, and whoever submits a run can mount any secret. So only its own pods may
# call all of it, which includes a MySQL without a password. People use a port-forward, to which no policy applies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow
  namespace: kubeflow
spec:
  podSelector:
    matchLabels: {application-crd-id: kubeflow-pipelines}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {application-crd-id: kubeflow-pipelines}
---
# The pods of runs get three services, each on its own ports: the API's 8888 is also the port of the store's filer.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow-api
  namespace: kubeflow
spec:
  podSelector:
    matchLabels: {app: ml-pipeline}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: workflows.argoproj.io/workflow, operator: Exists}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-retention}
      ports:
        - {port: 8887}
        - {port: 8888}
---
# Drivers and launchers record their tasks here.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow-metadata
  namespace: kubeflow
spec:
  podSelector:
    matchLabels: {component: metadata-grpc-server}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: workflows.argoproj.io/workflow, operator: Exists}
      ports:
        - {port: 8080}
---
# Only the store's S3 port asks for a key.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow-store
  namespace: kubeflow
spec:
  podSelector:
    matchLabels: {app: seaweedfs}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: workflows.argoproj.io/workflow, operator: Exists}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-retention}
      ports:
        - {port: 8333}
---
# The Kubernetes API server calls this webhook, from an address that differs from site to site.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow-webhook
  namespace: kubeflow
spec:
  podSelector:
    matchLabels: {app: cache-server}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 8443}
