"""What running on Kubeflow adds to the five steps: data revisions, Ray jobs and the Pipelines API."""
