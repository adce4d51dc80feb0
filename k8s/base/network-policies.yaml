# Each policy selects only our pods, so Kubeflow's pods in the same namespace are unaffected. A direction
# that is listed under policyTypes and has no rule is closed. Pipeline steps, Ray and MLflow keep their way
# out: the Kubernetes API, the Git host and an external S3 have addresses that differ from site to site.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-postgres
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-postgres}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-mlflow}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-backup}
      ports:
        - {port: 5432}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-mlflow
  labels: {neurofold/peer: ray}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-mlflow}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: NAMESPACE-ray}
          podSelector:
            matchLabels: {ray.io/cluster: neurofold}
        - podSelector:
            matchExpressions:
              - key: app.kubernetes.io/name
                operator: In
                values: [neurofold-clean, neurofold-model, neurofold-pipeline]
      ports:
        - {port: 5000}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-ray
  labels: {neurofold/namespace: ray, neurofold/peer: pipelines}
spec:
  podSelector:
    matchLabels: {ray.io/cluster: neurofold}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: NAMESPACE}
          podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-pipeline}
      ports:
        - {port: 8265}
    - from:
        - podSelector:
            matchLabels: {ray.io/cluster: neurofold}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-pipeline
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-pipeline}
  policyTypes: [Ingress]
---
# A client of the model server needs the label below, beside the token.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-model
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {neurofold/model-client: "true"}
      ports:
        - {port: 8080}
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-mlflow}
      ports:
        - {port: 5000}
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
