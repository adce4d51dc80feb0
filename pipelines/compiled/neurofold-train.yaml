# PIPELINE DEFINITION
# Name: neurofold-train
# Description: Validate, preprocess, train, evaluate and register a study of EEG or MR spectra. Fill in `data`, and `repository` unless the data is on S3.
# Inputs:
#    data: str [Default: '']
#    event: str [Default: '']
#    name: str [Default: '']
#    overrides: list [Default: []]
#    promotion: str [Default: '']
#    repository: str [Default: '']
#    revision: str [Default: 'HEAD']
#    started_by: str [Default: '']
#    study: str [Default: 'eeg']
#    target: str [Default: '']
components:
  comp-evaluate:
    executorLabel: exec-evaluate
    inputDefinitions:
      artifacts:
        model:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
      parameters:
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        confusion:
          artifactType:
            schemaTitle: system.ClassificationMetrics
            schemaVersion: 0.0.1
        metrics:
          artifactType:
            schemaTitle: system.Metrics
            schemaVersion: 0.0.1
        report:
          artifactType:
            schemaTitle: system.HTML
            schemaVersion: 0.0.1
        roc:
          artifactType:
            schemaTitle: system.ClassificationMetrics
            schemaVersion: 0.0.1
  comp-exit-handler-1:
    dag:
      tasks:
        evaluate:
          cachingOptions: {}
          componentRef:
            name: comp-evaluate
          dependentTasks:
          - train
          inputs:
            artifacts:
              model:
                taskOutputArtifact:
                  outputArtifactKey: model
                  producerTask: train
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
            name: evaluate
        fetch:
          cachingOptions: {}
          componentRef:
            name: comp-fetch
          inputs:
            parameters:
              data:
                componentInputParameter: pipelinechannel--data
              event:
                componentInputParameter: pipelinechannel--event
              name:
                componentInputParameter: pipelinechannel--name
              overrides:
                componentInputParameter: pipelinechannel--overrides
              promotion:
                componentInputParameter: pipelinechannel--promotion
              repository:
                componentInputParameter: pipelinechannel--repository
              revision:
                componentInputParameter: pipelinechannel--revision
              run_id:
                runtimeValue:
                  constant: '{{$.pipeline_job_uuid}}'
              started_by:
                componentInputParameter: pipelinechannel--started_by
              study:
                componentInputParameter: pipelinechannel--study
              target:
                componentInputParameter: pipelinechannel--target
          retryPolicy:
            backoffDuration: 20s
            backoffFactor: 2.0
            backoffMaxDuration: 604800s
            maxRetryCount: 2
          taskInfo:
            name: fetch
        preprocess:
          cachingOptions: {}
          componentRef:
            name: comp-preprocess
          dependentTasks:
          - validate
          inputs:
            artifacts:
              cohort:
                taskOutputArtifact:
                  outputArtifactKey: cohort
                  producerTask: validate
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
            name: preprocess
        register:
          cachingOptions: {}
          componentRef:
            name: comp-register
          dependentTasks:
          - evaluate
          - train
          inputs:
            artifacts:
              model:
                taskOutputArtifact:
                  outputArtifactKey: model
                  producerTask: train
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
            name: register
        train:
          cachingOptions: {}
          componentRef:
            name: comp-train
          dependentTasks:
          - preprocess
          inputs:
            artifacts:
              shards:
                taskOutputArtifact:
                  outputArtifactKey: shards
                  producerTask: preprocess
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
            name: train
        validate:
          cachingOptions: {}
          componentRef:
            name: comp-validate
          dependentTasks:
          - fetch
          inputs:
            artifacts:
              recordings:
                taskOutputArtifact:
                  outputArtifactKey: recordings
                  producerTask: fetch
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
            name: validate
    inputDefinitions:
      parameters:
        pipelinechannel--data:
          parameterType: STRING
        pipelinechannel--event:
          parameterType: STRING
        pipelinechannel--name:
          parameterType: STRING
        pipelinechannel--overrides:
          parameterType: LIST
        pipelinechannel--promotion:
          parameterType: STRING
        pipelinechannel--repository:
          parameterType: STRING
        pipelinechannel--revision:
          parameterType: STRING
        pipelinechannel--started_by:
          parameterType: STRING
        pipelinechannel--study:
          parameterType: STRING
        pipelinechannel--target:
          parameterType: STRING
  comp-fetch:
    executorLabel: exec-fetch
    inputDefinitions:
      parameters:
        data:
          parameterType: STRING
        event:
          parameterType: STRING
        name:
          parameterType: STRING
        overrides:
          parameterType: LIST
        promotion:
          parameterType: STRING
        repository:
          parameterType: STRING
        revision:
          parameterType: STRING
        run_id:
          parameterType: STRING
        started_by:
          parameterType: STRING
        study:
          parameterType: STRING
        target:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        recordings:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
  comp-preprocess:
    executorLabel: exec-preprocess
    inputDefinitions:
      artifacts:
        cohort:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        shards:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
  comp-record-failure:
    executorLabel: exec-record-failure
    inputDefinitions:
      parameters:
        retraining:
          parameterType: BOOLEAN
        run_id:
          parameterType: STRING
        status:
          isOptional: true
          parameterType: TASK_FINAL_STATUS
  comp-register:
    executorLabel: exec-register
    inputDefinitions:
      artifacts:
        model:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
      parameters:
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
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
  comp-train:
    executorLabel: exec-train
    inputDefinitions:
      artifacts:
        shards:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        model:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
  comp-validate:
    executorLabel: exec-validate
    inputDefinitions:
      artifacts:
        recordings:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        run_id:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        cohort:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        summary:
          artifactType:
            schemaTitle: system.Markdown
            schemaVersion: 0.0.1
