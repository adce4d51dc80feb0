# The model server's way to its log. Put in the addresses and ports of your S3 service and its token service.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-model-s3
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 192.0.2.0/24}
      ports:
        - {port: 443}
