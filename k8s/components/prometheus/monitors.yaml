apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: neurofold-model
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  podMetricsEndpoints:
    - port: http
      authorization:
        credentials: {name: neurofold-model, key: token}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: neurofold-ray
  labels: {neurofold/namespace: ray}
spec:
  selector:
    matchLabels: {ray.io/cluster: neurofold}
  podMetricsEndpoints:
    # KubeRay adds this port, 8080, to every node.
    - port: metrics
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: neurofold-exporter
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: neurofold-exporter}
  podMetricsEndpoints:
    - port: http
      interval: 1m
