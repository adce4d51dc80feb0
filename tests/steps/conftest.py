import pytest

from neurofold.steps.run import run
from tests.networks import DENSE_EEG


@pytest.fixture(scope="session")
def finished(simulated, workspace):
    """A small study of EEG, and the result of running it."""
    study = simulated(
        "eeg",
        *DENSE_EEG,
        "simulation={subjects: 16, duration_s: 20, effect: 3}",
        "folds.k=2",
        "gate.holdout_share=0.2",
        "model.widths=[16]",
        "training.batch_size=16",
    )
    return study, run(study, workspace)