deploymentSpec:
  executors:
    exec-evaluate:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - evaluate
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef evaluate(\n    model: Input[Model],\n    run_id: str,\n    metrics:\
          \ Output[Metrics],\n    roc: Output[ClassificationMetrics],\n    confusion:\
          \ Output[ClassificationMetrics],\n    report: Output[HTML],\n) -> None:\n\
          \    \"\"\"Score the held-out predictions and write the report.\"\"\"\n\
          \    from neurofold.cluster import artifacts, tasks\n\n    tasks.evaluate(artifacts.plan_of(model),\
          \ run_id, metrics, roc, confusion, report)\n\n"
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
    exec-fetch:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - fetch
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef fetch(\n    study: str,\n    data: str,\n    repository: str,\n\
          \    revision: str,\n    overrides: list,\n    name: str,\n    promotion:\
          \ str,\n    target: str,\n    event: str,\n    started_by: str,\n    run_id:\
          \ str,\n    recordings: Output[Dataset],\n) -> None:\n    \"\"\"Settle the\
          \ study, and put its data at a DVC revision on S3.\"\"\"\n    from neurofold.cluster\
          \ import tasks\n\n    form = {\"name\": name, \"promotion\": promotion,\
          \ \"target\": target, \"event\": event, \"started_by\": started_by}\n  \
          \  tasks.fetch(study, data, repository, revision, overrides, run_id, recordings=recordings,\
          \ **form)\n\n"
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 0.1
          memoryLimit: 2.147483648
          memoryRequest: 0.536870912
          resourceCpuRequest: 100m
          resourceMemoryLimit: 2Gi
          resourceMemoryRequest: 512Mi
    exec-preprocess:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - preprocess
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef preprocess(cohort: Input[Dataset], run_id: str, shards: Output[Dataset])\
          \ -> None:\n    \"\"\"Turn new recordings into shards, as a job on the Ray\
          \ cluster.\"\"\"\n    from neurofold.cluster import artifacts, tasks\n\n\
          \    tasks.on_ray(\"preprocess\", artifacts.plan_of(cohort), run_id)\n \
          \   artifacts.derive(shards, cohort)\n\n"
        env:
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
    exec-record-failure:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - record_failure
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef record_failure(run_id: str, retraining: bool, status: PipelineTaskFinalStatus)\
          \ -> None:\n    \"\"\"Note how a retraining ended. After a failure, leave\
          \ a failed MLflow run with the cause.\"\"\"\n    from neurofold.cluster\
          \ import tasks\n\n    tasks.record_failure(run_id, status.state, status.error_message,\
          \ retraining)\n\n"
        env:
        - name: MLFLOW_TRACKING_USERNAME
          value: pipeline
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 0.1
          memoryLimit: 2.147483648
          memoryRequest: 0.536870912
          resourceCpuRequest: 100m
          resourceMemoryLimit: 2Gi
          resourceMemoryRequest: 512Mi
    exec-register:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - register
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef register(model: Input[Model], run_id: str, version: Output[Model],\
          \ summary: Output[Markdown]) -> str:\n    \"\"\"Register a model version\
          \ and apply the gate. Returns NAME/VERSION.\"\"\"\n    from neurofold.cluster\
          \ import artifacts, tasks\n\n    registered = tasks.register(artifacts.plan_of(model),\
          \ run_id, summary)\n    artifacts.derive(version, model, model=registered)\n\
          \    return registered\n\n"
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
    exec-train:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - train
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef train(shards: Input[Dataset], run_id: str, model: Output[Model])\
          \ -> None:\n    \"\"\"Train the folds and the final model in parallel, as\
          \ a job on the Ray cluster.\"\"\"\n    from neurofold.cluster import artifacts,\
          \ tasks\n\n    tasks.on_ray(\"train\", artifacts.plan_of(shards), run_id)\n\
          \    artifacts.derive(model, shards)\n\n"
        env:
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
    exec-validate:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - validate
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef validate(\n    recordings: Input[Dataset], run_id: str, cohort:\
          \ Output[Dataset], summary: Output[Markdown]\n) -> None:\n    \"\"\"Check\
          \ every recording, before any training.\"\"\"\n    from neurofold.cluster\
          \ import artifacts, tasks\n\n    facts = tasks.validate(artifacts.plan_of(recordings),\
          \ run_id, summary)\n    artifacts.derive(cohort, recordings, **facts)\n\n"
        env:
        - name: RAY_AUTH_MODE
          value: token
        image: localhost/neurofold:cpu
        resources:
          cpuRequest: 1.0
          memoryLimit: 8.589934592
          memoryRequest: 2.147483648
          resourceCpuRequest: '1'
          resourceMemoryLimit: 8Gi
          resourceMemoryRequest: 2Gi
