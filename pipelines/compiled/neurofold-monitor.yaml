# PIPELINE DEFINITION
# Name: neurofold-monitor
# Description: Look for drift and falling accuracy in a served model's answers. Fill in `model`, and `labels` for accuracy. With `study`, an alarm starts a retraining.
# Inputs:
#    by: str [Default: 'week']
#    data: str [Default: '']
#    event: str [Default: '']
#    labels: str [Default: '']
#    log: str [Default: '']
#    model: str
#    overrides: list [Default: []]
#    promotion: str [Default: '']
#    repository: str [Default: '']
#    revision: str [Default: 'HEAD']
#    started_by: str [Default: '']
#    study: str [Default: '']
#    target: str [Default: '']
#    wait_days: int [Default: 0.0]
components:
  comp-check-changes:
    executorLabel: exec-check-changes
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
        decision:
          artifactType:
            schemaTitle: system.Markdown
            schemaVersion: 0.0.1
      parameters:
        Output:
          parameterType: BOOLEAN
  comp-condition-2:
    dag:
      tasks:
        check-changes:
          cachingOptions: {}
          componentRef:
            name: comp-check-changes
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
            name: check-changes
        condition-3:
          componentRef:
            name: comp-condition-3
          dependentTasks:
          - check-changes
          - fetch
          inputs:
            artifacts:
              pipelinechannel--fetch-recordings:
                taskOutputArtifact:
                  outputArtifactKey: recordings
                  producerTask: fetch
            parameters:
              pipelinechannel--check-changes-Output:
                taskOutputParameter:
                  outputParameterKey: Output
                  producerTask: check-changes
              pipelinechannel--monitor-Output:
                componentInputParameter: pipelinechannel--monitor-Output
          taskInfo:
            name: changed
          triggerPolicy:
            condition: inputs.parameter_values['pipelinechannel--check-changes-Output']
              == true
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
                componentInputParameter: pipelinechannel--monitor-name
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
    inputDefinitions:
      parameters:
        pipelinechannel--data:
          parameterType: STRING
        pipelinechannel--event:
          parameterType: STRING
        pipelinechannel--monitor-Output:
          parameterType: BOOLEAN
        pipelinechannel--monitor-name:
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
  comp-condition-3:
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
          inputs:
            artifacts:
              recordings:
                componentInputArtifact: pipelinechannel--fetch-recordings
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
      artifacts:
        pipelinechannel--fetch-recordings:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        pipelinechannel--check-changes-Output:
          parameterType: BOOLEAN
        pipelinechannel--monitor-Output:
          parameterType: BOOLEAN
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
        condition-2:
          componentRef:
            name: comp-condition-2
          dependentTasks:
          - monitor
          inputs:
            parameters:
              pipelinechannel--data:
                componentInputParameter: pipelinechannel--data
              pipelinechannel--event:
                componentInputParameter: pipelinechannel--event
              pipelinechannel--monitor-Output:
                taskOutputParameter:
                  outputParameterKey: Output
                  producerTask: monitor
              pipelinechannel--monitor-name:
                taskOutputParameter:
                  outputParameterKey: name
                  producerTask: monitor
              pipelinechannel--overrides:
                componentInputParameter: pipelinechannel--overrides
              pipelinechannel--promotion:
                componentInputParameter: pipelinechannel--promotion
              pipelinechannel--repository:
                componentInputParameter: pipelinechannel--repository
              pipelinechannel--revision:
                componentInputParameter: pipelinechannel--revision
              pipelinechannel--started_by:
                componentInputParameter: pipelinechannel--started_by
              pipelinechannel--study:
                componentInputParameter: pipelinechannel--study
              pipelinechannel--target:
                componentInputParameter: pipelinechannel--target
          taskInfo:
            name: alarm
          triggerPolicy:
            condition: inputs.parameter_values['pipelinechannel--monitor-Output']
              == true
        monitor:
          cachingOptions: {}
          componentRef:
            name: comp-monitor
          inputs:
            parameters:
              by:
                componentInputParameter: pipelinechannel--by
              labels:
                componentInputParameter: pipelinechannel--labels
              log:
                componentInputParameter: pipelinechannel--log
              model:
                componentInputParameter: pipelinechannel--model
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
              wait_days:
                componentInputParameter: pipelinechannel--wait_days
          retryPolicy:
            backoffDuration: 20s
            backoffFactor: 2.0
            backoffMaxDuration: 604800s
            maxRetryCount: 2
          taskInfo:
            name: monitor
    inputDefinitions:
      parameters:
        pipelinechannel--by:
          parameterType: STRING
        pipelinechannel--data:
          parameterType: STRING
        pipelinechannel--event:
          parameterType: STRING
        pipelinechannel--labels:
          parameterType: STRING
        pipelinechannel--log:
          parameterType: STRING
        pipelinechannel--model:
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
        pipelinechannel--wait_days:
          parameterType: NUMBER_INTEGER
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
  comp-monitor:
    executorLabel: exec-monitor
    inputDefinitions:
      parameters:
        by:
          parameterType: STRING
        labels:
          parameterType: STRING
        log:
          parameterType: STRING
        model:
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
        wait_days:
          parameterType: NUMBER_INTEGER
    outputDefinitions:
      artifacts:
        answers:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        metrics:
          artifactType:
            schemaTitle: system.Metrics
            schemaVersion: 0.0.1
        report:
          artifactType:
            schemaTitle: system.HTML
            schemaVersion: 0.0.1
        version:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
      parameters:
        Output:
          parameterType: BOOLEAN
        name:
          parameterType: STRING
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
    exec-check-changes:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - check_changes
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef check_changes(recordings: Input[Dataset], run_id: str, decision:\
          \ Output[Markdown]) -> bool:\n    \"\"\"Whether data, study or code has\
          \ changed since the model was last trained.\"\"\"\n    from neurofold.cluster\
          \ import artifacts, tasks\n\n    return tasks.check_changes(artifacts.plan_of(recordings),\
          \ run_id, decision)\n\n"
        env:
        - name: MLFLOW_TRACKING_USERNAME
          value: pipeline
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
    exec-monitor:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - monitor
        - --disable_artifact_previews
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef monitor(\n    model: str,\n    log: str,\n    labels: str,\n\
          \    by: str,\n    wait_days: int,\n    repository: str,\n    revision:\
          \ str,\n    study: str,\n    started_by: str,\n    run_id: str,\n    version:\
          \ Output[Model],\n    answers: Output[Dataset],\n    metrics: Output[Metrics],\n\
          \    report: Output[HTML],\n) -> NamedTuple(\"Outputs\", [(\"Output\", bool),\
          \ (\"name\", str)]):\n    \"\"\"Review a model's answers. Returns whether\
          \ to retrain it, and its name.\"\"\"\n    from neurofold.cluster import\
          \ tasks\n\n    source = (model, log, labels, by, wait_days, repository,\
          \ revision)\n    return tasks.monitor(*source, study, started_by, run_id,\
          \ version, answers, metrics, report)\n\n"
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
  description: Look for drift and falling accuracy in a served model's answers. Fill
    in `model`, and `labels` for accuracy. With `study`, an alarm starts a retraining.
  name: neurofold-monitor
root:
  dag:
    tasks:
      exit-handler-1:
        componentRef:
          name: comp-exit-handler-1
        inputs:
          parameters:
            pipelinechannel--by:
              componentInputParameter: by
            pipelinechannel--data:
              componentInputParameter: data
            pipelinechannel--event:
              componentInputParameter: event
            pipelinechannel--labels:
              componentInputParameter: labels
            pipelinechannel--log:
              componentInputParameter: log
            pipelinechannel--model:
              componentInputParameter: model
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
            pipelinechannel--wait_days:
              componentInputParameter: wait_days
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
      by:
        defaultValue: week
        description: 'The period of the figures: week or month.'
        isOptional: true
        parameterType: STRING
      data:
        defaultValue: ''
        description: 'The recordings to retrain on, unless the study has a data.path:
          a path in the repository, or an s3:// address.'
        isOptional: true
        parameterType: STRING
      event:
        defaultValue: ''
        description: 'Where `target` is a time: the column that says whether the event
          came, or follow-up ended.'
        isOptional: true
        parameterType: STRING
      labels:
        defaultValue: ''
        description: 'A table of later diagnoses, with `id` or `case` and the target''s
          column: a path in the repository, or an s3:// address.'
        isOptional: true
        parameterType: STRING
      log:
        defaultValue: ''
        description: The s3:// prefix of the log of answers. Empty means the model
          server's.
        isOptional: true
        parameterType: STRING
      model:
        description: Required. NAME (all its versions), NAME@ALIAS or NAME/VERSION.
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
        defaultValue: ''
        description: 'What to train while an alarm stands, if anything changed. Empty
          only watches. A study file in the repository, a study''s YAML text, or a
          preset: eeg, eeg-blend, eeg-classic, epileptogenesis, epileptogenesis-fft,
          epileptogenesis-forecast, epileptogenesis-staging, events, focus, focus-entropy,
          focus-pu, mrs, mrs-blend, mrs-classic, pathology, seizures, seizures-rodent,
          spikes, tumor-distilled, tumor-mil.'
        isOptional: true
        parameterType: STRING
      target:
        defaultValue: ''
        description: 'The column to predict: classes, a number or a time in the manifest,
          or a number over time in the tables of events. Empty means the study''s,
          which is usually `label`.'
        isOptional: true
        parameterType: STRING
      wait_days:
        defaultValue: 0.0
        description: How long labels take to come in. The alarm of accuracy waits
          that long.
        isOptional: true
        parameterType: NUMBER_INTEGER
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
---
platforms:
  kubernetes:
    deploymentSpec:
      executors:
        exec-check-changes:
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
        exec-monitor:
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
            - configMapKey: NEUROFOLD_ANSWER_LOG
              envVar: NEUROFOLD_ANSWER_LOG
            optional: false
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
