# All that MLflow may call. Put in the addresses and the port of your PostgreSQL service.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-mlflow-egress
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-mlflow}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 192.0.2.0/24}
      ports:
        - {port: 5432}
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-s3}
      ports:
        - {port: 8333}
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
