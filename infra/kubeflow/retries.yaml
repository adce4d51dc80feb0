# Every pod of a run takes its retry policy from here, and KFP's drivers also their limit. KFP's OnError would
# skip a non-zero exit, a kill for lack of memory and an eviction. The expression rules out two failures:
# that of a graph around a task, which would multiply the attempts and, unlike a pod's, has no message;
# and that of a task which refuses its input, and says so in its termination message.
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
          limit: "2"
          retryPolicy: Always
          expression: lastRetry.message != '' and not (lastRetry.message contains 'neurofold refused its input')
