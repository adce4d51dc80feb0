# KubeRay adds the probes, the token's variables, the label ray.io/cluster and the service neurofold-head-svc.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: neurofold
  labels: {neurofold/namespace: ray}
spec:
  rayVersion: 2.61.0
  authOptions:
    mode: token
    secretName: neurofold-ray
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 300
    securityContext: &unprivileged
      allowPrivilegeEscalation: false
      capabilities: {drop: [ALL]}
  headGroupSpec:
    rayStartParams:
      # The head runs each job's driver and no fold.
      num-cpus: "0"
      dashboard-host: 0.0.0.0
    template:
      metadata: &no-sidecar
        labels: {sidecar.istio.io/inject: "false"}
      spec:
        serviceAccountName: neurofold-ray-head
        enableServiceLinks: false
        securityContext: &not-root
          runAsNonRoot: true
          runAsUser: 1000
          runAsGroup: 1000
          seccompProfile: {type: RuntimeDefault}
        containers:
          - name: ray
            image: neurofold
            envFrom: &settings
              - configMapRef: {name: neurofold-settings}
              - secretRef: {name: neurofold-s3}
            env: &variables
              # No worker may be up when a job starts, which is no reason to refuse it.
              - {name: NEUROFOLD_RAY_AUTOSCALES, value: "1"}
              - {name: MLFLOW_TRACKING_USERNAME, value: pipeline}
              - name: MLFLOW_TRACKING_PASSWORD
                valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: pipeline-password}}
            ports:
              - {name: gcs-server, containerPort: 6379}
              - {name: dashboard, containerPort: 8265}
            resources:
              requests: {cpu: 500m, memory: 4Gi, ephemeral-storage: 20Gi}
              limits: {cpu: "2", memory: 6Gi, ephemeral-storage: 100Gi}
            securityContext: *unprivileged
  workerGroupSpecs:
    - groupName: cpu
      minReplicas: 0
      maxReplicas: 4
      rayStartParams: {}
      template:
        metadata: *no-sidecar
        spec:
          serviceAccountName: neurofold-ray-worker
          enableServiceLinks: false
          securityContext: *not-root
          containers:
            - name: ray
              image: neurofold
              envFrom: *settings
              env: *variables
              resources:
                # The disk holds the pod's cache of shards.
                requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
                limits: {cpu: "4", memory: 8Gi, ephemeral-storage: 100Gi}
              securityContext: *unprivileged
