# The five steps for each study of params.yaml. Shards and weights stay in the workspace, which is keyed
# by content, so a stage that runs again repeats only the work that has changed.
stages:
  # Makes every stage stale after an upgrade of neurofold or a new decision in a table that a study names,
  # and `register` after an experiment.
  stamp:
    cmd: python -m neurofold.cluster.project.stamp
    always_changed: true
    outs:
      - results/neurofold.txt
      - results/mode.txt

  validate:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage validate ${key}
      deps:
        - ${item.data}
        - results/neurofold.txt
      params:
        - studies.${key}
        - ${item.study}:
      outs:
        - results/${key}/validate.json

  preprocess:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage preprocess ${key}
      deps:
        - ${item.data}
        - results/neurofold.txt
        - results/${key}/validate.json
      params:
        - studies.${key}
        - ${item.study}:
      outs:
        - results/${key}/preprocess.json

  train:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage train ${key}
      deps:
        - ${item.data}
        - results/neurofold.txt
        - results/${key}/preprocess.json
      params:
        - studies.${key}
        - ${item.study}:
      outs:
        - results/${key}/train.json

  evaluate:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage evaluate ${key}
      deps:
        - ${item.data}
        - results/neurofold.txt
        - results/${key}/train.json
      params:
        - studies.${key}
        - ${item.study}:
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
        - results/${key}/answers.csv:
            template: confusion
            x: predicted_class
            y: true_class
            title: Confusion matrix of the held-out answers
        - results/${key}/confusion.csv:
            template: confusion
            x: predicted
            y: actual
            title: Confusion matrix of the highest uncalibrated scores
        - results/${key}/values.csv:
            template: scatter
            x: "true"
            y: predicted
            title: Held-out predictions of a number

  register:
    foreach: ${studies}
    do:
      cmd: python -m neurofold.cluster.dvc_stage register ${key}
      deps:
        - ${item.data}
        - results/neurofold.txt
        - results/${key}/evaluate.json
        - results/mode.txt
      params:
        - studies.${key}
        - ${item.study}:
      outs:
        - results/${key}/register.json
