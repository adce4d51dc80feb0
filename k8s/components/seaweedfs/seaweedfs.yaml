apiVersion: v1
kind: Service
metadata:
  name: neurofold-s3
spec:
  selector:
    app.kubernetes.io/name: neurofold-s3
  ports:
    - {name: s3, port: 8333, targetPort: s3}
---
apiVersion: v1
kind: Service
metadata:
  name: ray-s3
  labels: {neurofold/namespace: ray, neurofold/peer: pipelines}
  annotations: {neurofold/name: neurofold-s3}
spec:
  type: ExternalName
  externalName: neurofold-s3.NAMESPACE.svc.cluster.local
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: neurofold-s3
spec:
  serviceName: neurofold-s3
  selector:
    matchLabels:
      app.kubernetes.io/name: neurofold-s3
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neurofold-s3
        sidecar.istio.io/inject: "false"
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
        - name: seaweedfs
          image: chrislusf/seaweedfs:4.48
          command: [weed, server]
          args:
            - -dir=/data
            # Only the S3 gateway checks credentials, so the other parts stay on the pod's loopback.
            - -ip=127.0.0.1
            - -ip.bind=127.0.0.1
            - -s3
            - -s3.ip.bind=0.0.0.0
            - -s3.config=/config/identities.json
            - -s3.port=8333
            - -s3.port.iceberg=0
            - -s3.port.lance=0
            - -master.telemetry=false
            - -master.volumeSizeLimitMB=1024
            - -volume.max=0
          # identities.json names the keys. Given AWS_ACCESS_KEY_ID, SeaweedFS would make that an administrator.
          env:
            - name: PIPELINE_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3, key: AWS_ACCESS_KEY_ID}}
            - name: PIPELINE_SECRET_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3, key: AWS_SECRET_ACCESS_KEY}}
            - name: PEOPLE_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-people, key: AWS_ACCESS_KEY_ID}}
            - name: PEOPLE_SECRET_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-people, key: AWS_SECRET_ACCESS_KEY}}
            - name: MLFLOW_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-mlflow, key: AWS_ACCESS_KEY_ID}}
            - name: MLFLOW_SECRET_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-mlflow, key: AWS_SECRET_ACCESS_KEY}}
            - name: LOG_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-log, key: AWS_ACCESS_KEY_ID}}
            - name: LOG_SECRET_KEY
              valueFrom: {secretKeyRef: {name: neurofold-s3-log, key: AWS_SECRET_ACCESS_KEY}}
            # Without it, whoever reaches the gateway's gRPC port can make an administrator.
            - name: WEED_JWT_FILER_SIGNING_KEY
              valueFrom: {secretKeyRef: {name: neurofold-seaweedfs, key: signing-key}}
          ports:
            - {name: s3, containerPort: 8333}
          startupProbe:
            httpGet: {path: /status, port: s3}
            failureThreshold: 30
          readinessProbe:
            httpGet: {path: /status, port: s3}
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: s3}
            periodSeconds: 30
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /config}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: neurofold-s3-identities}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-s3
  labels: {neurofold/peer: ray}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-s3}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: NAMESPACE-ray}
          podSelector:
            matchLabels: {ray.io/cluster: neurofold}
        - podSelector:
            matchExpressions:
              - key: app.kubernetes.io/name
                operator: In
                values: [neurofold-clean, neurofold-exporter, neurofold-mlflow, neurofold-model, neurofold-pipeline]
      ports:
        - {port: 8333}
---
# The model server's way to its log.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: neurofold-model-s3
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: neurofold-model}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: neurofold-s3}
      ports:
        - {port: 8333}
