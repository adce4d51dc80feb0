# The services need nothing of the Kubernetes API: their account has no role and no token.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold
automountServiceAccountToken: false
# For a private registry. Where this secret does not exist, images are pulled without it.
imagePullSecrets:
  - name: neurofold-registry
---
# Ray's autoscaler runs in the head pod. KubeRay binds this account to the role that it needs to add and
# remove workers. The workers, which run the training code, do not have it.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold-ray-head
  labels: {neurofold/namespace: ray}
imagePullSecrets:
  - name: neurofold-registry
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: neurofold-ray-worker
  labels: {neurofold/namespace: ray}
automountServiceAccountToken: false
imagePullSecrets:
  - name: neurofold-registry
