# Removes old runs, artifacts and logs from Kubeflow's own store. Its days come with infra/kubeflow, so it
# does nothing to a Kubeflow that someone else installed.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: neurofold-retention
spec:
  schedule: "30 14 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 21600
      template:
        metadata:
          labels:
            app.kubernetes.io/name: neurofold-retention
            sidecar.istio.io/inject: "false"
        spec:
          restartPolicy: Never
          serviceAccountName: neurofold
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            runAsGroup: 1000
            fsGroup: 1000
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: retention
              image: neurofold
              command: [python, -m, neurofold.cluster.kubeflow.retention]
              env:
                - name: NEUROFOLD_KUBEFLOW_DAYS
                  valueFrom: {configMapKeyRef: {name: neurofold-retention, key: days, optional: true}}
                - {name: KF_PIPELINES_ENDPOINT, value: "http://ml-pipeline.kubeflow:8888"}
                - {name: AWS_ENDPOINT_URL, value: "http://seaweedfs.kubeflow:9000"}
                - {name: AWS_DEFAULT_REGION, value: us-east-1}
                - name: AWS_ACCESS_KEY_ID
                  valueFrom: {secretKeyRef: {name: mlpipeline-minio-artifact, key: accesskey, optional: true}}
                - name: AWS_SECRET_ACCESS_KEY
                  valueFrom: {secretKeyRef: {name: mlpipeline-minio-artifact, key: secretkey, optional: true}}
              resources:
                requests: {cpu: 100m, memory: 512Mi}
                limits: {memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: tmp, mountPath: /tmp}
                - {name: home, mountPath: /home/neurofold}
          volumes:
            - {name: tmp, emptyDir: {}}
            - {name: home, emptyDir: {}}
