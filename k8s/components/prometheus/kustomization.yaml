# Scraping and alerts, for a Prometheus Operator and kube-state-metrics that are already installed.
# policies.yaml admits the namespace `monitoring`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - exporter.yaml
  - monitors.yaml
  - policies.yaml
  - rules.yaml
