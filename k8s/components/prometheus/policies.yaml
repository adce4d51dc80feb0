apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-model-from-prometheus
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 8080}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-ray-from-prometheus
  labels: {neurofold/namespace: ray}
spec:
  podSelector:
    matchLabels: {ray.io/cluster: neurofold}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 8080}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-exporter
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-exporter}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 8080}
