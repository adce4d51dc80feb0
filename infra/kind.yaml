# kind create cluster --config infra/kind.yaml
# No port is mapped to the host: services are reached with `kubectl port-forward`.
apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
name: neurofold
networking:
  apiServerAddress: 127.0.0.1
nodes:
  - role: control-plane
