# The ingress controller reaches the proxies alone. They keep their way out, since the provider's address varies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-oidc
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: neurofold-oidc}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: traefik}
      ports:
        - {port: 4180}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-kubeflow-from-ingress
spec:
  podSelector:
    matchLabels: {app: ml-pipeline-ui}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-oidc-kubeflow}
      ports:
        - {port: 3000}
