# The studies that `dvc repro` runs; see docs/how-to/dvc.md. `set` holds overrides, as --set takes them.
studies:
  eeg:
    study: data/eeg/study.yaml
    data: data/eeg
    set: []
  mrs:
    study: data/mrs/study.yaml
    data: data/mrs
    set: []

# Cohorts to simulate into data/NAME. Remove an entry before you put recordings of your own there:
# DVC deletes a stage's output before it runs the stage.
simulated:
  eeg:
    preset: eeg
    options: --set simulation.subjects=40
  mrs:
    preset: mrs
    options: --set simulation.subjects=80
