import re
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.papers.distillation import FIGURES, summary
from benchmarks.papers.rows import ROWS

DOCS = Path(__file__).parents[2] / "docs"


def test_a_rows_variants_and_changes_reach_the_network_and_not_the_blend(tmp_path):
    network, blend = ROWS["focus/stft-cnn+small-cohort"].varied(training={"epochs": 7}).studies(tmp_path)
    assert (network.model.name, network.training.batch_size, network.training.epochs) == ("cnn-2d", 16, 7)
    assert blend == ROWS["focus"].studies(tmp_path)[1] and blend.folds == network.folds


def test_the_manual_names_every_row():
    named = set(re.findall("`([^`\n]+)`", "".join(page.read_text() for page in DOCS.rglob("*.md"))))
    assert {name.partition("+")[0] for name in ROWS} - named == set()


def test_a_lead_over_plain_training_is_paired_by_seed():
    scores = [("plain", 0, 0.5), ("plain", 1, 0.8), ("other", 1, 0.9), ("other", 0, 0.8)]
    lines = pd.DataFrame({"method": m, "seed": seed} | dict.fromkeys(FIGURES, v) for m, seed, v in scores)
    other = summary(lines)[1]
    # The leads are 0.3 and 0.1, with a standard error of 0.1; t for one degree of freedom is 12.706.
    assert other["patient_auc_lead"] == pytest.approx([0.2, 0.2 - 1.2706, 0.2 + 1.2706], abs=1e-4)
