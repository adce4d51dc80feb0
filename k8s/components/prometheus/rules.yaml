apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: neurofold
spec:
  groups:
    - name: neurofold
      rules:
        - alert: NeurofoldRetrainingFailed
          expr: max by (namespace, study) (neurofold_retraining_failed) == 1
          labels: {severity: warning}
          annotations:
            summary: The last retraining of {{ $labels.study }} failed. Its MLflow run has the cause.
        # For a nightly schedule. A run that finds nothing to do counts as ended.
        - alert: NeurofoldRetrainingOverdue
          expr: time() - max by (namespace, study) (neurofold_retraining_ended_timestamp_seconds) > 48 * 3600
          labels: {severity: warning}
          annotations:
            summary: No retraining of {{ $labels.study }} has ended for two days. See Kubeflow's recurring runs.
        - alert: NeurofoldRetrainingUnwatched
          expr: absent(up{job=~".*neurofold-exporter"} == 1)
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: The exporter is down or cannot read S3, so a failed retraining would raise no alert.
        # The last one that was due did not succeed, or none ever has, or none has for over a day.
        - alert: NeurofoldBackupFailed
          expr: |
            max by (namespace) (kube_cronjob_status_last_schedule_time{cronjob="neurofold-backup"})
              unless max by (namespace) (kube_cronjob_status_last_successful_time{cronjob="neurofold-backup"})
                >= max by (namespace) (kube_cronjob_status_last_schedule_time{cronjob="neurofold-backup"})
            or time() - max by (namespace) (kube_cronjob_status_last_successful_time{cronjob="neurofold-backup"})
              > 26 * 3600
          for: 1h
          labels: {severity: critical}
          annotations:
            summary: MLflow's database has no current backup. See the log of the job neurofold-backup.
        - alert: NeurofoldLogFailing
          expr: sum by (namespace) (increase(neurofold_log_failures_total[10m])) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: The model server cannot write its log of answers. Its pod's log has the cause.
        # At least five answers, a fifth of all, and twice the share of the week before.
        - alert: NeurofoldInputsOutOfRange
          expr: |
            sum by (namespace) (increase(neurofold_out_of_range_answers_total[6h])) >= 5
            and sum by (namespace) (increase(neurofold_out_of_range_answers_total[6h]))
              / sum by (namespace) (increase(neurofold_answers_total[6h])) > 0.2
            unless sum by (namespace) (increase(neurofold_out_of_range_answers_total[6h]))
              / sum by (namespace) (increase(neurofold_answers_total[6h]))
              <= 2 * sum by (namespace) (increase(neurofold_out_of_range_answers_total[7d] offset 6h))
              / sum by (namespace) (increase(neurofold_answers_total[7d] offset 6h))
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: More recordings than usual lie far outside the training data. Ask what changed at their source.
        # The tests are the monitor's own, which allow for being repeated. These rules only pass them on.
        - alert: NeurofoldAccuracyFell
          expr: max by (namespace, model, version) (neurofold_monitor_alarm{kind="accuracy"}) == 1
          labels: {severity: critical}
          annotations:
            summary: Version {{ $labels.version }} of {{ $labels.model }} makes more mistakes than in testing. See the monitor's MLflow run.
        - alert: NeurofoldInputsDrifted
          expr: max by (namespace, model, version) (neurofold_monitor_alarm{kind="drift"}) == 1
          labels: {severity: warning}
          annotations:
            summary: The inputs of version {{ $labels.version }} of {{ $labels.model }} have drifted. See the monitor's MLflow run.
        # For a weekly schedule, or a more frequent one.
        - alert: NeurofoldMonitorOverdue
          expr: time() - max by (namespace, model) (neurofold_monitor_ended_timestamp_seconds) > 8 * 24 * 3600
          labels: {severity: warning}
          annotations:
            summary: The monitor has not looked at {{ $labels.model }} for eight days, so a fault would raise no alarm.
