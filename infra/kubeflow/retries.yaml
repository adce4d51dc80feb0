# A task's own retry count takes its policy from here. KFP's OnError would skip a non-zero exit, a kill for
# lack of memory and an eviction. The limit is 0, since it also applies to every graph around a task.
# A task that refuses its input says so in its termination message, and is not retried.
apiVersion: v1
kind: ConfigMap
metadata:
  name: workflow-controller-configmap
data:
  workflowDefaults: |
    spec:
      ttlStrategy:
        secondsAfterCompletion: 3600
      templateDefaults:
        retryStrategy:
          limit: "0"
          retryPolicy: Always
          expression: not (lastRetry.message contains 'neurofold refused its input')
