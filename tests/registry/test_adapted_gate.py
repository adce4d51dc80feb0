"""What the gate asks of an adapted version beside its parent."""

from types import SimpleNamespace

import pytest

from neurofold.evaluation.adaptation.before_after import Side
from neurofold.evaluation.calibration import decide
from neurofold.evaluation.summary import Summary
from neurofold.registry.adapted.gate import against_parent
from neurofold.registry.package import Parent
from tests.evaluation.adaptation.test_recalibrating import CLASSES, SCORING, site


@pytest.mark.parametrize(("threshold", "passes"), [(0.5, True), (0.6, True), (0.99, False)])
def test_answers_that_get_worse_are_refused_though_the_ranking_stays(threshold, passes):
    scores, summary = site(30, 0), Summary(classes=CLASSES, simulated=True, levels={})
    before, after = (Side(scores, summary, scores, decide(scores, one, 0.7)) for one in (0.5, threshold))
    cohort = SimpleNamespace(study=SCORING.study, classes=CLASSES, unit="subject")
    verdicts = against_parent(before, after, cohort, Parent(name="ward", version=1, site="north"))
    assert [passed for passed, _ in verdicts] == [True, passes]