pipelineInfo:
  description: Validate, preprocess, train, evaluate and register a study of EEG or
    MR spectra. Fill in `data`, and `repository` unless the data is on S3.
  name: neurofold-train
root:
  dag:
    tasks:
      exit-handler-1:
        componentRef:
          name: comp-exit-handler-1
        inputs:
          parameters:
            pipelinechannel--data:
              componentInputParameter: data
            pipelinechannel--event:
              componentInputParameter: event
            pipelinechannel--name:
              componentInputParameter: name
            pipelinechannel--overrides:
              componentInputParameter: overrides
            pipelinechannel--promotion:
              componentInputParameter: promotion
            pipelinechannel--repository:
              componentInputParameter: repository
            pipelinechannel--revision:
              componentInputParameter: revision
            pipelinechannel--started_by:
              componentInputParameter: started_by
            pipelinechannel--study:
              componentInputParameter: study
            pipelinechannel--target:
              componentInputParameter: target
        taskInfo:
          name: exit-handler-1
      record-failure:
        cachingOptions: {}
        componentRef:
          name: comp-record-failure
        dependentTasks:
        - exit-handler-1
        inputs:
          parameters:
            retraining:
              runtimeValue:
                constant: false
            run_id:
              runtimeValue:
                constant: '{{$.pipeline_job_uuid}}'
            status:
              taskFinalStatus:
                producerTask: exit-handler-1
        retryPolicy:
          backoffDuration: 20s
          backoffFactor: 2.0
          backoffMaxDuration: 604800s
          maxRetryCount: 2
        taskInfo:
          name: record-failure
        triggerPolicy:
          strategy: ALL_UPSTREAM_TASKS_COMPLETED
  inputDefinitions:
    parameters:
      data:
        defaultValue: ''
        description: 'Required, unless the study has a data.path, which no preset
          has. The recordings: a path in the repository, or an s3:// address.'
        isOptional: true
        parameterType: STRING
      event:
        defaultValue: ''
        description: 'Where `target` is a time: the column that says whether the event
          came, or follow-up ended.'
        isOptional: true
        parameterType: STRING
      name:
        defaultValue: ''
        description: The registered model that gets the new version. Empty means the
          study's name, or for a preset PRESET-FOLDER, and -TARGET if that is given.
        isOptional: true
        parameterType: STRING
      overrides:
        defaultValue: []
        description: Changes to the study, such as ["training.epochs=50", "compute.gpus_per_fold=0.5"].
        isOptional: true
        parameterType: LIST
      promotion:
        defaultValue: ''
        description: 'auto: the gate may make the version champion. manual: it stays
          challenger. Empty means the study''s choice. The model''s policy holds either
          way.'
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
      started_by:
        defaultValue: ''
        description: Your MLflow account, since Kubeflow does not tell a run who started
          it. It is recorded on the MLflow run, and cannot approve a version of that
          run.
        isOptional: true
        parameterType: STRING
      study:
        defaultValue: eeg
        description: 'A study file in the repository, a study''s YAML text, or a preset:
          eeg, eeg-blend, eeg-classic, epileptogenesis, epileptogenesis-fft, epileptogenesis-forecast,
          epileptogenesis-staging, events, focus, focus-entropy, focus-pu, mrs, mrs-blend,
          mrs-classic, pathology, seizures, seizures-rodent, spikes, tumor-distilled,
          tumor-mil.'
        isOptional: true
        parameterType: STRING
      target:
        defaultValue: ''
        description: 'The column to predict: classes, a number or a time in the manifest,
          or a number over time in the tables of events. Empty means the study''s,
          which is usually `label`.'
        isOptional: true
        parameterType: STRING
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
---
platforms:
  kubernetes:
    deploymentSpec:
      executors:
        exec-evaluate:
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
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
          - keyToEnv:
            - envVar: MLFLOW_TRACKING_PASSWORD
              secretKey: pipeline-password
            optional: false
            secretName: neurofold-mlflow
            secretNameParameter:
              runtimeValue:
                constant: neurofold-mlflow
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
        exec-fetch:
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
          - keyToEnv:
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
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
        exec-preprocess:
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
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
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
        exec-record-failure:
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
        exec-register:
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
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
          - keyToEnv:
            - envVar: MLFLOW_TRACKING_PASSWORD
              secretKey: pipeline-password
            optional: false
            secretName: neurofold-mlflow
            secretNameParameter:
              runtimeValue:
                constant: neurofold-mlflow
          securityContext:
            runAsGroup: '1000'
            runAsNonRoot: true
            runAsUser: '1000'
        exec-train:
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
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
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
        exec-validate:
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
            - envVar: NEUROFOLD_WEBHOOK_URL
              secretKey: url
            optional: false
            secretName: neurofold-webhook
            secretNameParameter:
              runtimeValue:
                constant: neurofold-webhook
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
