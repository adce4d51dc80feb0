# Kubeflow's release cannot be fetched here. These objects have the names of those that we change or rely on.
apiVersion: v1
kind: ServiceAccount
metadata: {name: pipeline-runner, namespace: kubeflow}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: pipeline-runner, namespace: kubeflow}
rules:
  - {apiGroups: [""], resources: [secrets, pods, pods/exec], verbs: ["*"]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: pipeline-runner-binding, namespace: kubeflow}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: pipeline-runner}
subjects:
  - {kind: ServiceAccount, name: pipeline-runner, namespace: kubeflow}
---
apiVersion: v1
kind: Secret
metadata: {name: mlpipeline-minio-artifact, namespace: kubeflow}
stringData: {accesskey: minio, secretkey: minio123}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: seaweedfs
  namespace: kubeflow
  labels: &labels {application-crd-id: kubeflow-pipelines}
spec:
  selector: {matchLabels: *labels}
  template:
    metadata: {labels: *labels}
    spec:
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: seaweedfs
          image: seaweedfs
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
