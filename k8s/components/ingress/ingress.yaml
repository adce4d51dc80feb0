apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: neurofold
spec:
  # Recordings are large and answers may take minutes: raise the controller's limits on both.
  ingressClassName: traefik
  tls:
    - hosts: [mlflow.example.org, model.example.org]
      secretName: neurofold-tls
  rules:
    - host: mlflow.example.org
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: neurofold-mlflow, port: {name: http}}
    - host: model.example.org
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: neurofold-model, port: {name: http}}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-mlflow-from-ingress
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-mlflow}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: traefik}
      ports:
        - {port: 5000}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-model-from-ingress
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: traefik}
      ports:
        - {port: 8080}
