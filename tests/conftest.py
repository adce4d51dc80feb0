import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from neurofold._internal.offline import stay_offline
from neurofold._internal.process import claim_process
from neurofold.cli.app import main
from tests.networks import DENSE_MRS

stay_offline()
claim_process()
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "NEUROFOLD_WORKSPACE"):
    os.environ.pop(name, None)
# Keeps Ray on loopback; it reads this on import.
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

INLINE, ANY_MODEL = "compute.backend=inline", "gate.beat_chance=false"
"""For tests that patch this process, and for those that need a champion from a handful of subjects."""
QUICK = (INLINE, ANY_MODEL)
SMALL_DETECTOR = (
    "simulation={subjects: 4, duration_s: 240, rate_hz: 128, events: 5, event_s: [4, 8], snr: [3, 5]}",
    "model={name: detector, trees: 20, depth: 3, inner_folds: 2}",
    "folds.k=2",
)
WITHOUT_PIXELS = tuple(
    f"tests/{start}"
    for start in (
        "api/",
        "cli/",
        "compute/",
        "data/",
        "evaluation/",
        "faults/",
        "formats/",
        "models/",
        "registry/",
        "report/paper/test_whole",
        "report/test_methods",
        "simulate/",
        "steps/forgetting/",
        "steps/test_clean",
        "steps/test_decisions",
        "steps/test_events",
        "steps/test_every_kind",
        "storage/",
        "study/",
        "targets/",
        "test_docs",
        "training/",
    )
)


def leave_undrawn(patch):
    patch.setattr("neurofold.report.page.png", lambda figure, simulated: b"")
    patch.setattr("neurofold.report.page.save_figure", lambda figure, stem, simulated: b"")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is no part of the project."""
    folder = Path(os.environ.get("NEUROFOLD_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("the public test data is absent; point NEUROFOLD_TEST_DATA at it")
    return folder


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    """One workspace for all tests, since creating MLflow's tables takes seconds. Give each study a name."""
    from neurofold.storage.workspace import Workspace

    return Workspace(tmp_path_factory.mktemp("workspace"))


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """`simulated(preset, "key=value", ...)` writes a cohort, and gives its study.

    It keeps the preset's gate and back end, except that a study which would start Ray runs inline.
    """
    from neurofold.simulate.cohort import simulate
    from neurofold.study.load import load_study

    def make(preset, *overrides):
        folder = tmp_path_factory.mktemp(preset)
        asked = load_study(preset, overrides=overrides)
        backend = [] if asked.compute.backend == "auto" and asked.model.is_cheap() else [INLINE]
        return load_study(str(simulate(preset, folder, [f"name={folder.name}", *backend, *overrides])))

    return make


@pytest.fixture(scope="session")
def tiny_study(simulated):
    """The smallest study that has all five steps, to inject faults into."""
    small = ("simulation={subjects: 16, spectra_mean: 3, spectra_sd: 1}", "folds.k=2", "gate.minimum={}")
    return simulated(
        "mrs",
        *QUICK,
        *DENSE_MRS,
        *small,
        "training.epochs=4",
        "compute.checkpoint_s=0",
        "evaluation.analyses=[]",
    )


@pytest.fixture(scope="session")
def undisturbed(tiny_study, workspace):
    """What that study gives without a fault."""
    from neurofold.steps.run import run

    return run(tiny_study, workspace).to_json()


@pytest.fixture(scope="session")
def detector(simulated, workspace):
    """A tiny study of marked intervals, and the result of running it."""
    from neurofold.steps.run import run

    study = simulated("seizures-rodent", INLINE, *SMALL_DETECTOR)
    with pytest.MonkeyPatch.context() as patch:
        leave_undrawn(patch)
        return study, run(study, workspace)


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    """One browser for all tests. Give them the xdist group "browser"."""
    from tests.browser import start_chromium

    with start_chromium(tmp_path_factory.mktemp("chromium")) as started:
        yield started


@pytest.fixture
def command(monkeypatch, capfd, workspace):
    """Runs the command line in this process, and gives its status, stdout and stderr."""

    def call(*arguments, workspace=workspace):
        monkeypatch.setattr(sys, "argv", ["neurofold", *map(str, arguments)])
        monkeypatch.setenv("NEUROFOLD_WORKSPACE", workspace.location)
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ended:
            main()
        signal.signal(signal.SIGTERM, handler)
        return ended.value.code, *capfd.readouterr()

    return call


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Turning figures into pixels is a fifth of a tiny run, and scoring under each site's change is more than
    all the rest, so tests of other things leave them out."""
    with pytest.MonkeyPatch.context() as patch:
        if item.nodeid.startswith(WITHOUT_PIXELS):
            leave_undrawn(patch)
        if item.path.stem != "test_site_changes":
            patch.setattr("neurofold.report.analyses.performance.site_changes._rescored", lambda *given: [])
        return (yield)


def pytest_make_parametrize_id(val):
    """Bytes make unreadable ids, and gzip's hold the time, so parallel workers would disagree on them."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep tests that share costly fixtures on one worker: all that need the stack, and else each file's."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            group = (
                "stack"
                if "running_stack" in item.fixturenames
                else f"{item.path.parent.name}-{item.path.stem}"
            )
            item.add_marker(pytest.mark.xdist_group(group))
