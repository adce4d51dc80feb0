apiVersion: builtin
kind: ReplacementTransformer
metadata: {name: copy}
replacements:
  - source: {kind: ConfigMap, name: neurofold-settings, fieldPath: data}
    targets:
      - select: {kind: ConfigMap, name: ray-settings}
        fieldPaths: [data]
---
# The label neurofold/namespace=ray moves an object.
apiVersion: builtin
kind: PatchTransformer
metadata: {name: move}
target: {labelSelector: neurofold/namespace=ray}
patch: |
  - {op: add, path: /metadata/namespace, value: NAMESPACE-ray}
---
# Two objects cannot have one name until they are apart, so the one that moves holds its name in an annotation.
apiVersion: builtin
kind: PatchTransformer
metadata: {name: rename}
target: {annotationSelector: neurofold/name}
patch: |
  - {op: move, from: /metadata/annotations/neurofold~1name, path: /metadata/name}
---
# The label neurofold/peer says which namespace an alias leads to, or the first peer of a policy is in.
apiVersion: builtin
kind: ReplacementTransformer
metadata: {name: connect}
replacements:
  - source: {kind: Deployment, name: neurofold-mlflow, fieldPath: metadata.namespace}
    targets:
      - select: {labelSelector: neurofold/namespace=ray}
        fieldPaths: [metadata.namespace]
        options: {delimiter: "-", index: 0}
      - select: {kind: Service, labelSelector: neurofold/peer=pipelines}
        fieldPaths: [spec.externalName]
        options: {delimiter: ., index: 1}
      - select: {kind: NetworkPolicy, labelSelector: neurofold/peer=pipelines}
        fieldPaths: ["spec.ingress.0.from.0.namespaceSelector.matchLabels.[kubernetes.io/metadata.name]"]
  - source: {kind: RayCluster, fieldPath: metadata.namespace}
    targets:
      - select: {kind: Service, labelSelector: neurofold/peer=ray}
        fieldPaths: [spec.externalName]
        options: {delimiter: ., index: 1}
      - select: {kind: NetworkPolicy, labelSelector: neurofold/peer=ray}
        fieldPaths: ["spec.ingress.0.from.0.namespaceSelector.matchLabels.[kubernetes.io/metadata.name]"]
