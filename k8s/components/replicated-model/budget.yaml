apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: neurofold-model
spec:
  minAvailable: 1
  # No server is ready before the first champion, and that must not block a drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
