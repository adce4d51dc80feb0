# The group starts as a copy of the CPU workers, so the two cannot differ in settings or secrets.
- op: copy
  from: /spec/workerGroupSpecs/0
  path: /spec/workerGroupSpecs/1
- {op: replace, path: /spec/workerGroupSpecs/1/groupName, value: gpu}
# Else Ray starts these workers for their CPUs, once the others are full. Remove it if there are no others.
- {op: add, path: /spec/workerGroupSpecs/1/labels, value: {neurofold/gpu-work-only: "true"}}
- {op: replace, path: /spec/workerGroupSpecs/1/maxReplicas, value: 8}
- {op: replace, path: /spec/workerGroupSpecs/1/template/spec/containers/0/image, value: neurofold-cuda}
- op: replace
  path: /spec/workerGroupSpecs/1/template/spec/containers/0/resources
  value:
    requests: {cpu: "4", memory: 16Gi, ephemeral-storage: 20Gi, nvidia.com/gpu: "1"}
    limits: {cpu: "4", memory: 16Gi, ephemeral-storage: 100Gi, nvidia.com/gpu: "1"}
- op: add
  path: /spec/workerGroupSpecs/1/template/spec/tolerations
  value:
    - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
