"""All five steps."""

from neurofold.compute.parallel import shared_pool
from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.cohort import Cohort
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.register import Registration, register
from neurofold.steps.train import train
from neurofold.steps.validate import validate
from neurofold.storage.usage import recorded
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study


@recorded()
def run(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> Registration:
    """Validate, preprocess, train, evaluate and register, doing only what the workspace lacks."""
    with shared_pool(), ray_scope():
        cohort = cohort or validate(study, workspace)
        training = train(study, workspace, preprocess(study, workspace, cohort))
    evaluation = evaluate(study, workspace, training)
    return register(study, workspace, evaluation)
