# PIPELINE DEFINITION
# Name: neurofold-adapt
# Description: Make a version of a registered model for one site, with or without labels. Fill in `model` and `data`.
# Inputs:
#    data: str
#    model: str
#    overrides: list [Default: []]
#    prevalence: list [Default: []]
#    repository: str [Default: '']
#    revision: str [Default: 'HEAD']
#    site: str [Default: '']
#    started_by: str [Default: '']
#    unrelated_ids: bool [Default: False]
components:
  comp-adapt:
    executorLabel: exec-adapt
    inputDefinitions:
      parameters:
        data:
          parameterType: STRING
        model:
          parameterType: STRING
        overrides:
          parameterType: LIST
        prevalence:
          parameterType: LIST
        repository:
          parameterType: STRING
        revision:
          parameterType: STRING
        site:
          parameterType: STRING
        started_by:
          parameterType: STRING
        unrelated_ids:
          parameterType: BOOLEAN
    outputDefinitions:
      artifacts:
        metrics:
          artifactType:
            schemaTitle: system.Metrics
            schemaVersion: 0.0.1
        recordings:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        report:
          artifactType:
            schemaTitle: system.HTML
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
    exec-adapt:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - adapt
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef adapt(\n    model: str,\n    data: str,\n    repository: str,\n\
          \    revision: str,\n    overrides: list,\n    unrelated_ids: bool,\n  \
          \  site: str,\n    prevalence: list,\n    started_by: str,\n    version:\
          \ Output[Model],\n    recordings: Output[Dataset],\n    metrics: Output[Metrics],\n\
          \    summary: Output[Markdown],\n    report: Output[HTML],\n) -> str:\n\
          \    \"\"\"Adapt a model to a site, register the version and apply the gate.\
          \ Returns NAME/VERSION.\"\"\"\n    from neurofold.cluster import tasks\n\
          \n    outputs = {\"version\": version, \"recordings\": recordings, \"metrics\"\
          : metrics}\n    outputs |= {\"summary\": summary, \"report\": report}\n\
          \    return tasks.adapt(\n        model, data, repository, revision, overrides,\
          \ unrelated_ids, site, prevalence, started_by, outputs\n    )\n\n"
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
  description: Make a version of a registered model for one site, with or without
    labels. Fill in `model` and `data`.
  name: neurofold-adapt
root:
  dag:
    tasks:
      adapt:
        cachingOptions: {}
        componentRef:
          name: comp-adapt
        inputs:
          parameters:
            data:
              componentInputParameter: data
            model:
              componentInputParameter: model
            overrides:
              componentInputParameter: overrides
            prevalence:
              componentInputParameter: prevalence
            repository:
              componentInputParameter: repository
            revision:
              componentInputParameter: revision
            site:
              componentInputParameter: site
            started_by:
              componentInputParameter: started_by
            unrelated_ids:
              componentInputParameter: unrelated_ids
        retryPolicy:
          backoffDuration: 20s
          backoffFactor: 2.0
          backoffMaxDuration: 604800s
          maxRetryCount: 2
        taskInfo:
          name: adapt
  inputDefinitions:
    parameters:
      data:
        description: 'Required. A folder, manifest or table of spectra: a path in
          the repository, or an s3:// address.'
        parameterType: STRING
      model:
        description: Required. NAME (its champion), NAME@ALIAS or NAME/VERSION.
        parameterType: STRING
      overrides:
        defaultValue: []
        description: Keys under data, labels or validation, each as key=value.
        isOptional: true
        parameterType: LIST
      prevalence:
        defaultValue: []
        description: The share of the positive class at the site, as [0.3], or of
          each, as ["ad=0.3", "ftd=0.1"].
        isOptional: true
        parameterType: LIST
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
      site:
        defaultValue: ''
        description: The site's name. Empty means that of the cohort's folder. The
          new version is of MODEL-at-SITE.
        isOptional: true
        parameterType: STRING
      started_by:
        defaultValue: ''
        description: Your MLflow account, since Kubeflow does not tell a run who started
          it. It is recorded on the MLflow run, and cannot approve a version of that
          run.
        isOptional: true
        parameterType: STRING
      unrelated_ids:
        defaultValue: false
        description: The cohort numbers its own subjects, so an id that the model
          trained on means nothing.
        isOptional: true
        parameterType: BOOLEAN
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
---
platforms:
  kubernetes:
    deploymentSpec:
      executors:
        exec-adapt:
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
          - keyToEnv:
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
