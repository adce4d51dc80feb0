"""All five steps."""

from neurofold.data.cohort import Cohort
from neurofold.data.workspace import Workspace
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.register import Registration, register
from neurofold.steps.train import train
from neurofold.study.schema import Study
from neurofold.training.cluster import ray_scope


def run(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> Registration:
    """Validate, preprocess, train, evaluate and register, doing only what the workspace lacks."""
    with ray_scope():
        training = train(study, workspace, preprocess(study, workspace, cohort))
    return register(study, workspace, evaluate(study, workspace, training))
