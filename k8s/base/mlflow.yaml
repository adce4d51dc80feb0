apiVersion: v1
kind: Service
metadata:
  name: neurofold-mlflow
spec:
  selector:
    app.kubernetes.io/name: neurofold-mlflow
  ports:
    - {name: http, port: 5000, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neurofold-mlflow
spec:
  # Two servers must not create or upgrade the schema at once.
  strategy: {type: Recreate}
  selector:
    matchLabels:
      app.kubernetes.io/name: neurofold-mlflow
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neurofold-mlflow
    spec:
      serviceAccountName: neurofold
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: mlflow
          image: neurofold
          command: [python, -m, neurofold.cluster.tracking_server]
          args: [--host=0.0.0.0, --port=5000, --workers=2]
          envFrom:
            - configMapRef: {name: neurofold-settings}
            - secretRef: {name: neurofold-s3-mlflow}
          env:
            - name: MLFLOW_BACKEND_STORE_URI
              value: postgresql://mlflow@neurofold-postgres:5432/mlflow
            - name: PGPASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-postgres, key: password}}
            - name: MLFLOW_AUTH_ADMIN_PASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: admin-password}}
            - name: MLFLOW_PIPELINE_PASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: pipeline-password}}
            - name: MLFLOW_SERVING_PASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: serving-password}}
            - name: MLFLOW_FLASK_SERVER_SECRET_KEY
              valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: session-key}}
          ports:
            - {name: http, containerPort: 5000}
          startupProbe:
            httpGet: {path: /health, port: http}
            # Half an hour, since it may have a schema to upgrade.
            failureThreshold: 180
          readinessProbe:
            httpGet: {path: /health, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 30
            timeoutSeconds: 10
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 3Gi}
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
