# Standalone Pipelines has no login, and whoever submits a run can mount any secret. So only its own pods and
# the pods of its runs may call it. People use a port-forward, to which no policy applies.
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
        - podSelector:
            matchExpressions:
              - {key: workflows.argoproj.io/workflow, operator: Exists}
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
