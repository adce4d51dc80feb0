# Kubeflow's own metrics do not tell studies apart, so this shows what each retraining left in the workspace.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neurofold-exporter
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: neurofold-exporter
  template:
    metadata:
      labels:
        app.kubernetes.io/name: neurofold-exporter
        sidecar.istio.io/inject: "false"
    spec:
      serviceAccountName: neurofold
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: exporter
          image: neurofold
          command: [python, -m, neurofold.cluster.exporter, 0.0.0.0, "8080"]
          envFrom:
            - configMapRef: {name: neurofold-settings}
            - secretRef: {name: neurofold-s3}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            tcpSocket: {port: http}
            failureThreshold: 30
          readinessProbe:
            tcpSocket: {port: http}
          livenessProbe:
            tcpSocket: {port: http}
            periodSeconds: 30
          resources:
            requests: {cpu: 10m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
