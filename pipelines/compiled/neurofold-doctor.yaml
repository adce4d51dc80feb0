# PIPELINE DEFINITION
# Name: neurofold-doctor
# Description: Check that tasks can use S3, MLflow and Ray, and that a failed task is retried.
# Inputs:
#    wait_s: int [Default: 900.0]
components:
  comp-doctor:
    executorLabel: exec-doctor
    inputDefinitions:
      parameters:
        wait_s:
          parameterType: NUMBER_INTEGER
    outputDefinitions:
      artifacts:
        summary:
          artifactType:
            schemaTitle: system.Markdown
            schemaVersion: 0.0.1
  comp-fail-once:
    executorLabel: exec-fail-once
    inputDefinitions:
      parameters:
        run_id:
          parameterType: STRING
deploymentSpec:
  executors:
    exec-doctor:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - doctor
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef doctor(wait_s: int, summary: Output[Markdown]) -> None:\n   \
          \ \"\"\"Try the workspace, S3, MLflow and each kind of Ray worker, with\
          \ a task's own rights.\"\"\"\n    from neurofold.cluster import tasks\n\n\
          \    tasks.doctor(wait_s, summary)\n\n"
        env:
        - name: MLFLOW_TRACKING_USERNAME
          value: pipeline
        - name: RAY_AUTH_MODE
          value: token
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 0.1
          memoryLimit: 2.147483648
          memoryRequest: 0.536870912
          resourceCpuRequest: 100m
          resourceMemoryLimit: 2Gi
          resourceMemoryRequest: 512Mi
    exec-fail-once:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - fail_once
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef fail_once(run_id: str) -> None:\n    \"\"\"Fail at the first\
          \ attempt, to show that the cluster retries.\"\"\"\n    from neurofold.cluster\
          \ import tasks\n\n    tasks.fail_once(run_id)\n\n"
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 0.1
          memoryLimit: 2.147483648
          memoryRequest: 0.536870912
          resourceCpuRequest: 100m
          resourceMemoryLimit: 2Gi
          resourceMemoryRequest: 512Mi
pipelineInfo:
  description: Check that tasks can use S3, MLflow and Ray, and that a failed task
    is retried.
  name: neurofold-doctor
