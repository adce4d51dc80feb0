apiVersion: apps/v1
kind: Deployment
metadata:
  name: neurofold-mlflow
spec:
  template:
    spec:
      containers:
        - name: mlflow
          env:
            - name: MLFLOW_BACKEND_STORE_URI
              value: null
              valueFrom: {configMapKeyRef: {name: neurofold-database, key: MLFLOW_BACKEND_STORE_URI}}
            # By default libpq trusts any server, and falls back to plain text.
            - {name: PGSSLMODE, value: verify-full}
            - {name: PGSSLROOTCERT, value: /database/ca.pem}
          volumeMounts:
            - {name: database, mountPath: /database, readOnly: true}
      volumes:
        - {name: database, configMap: {name: neurofold-database}}
