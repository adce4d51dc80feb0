# For how many days the CronJob neurofold-retention leaves runs, their artifacts and their logs. Empty keeps all.
apiVersion: v1
kind: ConfigMap
metadata:
  name: neurofold-retention
  namespace: kubeflow
data:
  days: "90"