root:
  dag:
    tasks:
      doctor:
        cachingOptions: {}
        componentRef:
          name: comp-doctor
        inputs:
          parameters:
            wait_s:
              componentInputParameter: wait_s
        retryPolicy:
          backoffDuration: 20s
          backoffFactor: 2.0
          backoffMaxDuration: 604800s
          maxRetryCount: 2
        taskInfo:
          name: doctor
      fail-once:
        cachingOptions: {}
        componentRef:
          name: comp-fail-once
        inputs:
          parameters:
            run_id:
              runtimeValue:
                constant: '{{$.pipeline_job_uuid}}'
        retryPolicy:
          backoffDuration: 20s
          backoffFactor: 2.0
          backoffMaxDuration: 604800s
          maxRetryCount: 2
        taskInfo:
          name: fail-once
  inputDefinitions:
    parameters:
      wait_s:
        defaultValue: 900.0
        description: How many seconds each kind of Ray worker may take to appear.
        isOptional: true
        parameterType: NUMBER_INTEGER
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
---
platforms:
  kubernetes:
    deploymentSpec:
      executors:
        exec-doctor:
          activeDeadlineSeconds: '259200'
          configMapAsEnv:
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: SSL_CERT_FILE
              envVar: SSL_CERT_FILE
            - configMapKey: REQUESTS_CA_BUNDLE
              envVar: REQUESTS_CA_BUNDLE
            - configMapKey: GIT_SSL_CAINFO
              envVar: GIT_SSL_CAINFO
            - configMapKey: PGSSLROOTCERT
              envVar: PGSSLROOTCERT
            optional: true
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: NEUROFOLD_WORKSPACE
              envVar: NEUROFOLD_WORKSPACE
            optional: false
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: AWS_ENDPOINT_URL
              envVar: NEUROFOLD_S3_ENDPOINT
            - configMapKey: AWS_DEFAULT_REGION
              envVar: NEUROFOLD_S3_REGION
            optional: false
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: AWS_REQUEST_CHECKSUM_CALCULATION
              envVar: NEUROFOLD_S3_REQUEST_CHECKSUMS
            - configMapKey: AWS_RESPONSE_CHECKSUM_VALIDATION
              envVar: NEUROFOLD_S3_RESPONSE_CHECKSUMS
            - configMapKey: AWS_ENDPOINT_URL_STS
              envVar: NEUROFOLD_S3_STS_ENDPOINT
            - configMapKey: AWS_EC2_METADATA_DISABLED
              envVar: NEUROFOLD_S3_METADATA_DISABLED
            optional: true
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: MLFLOW_TRACKING_URI
              envVar: MLFLOW_TRACKING_URI
            - configMapKey: NEUROFOLD_MLFLOW_UI_URL
              envVar: NEUROFOLD_MLFLOW_UI_URL
            optional: false
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: RAY_API_SERVER_ADDRESS
              envVar: RAY_API_SERVER_ADDRESS
            optional: false
          configMapAsVolume:
          - configMapName: neurofold-ca
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-ca
            mountPath: /etc/neurofold/ca
            optional: true
          podMetadata:
            labels:
              app.kubernetes.io/name: neurofold-pipeline
          secretAsEnv:
          - keyToEnv:
            - envVar: NEUROFOLD_S3_ACCESS_KEY
              secretKey: AWS_ACCESS_KEY_ID
            - envVar: NEUROFOLD_S3_SECRET_KEY
              secretKey: AWS_SECRET_ACCESS_KEY
            optional: false
            secretName: neurofold-s3
            secretNameParameter:
              runtimeValue:
                constant: neurofold-s3
          - keyToEnv:
            - envVar: MLFLOW_TRACKING_PASSWORD
              secretKey: pipeline-password
            optional: false
            secretName: neurofold-mlflow
            secretNameParameter:
              runtimeValue:
                constant: neurofold-mlflow
          - keyToEnv:
            - envVar: RAY_AUTH_TOKEN
              secretKey: auth_token
            optional: false
            secretName: neurofold-ray
            secretNameParameter:
              runtimeValue:
                constant: neurofold-ray
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
        exec-fail-once:
          activeDeadlineSeconds: '259200'
          configMapAsEnv:
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: SSL_CERT_FILE
              envVar: SSL_CERT_FILE
            - configMapKey: REQUESTS_CA_BUNDLE
              envVar: REQUESTS_CA_BUNDLE
            - configMapKey: GIT_SSL_CAINFO
              envVar: GIT_SSL_CAINFO
            - configMapKey: PGSSLROOTCERT
              envVar: PGSSLROOTCERT
            optional: true
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: NEUROFOLD_WORKSPACE
              envVar: NEUROFOLD_WORKSPACE
            optional: false
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: AWS_ENDPOINT_URL
              envVar: NEUROFOLD_S3_ENDPOINT
            - configMapKey: AWS_DEFAULT_REGION
              envVar: NEUROFOLD_S3_REGION
            optional: false
          - configMapName: neurofold-settings
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-settings
            keyToEnv:
            - configMapKey: AWS_REQUEST_CHECKSUM_CALCULATION
              envVar: NEUROFOLD_S3_REQUEST_CHECKSUMS
            - configMapKey: AWS_RESPONSE_CHECKSUM_VALIDATION
              envVar: NEUROFOLD_S3_RESPONSE_CHECKSUMS
            - configMapKey: AWS_ENDPOINT_URL_STS
              envVar: NEUROFOLD_S3_STS_ENDPOINT
            - configMapKey: AWS_EC2_METADATA_DISABLED
              envVar: NEUROFOLD_S3_METADATA_DISABLED
            optional: true
          configMapAsVolume:
          - configMapName: neurofold-ca
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-ca
            mountPath: /etc/neurofold/ca
            optional: true
          podMetadata:
            labels:
              app.kubernetes.io/name: neurofold-pipeline
          secretAsEnv:
          - keyToEnv:
            - envVar: NEUROFOLD_S3_ACCESS_KEY
              secretKey: AWS_ACCESS_KEY_ID
            - envVar: NEUROFOLD_S3_SECRET_KEY
              secretKey: AWS_SECRET_ACCESS_KEY
            optional: false
            secretName: neurofold-s3
            secretNameParameter:
              runtimeValue:
                constant: neurofold-s3
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
