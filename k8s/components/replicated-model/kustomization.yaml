# Two model servers, on different nodes where there are any, of which a drain leaves one.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - budget.yaml

patches:
  - target: {kind: Deployment, name: neurofold-model}
    patch: |
      - {op: replace, path: /spec/replicas, value: 2}
      - op: add
        path: /spec/template/spec/topologySpreadConstraints
        value:
          - maxSkew: 1
            topologyKey: kubernetes.io/hostname
            whenUnsatisfiable: ScheduleAnyway
            labelSelector:
              matchLabels: {app.kubernetes.io/name: neurofold-model}
