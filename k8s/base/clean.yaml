# Daily, half a day from the usual retraining: it removes nothing while a run is under way.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: neurofold-clean
spec:
  schedule: "0 14 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 21600
      template:
        metadata:
          labels:
            app.kubernetes.io/name: neurofold-clean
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
            - name: clean
              image: neurofold
              command: [neurofold, clean]
              envFrom:
                - configMapRef: {name: neurofold-settings}
                - secretRef: {name: neurofold-s3}
              env:
                # It only asks MLflow which reports the versions need.
                - {name: MLFLOW_TRACKING_USERNAME, value: serving}
                - name: MLFLOW_TRACKING_PASSWORD
                  valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: serving-password}}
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
