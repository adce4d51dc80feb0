apiVersion: v1
kind: Service
metadata:
  name: neurofold-model
spec:
  selector:
    app.kubernetes.io/name: neurofold-model
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neurofold-model
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: neurofold-model
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neurofold-model
    spec:
      serviceAccountName: neurofold
      enableServiceLinks: false
      # For the requests under way, then the shadow, then the log.
      terminationGracePeriodSeconds: 70
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: model
          image: neurofold
          command: [neurofold, serve]
          args:
            - $(NEUROFOLD_SERVED_MODEL)
            - --host=0.0.0.0
            - --port=8080
            - --wait
            - --log=$(NEUROFOLD_ANSWER_LOG)
            - --log-days=$(NEUROFOLD_ANSWER_LOG_DAYS)
            - --shadow=$(NEUROFOLD_SHADOW_MODEL)
            # Probes call the pod by its address and a port-forward by localhost, which are always accepted.
            - --allowed-hosts=neurofold-model,neurofold-model.$(NAMESPACE),neurofold-model.$(NAMESPACE).svc
            - --allowed-hosts=neurofold-model.$(NAMESPACE).svc.cluster.local,$(NEUROFOLD_SERVED_HOSTS)
          envFrom:
            - configMapRef: {name: neurofold-settings}
            - secretRef: {name: neurofold-s3-log}
          env:
            - name: NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: NEUROFOLD_SERVER_TOKEN
              valueFrom: {secretKeyRef: {name: neurofold-model, key: token}}
            - {name: MLFLOW_TRACKING_USERNAME, value: serving}
            - name: MLFLOW_TRACKING_PASSWORD
              valueFrom: {secretKeyRef: {name: neurofold-mlflow, key: serving-password}}
            # This pod's S3 key opens the log alone, so the model must come through MLflow.
            - {name: MLFLOW_ENABLE_PROXY_MULTIPART_DOWNLOAD, value: "false"}
            # The image is read-only, and Numba wants to keep what it compiles.
            - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            tcpSocket: {port: http}
            failureThreshold: 30
          # Alive but not ready until there is a champion.
          readinessProbe:
            httpGet: {path: /ping, port: http}
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: http}
            periodSeconds: 30
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 4Gi}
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
