"""The model's figure among those that shuffled labels give."""

from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level
from neurofold.report.plots import GREY, colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.report.wording import METRIC_NAMES
from neurofold.study.options.evidence import PermutationTest
from neurofold.training.launch import outcomes_of
from neurofold.training.outcome import held_out
from neurofold.training.permutations import permutation_runs

TITLE = "Permutation test"


def section(spec: PermutationTest, results: Results) -> Section:
    """A permutation whose figure is undefined counts against the model."""
    study, level, metric = results.study, results.level, results.study.gate.metric
    if (observed := results.levels[level].metrics[metric]) is None:
        return Section(TITLE, [f"The held-out data cannot tell the {METRIC_NAMES[metric]}."])
    shuffled = [
        score(at_level(study.evaluation.pooling, held_out(outcomes_of(jobs, "permutation")), level))[metric]
        for jobs in permutation_runs(spec, results.workspace, results.cohort)
    ]
    reached = sum(value is None or value >= observed - 1e-12 for value in shuffled)
    p = (reached + 1) / (len(shuffled) + 1)
    drawn, (axes,) = figure(height=2.4)
    axes.hist([value for value in shuffled if value is not None], 20, color=GREY, label="shuffled labels")
    axes.axvline(observed, color=colour(1), lw=2, label="true labels")
    axes.set(xlabel=f"{METRIC_NAMES[metric]} by {level}", ylabel="Permutations")
    axes.legend(frameon=False, fontsize=8)
    text = (
        f"With the labels shuffled and every fold trained again, {reached} of {len(shuffled)} permutations "
        f"did as well as the model: p = {p:.3g}."
    )
    values = {"metric": metric, "level": level, "observed": observed, "shuffled": shuffled, "p": p}
    return Section(TITLE, [text, Picture(drawn, "Held-out figures of each permutation.")], values)
