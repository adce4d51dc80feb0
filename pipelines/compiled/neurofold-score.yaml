# PIPELINE DEFINITION
# Name: neurofold-score
# Description: Diagnose every recording in a folder with a registered model. Fill in `model` and `data`.
# Inputs:
#    data: str
#    log: str [Default: '']
#    model: str
#    out: str [Default: '']
#    repository: str [Default: '']
#    revision: str [Default: 'HEAD']
components:
  comp-score:
    executorLabel: exec-score
    inputDefinitions:
      parameters:
        data:
          parameterType: STRING
        log:
          parameterType: STRING
        model:
          parameterType: STRING
        out:
          parameterType: STRING
        repository:
          parameterType: STRING
        revision:
          parameterType: STRING
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        predictions:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        recordings:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        summary:
          artifactType:
            schemaTitle: system.Markdown
            schemaVersion: 0.0.1
        version:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
      parameters:
        Output:
          parameterType: STRING
deploymentSpec:
  executors:
    exec-score:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - score
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef score(\n    model: str,\n    data: str,\n    repository: str,\n\
          \    revision: str,\n    out: str,\n    log: str,\n    run_id: str,\n  \
          \  version: Output[Model],\n    recordings: Output[Dataset],\n    predictions:\
          \ Output[Dataset],\n    summary: Output[Markdown],\n) -> str:\n    \"\"\"\
          Diagnose every recording in a folder. Returns the address of the results.\"\
          \"\"\n    from neurofold.cluster import tasks\n\n    named = {\"log\": log,\
          \ \"version\": version, \"recordings\": recordings}\n    return tasks.score(model,\
          \ data, repository, revision, out, run_id, predictions, summary, **named)\n\
          \n"
        env:
        - name: MLFLOW_TRACKING_USERNAME
          value: pipeline
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 1.0
          memoryLimit: 8.589934592
          memoryRequest: 2.147483648
          resourceCpuRequest: '1'
          resourceMemoryLimit: 8Gi
          resourceMemoryRequest: 2Gi
pipelineInfo:
  description: Diagnose every recording in a folder with a registered model. Fill
    in `model` and `data`.
  name: neurofold-score
root:
  dag:
    tasks:
      score:
        cachingOptions: {}
        componentRef:
          name: comp-score
        inputs:
          parameters:
            data:
              componentInputParameter: data
            log:
              componentInputParameter: log
            model:
              componentInputParameter: model
            out:
              componentInputParameter: out
            repository:
              componentInputParameter: repository
            revision:
              componentInputParameter: revision
            run_id:
              runtimeValue:
                constant: '{{$.pipeline_job_uuid}}'
        retryPolicy:
          backoffDuration: 20s
          backoffFactor: 2.0
          backoffMaxDuration: 604800s
          maxRetryCount: 2
        taskInfo:
          name: score
  inputDefinitions:
    parameters:
      data:
        description: 'Required. A folder, manifest or table of spectra: a path in
          the repository, or an s3:// address.'
        parameterType: STRING
      log:
        defaultValue: ''
        description: The s3:// prefix of a log of answers, to which these are added
          for the monitor. Empty means none.
        isOptional: true
        parameterType: STRING
      model:
        description: Required. NAME (its champion), NAME@ALIAS or NAME/VERSION.
        parameterType: STRING
      out:
        defaultValue: ''
        description: An s3:// prefix for the results. Empty means scores/RUN_ID in
          the workspace.
        isOptional: true
        parameterType: STRING
      repository:
        defaultValue: ''
        description: The Git address of a DVC repository. Required, unless all data
          is at s3:// addresses.
        isOptional: true
        parameterType: STRING
      revision:
        defaultValue: HEAD
        description: The repository's branch, tag or commit. HEAD is the default branch.
        isOptional: true
        parameterType: STRING
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
---
platforms:
  kubernetes:
    deploymentSpec:
      executors:
        exec-score:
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
          configMapAsVolume:
          - configMapName: neurofold-ca
            configMapNameParameter:
              runtimeValue:
                constant: neurofold-ca
            mountPath: /etc/neurofold/ca
            optional: true
          emptyDirMounts:
          - mountPath: /home/neurofold/.cache
            sizeLimit: 100Gi
            volumeName: shards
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
            - envVar: NEUROFOLD_GIT_USERNAME
              secretKey: username
            - envVar: NEUROFOLD_GIT_TOKEN
              secretKey: token
            optional: false
            secretName: neurofold-git
            secretNameParameter:
              runtimeValue:
                constant: neurofold-git
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
