# What Argo's executor and KFP's driver and launcher need. The release also lets a task read every secret,
# and create or enter any pod.
- op: replace
  path: /rules
  value:
    - {apiGroups: [argoproj.io], resources: [workflowtaskresults], verbs: [create, patch]}
    - {apiGroups: [argoproj.io], resources: [workflows], verbs: [get]}
    # A task reads its own pod, whose name is not known beforehand.
    - {apiGroups: [""], resources: [pods], verbs: [get]}
    - {apiGroups: [""], resources: [configmaps], resourceNames: [kfp-launcher], verbs: [get]}
    - {apiGroups: [""], resources: [secrets], resourceNames: [mlpipeline-minio-artifact], verbs: [get]}
