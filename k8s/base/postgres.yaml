apiVersion: v1
kind: Service
metadata:
  name: neurofold-postgres
spec:
  selector:
    app.kubernetes.io/name: neurofold-postgres
  ports:
    - {name: postgres, port: 5432, targetPort: postgres}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: neurofold-postgres
spec:
  serviceName: neurofold-postgres
  selector:
    matchLabels:
      app.kubernetes.io/name: neurofold-postgres
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neurofold-postgres
    spec:
      serviceAccountName: neurofold
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
        # Kubernetes would otherwise loosen the data folder's mode at each start.
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: postgres
          image: postgres:15.18-bookworm
          env:
            - {name: POSTGRES_USER, value: mlflow}
            - {name: POSTGRES_DB, value: mlflow}
            - {name: PGDATA, value: /var/lib/postgresql/data/db}
            - name: POSTGRES_PASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-postgres, key: password}}
          ports:
            - {name: postgres, containerPort: 5432}
          startupProbe:
            tcpSocket: {port: postgres}
            failureThreshold: 60
          readinessProbe:
            exec: {command: [pg_isready, --host=127.0.0.1, --username=mlflow]}
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: postgres}
            periodSeconds: 30
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/postgresql/data}
            # A restore runs here.
            - {name: backups, mountPath: /backups}
            - {name: script, mountPath: /script}
            - {name: socket, mountPath: /var/run/postgresql}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: backups, persistentVolumeClaim: {claimName: neurofold-backups}}
        - {name: script, configMap: {name: neurofold-database-script}}
        - {name: socket, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
