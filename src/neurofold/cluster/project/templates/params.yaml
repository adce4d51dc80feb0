# The studies that `dvc repro` runs. DVC watches `data`; `set` holds overrides, as --set takes them.
studies:
  main:
    study: study.yaml
    data: @data
    set: @overrides
