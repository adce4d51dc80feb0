apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: neurofold-backups
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: neurofold-backup
spec:
  schedule: "0 1 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 3600
      template:
        metadata:
          labels:
            app.kubernetes.io/name: neurofold-backup
            sidecar.istio.io/inject: "false"
        spec:
          restartPolicy: Never
          serviceAccountName: neurofold
          enableServiceLinks: false
          # PostgreSQL's pod mounts the same volume, which only one node can.
          affinity:
            podAffinity:
              requiredDuringSchedulingIgnoredDuringExecution:
                - topologyKey: kubernetes.io/hostname
                  labelSelector:
                    matchLabels: {app.kubernetes.io/name: neurofold-postgres}
          securityContext:
            runAsNonRoot: true
            runAsUser: 999
            runAsGroup: 999
            fsGroup: 999
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: backup
              image: postgres:15.18-bookworm
              command: [bash, /script/database.sh, backup, /backups]
              env:
                - {name: PGHOST, value: neurofold-postgres}
                - name: PGPASSWORD
                  valueFrom: {secretKeyRef: {name: neurofold-postgres, key: password}}
                - name: BACKUPS_KEPT
                  valueFrom: {configMapKeyRef: {name: neurofold-settings, key: BACKUPS_KEPT}}
              resources:
                requests: {cpu: 100m, memory: 64Mi}
                limits: {memory: 512Mi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: backups, mountPath: /backups}
                - {name: script, mountPath: /script}
          volumes:
            - {name: backups, persistentVolumeClaim: {claimName: neurofold-backups}}
            - {name: script, configMap: {name: neurofold-database-script}}
