# Every pod trusts the authorities in the ConfigMap neurofold-ca, which you create: see docs/how-to/access.md.
# List this component last, so that it finds the pods of the others. pipelines/pods.py does the same for tasks.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

configMapGenerator:
  - name: neurofold-settings
    behavior: merge
    literals:
      # Python's ssl and Go
      - SSL_CERT_FILE=/etc/neurofold/ca/ca.crt
      # requests, botocore and aiobotocore
      - REQUESTS_CA_BUNDLE=/etc/neurofold/ca/ca.crt
      - GIT_SSL_CAINFO=/etc/neurofold/ca/ca.crt
      - PGSSLROOTCERT=/etc/neurofold/ca/ca.crt

# MLflow's pod gets the volume, and the others copy it from there.
patches:
  - target: {kind: Deployment, name: neurofold-mlflow}
    patch: |
      - {op: add, path: /spec/template/spec/volumes/-, value: {name: ca, configMap: {name: neurofold-ca}}}
      - {op: add, path: /spec/template/spec/containers/0/volumeMounts/-, value: {name: ca, mountPath: /etc/neurofold/ca}}
  # The two clients that do not take all settings.
  - target: {kind: CronJob, name: neurofold-retention}
    patch: |
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/env/-
        value: {name: SSL_CERT_FILE, value: /etc/neurofold/ca/ca.crt}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/env/-
        value: {name: REQUESTS_CA_BUNDLE, value: /etc/neurofold/ca/ca.crt}
  - target: {kind: CronJob, name: neurofold-backup}
    patch: |
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/env/-
        value: {name: PGSSLROOTCERT, value: /etc/neurofold/ca/ca.crt}

replacements:
  - source: {kind: Deployment, name: neurofold-mlflow, fieldPath: "spec.template.spec.volumes.[name=ca]"}
    targets:
      - select: {kind: Deployment}
        fieldPaths: ["spec.template.spec.volumes.[name=ca]"]
        options: {create: true}
      - select: {kind: CronJob}
        fieldPaths: ["spec.jobTemplate.spec.template.spec.volumes.[name=ca]"]
        options: {create: true}
      - select: {kind: RayCluster}
        fieldPaths:
          - spec.headGroupSpec.template.spec.volumes.[name=ca]
          - spec.workerGroupSpecs.*.template.spec.volumes.[name=ca]
        options: {create: true}
  - source: {kind: Deployment, name: neurofold-mlflow, fieldPath: "spec.template.spec.containers.0.volumeMounts.[name=ca]"}
    targets:
      - select: {kind: Deployment}
        fieldPaths: ["spec.template.spec.containers.0.volumeMounts.[name=ca]"]
        options: {create: true}
      - select: {kind: CronJob}
        fieldPaths: ["spec.jobTemplate.spec.template.spec.containers.0.volumeMounts.[name=ca]"]
        options: {create: true}
      - select: {kind: RayCluster}
        fieldPaths:
          - spec.headGroupSpec.template.spec.containers.0.volumeMounts.[name=ca]
          - spec.workerGroupSpecs.*.template.spec.containers.0.volumeMounts.[name=ca]
        options: {create: true}
