"""What a task's pod gets: resources, retries, and only the settings and secrets that it needs."""

from collections.abc import Callable

from kfp import kubernetes
from kfp.dsl import PipelineTask

from neurofold.cluster.outcomes import RETRIES
from neurofold.cluster.pod import S3_VARIABLES

Access = Callable[[PipelineTask], None]
TIMEOUT_S = 72 * 3600
CACHE_LIMIT = "100Gi"
# As k8s/components/private-ca has them.
CA_FOLDER = "/etc/neurofold/ca"
CA_VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "GIT_SSL_CAINFO", "PGSSLROOTCERT")


def _settings(task: PipelineTask, *names: str) -> None:
    kubernetes.use_config_map_as_env(task, "neurofold-settings", {name: name for name in names})


def s3(task: PipelineTask) -> None:
    ours = {usual: name for name, usual in S3_VARIABLES.items()}
    _settings(task, "NEUROFOLD_WORKSPACE")
    place = ("AWS_ENDPOINT_URL", "AWS_DEFAULT_REGION")
    kubernetes.use_config_map_as_env(task, "neurofold-settings", {key: ours[key] for key in place})
    checksums = ("AWS_REQUEST_CHECKSUM_CALCULATION", "AWS_RESPONSE_CHECKSUM_VALIDATION")
    identity = ("AWS_ENDPOINT_URL_STS", "AWS_EC2_METADATA_DISABLED")
    kubernetes.use_config_map_as_env(
        task, "neurofold-settings", {key: ours[key] for key in checksums + identity}, optional=True
    )
    keys = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
    kubernetes.use_secret_as_env(task, "neurofold-s3", {key: ours[key] for key in keys})


def answer_log(task: PipelineTask) -> None:
    _settings(task, "NEUROFOLD_ANSWER_LOG")


def mlflow(task: PipelineTask) -> None:
    _settings(task, "MLFLOW_TRACKING_URI", "NEUROFOLD_MLFLOW_UI_URL")
    task.set_env_variable("MLFLOW_TRACKING_USERNAME", "pipeline")
    kubernetes.use_secret_as_env(task, "neurofold-mlflow", {"pipeline-password": "MLFLOW_TRACKING_PASSWORD"})


def ray(task: PipelineTask) -> None:
    _settings(task, "RAY_API_SERVER_ADDRESS")
    task.set_env_variable("RAY_AUTH_MODE", "token")
    kubernetes.use_secret_as_env(task, "neurofold-ray", {"auth_token": "RAY_AUTH_TOKEN"})


def git(task: PipelineTask) -> None:
    variables = {"username": "NEUROFOLD_GIT_USERNAME", "token": "NEUROFOLD_GIT_TOKEN"}
    kubernetes.use_secret_as_env(task, "neurofold-git", variables)


def webhook(task: PipelineTask) -> None:
    kubernetes.use_secret_as_env(task, "neurofold-webhook", {"url": "NEUROFOLD_WEBHOOK_URL"})


def pod(task: PipelineTask, *access: Access, computes: bool = False) -> PipelineTask:
    """A task that `computes` works in its own pod; the others copy files or wait for Ray."""
    cpu, memory, memory_limit = ("1", "2Gi", "8Gi") if computes else ("100m", "512Mi", "2Gi")
    task.set_cpu_request(cpu).set_memory_request(memory).set_memory_limit(memory_limit)
    # KFP's cache sees neither new data behind a path nor new code in an image. The workspace sees both.
    task.set_caching_options(False)
    # The longest duration counts from the first attempt: at the default hour, a long step would get no retry.
    task.set_retry(RETRIES, backoff_duration="20s", backoff_max_duration="168h")
    # A task that hung would hold up every later run of its schedule.
    kubernetes.set_timeout(task, TIMEOUT_S)
    if computes:
        # KFP can neither request nor limit ephemeral storage, so the cache's folder has the limit.
        kubernetes.empty_dir_mount(task, "shards", "/home/neurofold/.cache", size_limit=CACHE_LIMIT)
    # Pod Security "restricted" wants this, and KFP leaves it to the task, since an image may need root.
    kubernetes.set_security_context(task, run_as_user=1000, run_as_group=1000, run_as_non_root=True)
    # The network policies admit pods by this label.
    kubernetes.add_pod_label(task, "app.kubernetes.io/name", "neurofold-pipeline")
    # Without a private certificate authority there are no such settings, and the folder is empty.
    kubernetes.use_config_map_as_volume(task, "neurofold-ca", CA_FOLDER, optional=True)
    trusted = {name: name for name in CA_VARIABLES}
    kubernetes.use_config_map_as_env(task, "neurofold-settings", trusted, optional=True)
    for grant in access:
        grant(task)
    return task
