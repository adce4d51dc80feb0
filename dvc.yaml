# The five steps for each study of params.yaml; see docs/how-to/dvc.md. Shards and weights stay in the workspace,
# which is keyed by content, so a stage that runs again repeats only the work that has changed.
stages:
  simulate:
    foreach: ${simulated}
    do:
      cmd: neurofold simulate ${item.preset} data/${key} ${item.options}
      outs:
        - data/${key}

  validate:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage validate ${key}
      deps:
        - ${item.data}
        - ${item.study}
        - src/neurofold
      params:
        - studies.${key}
      outs:
        - results/${key}/validate.json

  preprocess:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage preprocess ${key}
      deps:
        - ${item.data}
        - ${item.study}
        - src/neurofold
        - results/${key}/validate.json
      params:
        - studies.${key}
      outs:
        - results/${key}/preprocess.json

  train:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage train ${key}
      deps:
        - ${item.data}
        - ${item.study}
        - src/neurofold
        - results/${key}/preprocess.json
      params:
        - studies.${key}
      outs:
        - results/${key}/train.json

  evaluate:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage evaluate ${key}
      deps:
        - ${item.data}
        - ${item.study}
        - src/neurofold
        - results/${key}/train.json
      params:
        - studies.${key}
      outs:
        - results/${key}/evaluate.json
        - results/${key}/report.html
      metrics:
        - results/${key}/metrics.json
      plots:
        - results/${key}/roc.csv:
            x: false_positive_rate
            y: true_positive_rate
            title: ROC over held-out predictions
        - results/${key}/confusion.csv:
            template: confusion
            x: predicted
            y: actual
            title: Confusion matrix over held-out predictions

  register:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage register ${key}
      deps:
        - ${item.data}
        - ${item.study}
        - src/neurofold
        - results/${key}/evaluate.json
      params:
        - studies.${key}
      outs:
        - results/${key}/register.json
