# One proxy. The folders beside this one give it its name, its selectors and its service.
apiVersion: v1
kind: Service
metadata:
  name: neurofold-oidc
spec:
  ports:
    - {name: http, port: 4180, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neurofold-oidc
spec:
  template:
    metadata:
      labels:
        app.kubernetes.io/component: neurofold-oidc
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
        - name: proxy
          image: quay.io/oauth2-proxy/oauth2-proxy:v7.15.6
          envFrom:
            # For the issuer, the client's id and a private certificate authority.
            - configMapRef: {name: neurofold-settings}
            - configMapRef: {name: neurofold-oidc}
            - secretRef: {name: neurofold-oidc}
          ports:
            - {name: http, containerPort: 4180}
          startupProbe:
            httpGet: {path: /oauth2/ping, port: http}
            failureThreshold: 30
          readinessProbe:
            httpGet: {path: /oauth2/ready, port: http}
          livenessProbe:
            httpGet: {path: /oauth2/ping, port: http}
            periodSeconds: 30
          resources:
            # It streams an upload, and holds none.
            requests: {cpu: 10m, memory: 32Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
