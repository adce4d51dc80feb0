"""The model beside chance, and beside a baseline too simple to be of use."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neurofold.data.folds.plan import within
from neurofold.data.preprocessing.examples import gather, sources_of
from neurofold.evaluation.intervals import Bounds
from neurofold.evaluation.metrics import Metrics, score
from neurofold.evaluation.paired import paired_interval
from neurofold.evaluation.pooling import at_level, by_file, counted, probability_columns, to_pool
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import BY_HIGHEST_SCORE, METRIC_NAMES
from neurofold.signal.quality import HJORTH

SHOWN = ("auc", "balanced_accuracy", "accuracy")
MAX_ROWS = 50_000


def section(results: Results) -> Section:
    """At the level of the headline figures."""
    name, level = results.level, results.levels[results.level]
    trivial, bounds = _against_trivial(results) if all(o.fold.train for o in results.folds) else (None, None)
    answers = results.answers[name] if name in results.answers else results.at(name)
    counts = np.sum(level.confusion, axis=1)
    rows: dict[str, Metrics] = {
        "The model": score(answers) | {"auc": level.metrics["auc"]},
        "Trivial baseline": trivial or {},
        "Chance": dict(
            zip(SHOWN, (0.5, 1 / np.count_nonzero(counts), counts.max() / counts.sum()), strict=True)
        ),
    }
    table = pd.DataFrame({key: one for key, one in rows.items() if one}).T[list(SHOWN)]
    table = table.astype(float).rename(columns=METRIC_NAMES).reset_index(names="")
    text = "Chance is always naming the commonest class."
    if trivial is not None:
        text += (
            " The trivial baseline is a logistic regression on two numbers per segment, its amplitude and "
            "its roughness, trained and tested on the model's folds."
        )
    if bounds:
        verdict = "better" if bounds[0] > 0 else "worse" if bounds[1] < 0 else "not shown to be better"
        text += (
            f" The model is {verdict} than that baseline: the 95% interval of its lead in AUC is "
            f"{bounds[0]:+.2f} to {bounds[1]:+.2f}."
        )
    values = {
        "level": name,
        "trivial": rows["Trivial baseline"],
        "chance": {key: float(value or 0) for key, value in rows["Chance"].items()},
        "auc_lead_interval": bounds and list(bounds),
    }
    caption = f"Held-out figures by {name}." + ("" if name in results.answers else f" {BY_HIGHEST_SCORE}")
    return Section("Against chance", [text, Table(table, caption)], values)


def _against_trivial(results: Results) -> tuple[Metrics, Bounds | None]:
    """The baseline's figures, and the interval of the model's lead in AUC."""
    spec, models, scored = (
        results.study.evaluation,
        _trivial_models(results),
        to_pool(results.predictions, results.level),
    )
    trivial, ours = (
        at_level(spec.pooling, t, results.level) for t in (_trivial(results, scored, models), scored)
    )
    return score(trivial), paired_interval(trivial, ours, "auc", spec.resamples)


def _trivial_models(results: Results) -> dict[str, Any]:
    """By fold; None where a class is absent. They need the shards' indexes alone."""
    sources = sources_of(results.workspace, results.study, results.cohort.members, arrays=False)
    index, models = gather(sources, results.classes).index, {}
    usable = ((index["label"] >= 0) & (index["view"] == 0)).to_numpy()
    for outcome in results.folds:
        train = index[["label", *HJORTH]][usable & within(outcome.fold.train, index)]
        train = train.groupby("label").sample(frac=min(MAX_ROWS / len(train), 1), random_state=0)
        model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
        complete = train["label"].nunique() == len(results.classes)
        models[outcome.fold.name] = model.fit(train[list(HJORTH)], train["label"]) if complete else None
    return models


def _trivial(results: Results, scored: pd.DataFrame, models: dict[str, Any]) -> pd.DataFrame:
    """The counted predictions, with the baseline's probabilities."""
    columns = probability_columns(len(results.classes))
    features = counted(results.predictions[["label", "control", *HJORTH]])[list(HJORTH)]
    values = np.full((len(scored), len(columns)), 1 / len(columns))
    for fold, model in models.items():
        tested = (scored["fold"] == fold).to_numpy()
        if model is not None and tested.any():
            values[tested] = model.predict_proba(features[tested])
    unweighted = by_file(scored).drop(columns="weight", errors="ignore")
    return unweighted.assign(**dict(zip(columns, values.T, strict=True)))
