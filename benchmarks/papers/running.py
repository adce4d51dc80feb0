"""Training a row's network and its blend, and their figures."""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.papers.rows import Row
from neurofold.evaluation.paired import paired_interval
from neurofold.evaluation.scoring import summarise_levels
from neurofold.report.results import Results
from neurofold.report.section import Picture
from neurofold.steps.preprocess import preprocess
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.kinds import Analysis
from neurofold.study.schema import Study
from neurofold.training.fit import fit_job
from neurofold.training.job import Job
from neurofold.training.outcome import Outcome, held_out


def measure(name: str, row: Row, scratch: Path) -> dict[str, Any]:
    """The row's line. Its analyses' pictures are written to the scratch folder."""
    studies = row.studies(row.cohort(scratch))
    (blend, blend_s), (network, network_s) = (trained(one, row.folds, scratch) for one in studies[::-1])
    if [one.fold for one in network.folds] != [one.fold for one in blend.folds]:
        raise RuntimeError(f"{name}: the network and the blend were tested on different folds")
    ours = _figures(row, network, network_s, scratch / name.replace("/", "-"))
    theirs = _figures(row, blend, blend_s, None)
    return {
        "row": name,
        "simulated": network.cohort.simulated,
        "metric": row.metric,
        "level": row.level,
        "tested": network.levels[row.level].count,
        "folds": len(network.folds),
        **ours,
        "parameters": network.final.info.facts["parameters"],
        "train_examples": [one.info.facts["train_examples"] for one in network.folds],
        "training": [_course(one, network.study) for one in network.folds],
        "blend": theirs,
        "lead": ours["figure"] - theirs["figure"],
        "lead_interval": paired_interval(blend.at(row.level), network.at(row.level), row.metric),
    }


def trained(study: Study, folds: int | None, scratch: Path) -> tuple[Results, float]:
    """The study's first folds, or all of them for None, and their core-seconds."""
    workspace = Workspace(scratch / "workspace")
    prepared = preprocess(study, workspace)
    cohort = prepared.cohort
    jobs = [Job(workspace, cohort.study, cohort.members, cohort.classes, f) for f in prepared.plan.folds]
    outcomes, seconds = zip(*(_fitted(job, scratch) for job in jobs[:folds]), strict=True)
    rows = held_out(outcomes)
    levels = summarise_levels(rows, cohort.study, cohort.classes, cohort.has_subjects)
    return Results(workspace, cohort, prepared.summaries, outcomes, outcomes[0], rows, levels), sum(seconds)


def _fitted(job: Job, scratch: Path) -> tuple[Outcome, float]:
    """The fold, and the core-seconds of its training and scoring, summed over any interrupted runs."""
    ledger = scratch / "seconds" / f"{job.key}.json"
    ledger.parent.mkdir(exist_ok=True)
    started_s = time.process_time() - (read_json(ledger) if ledger.exists() else 0)

    def note(epoch: dict[str, float]) -> None:
        seconds = time.process_time() - started_s
        write_json(ledger, seconds)
        values = " ".join(f"{key} {value:.4g}" for key, value in epoch.items())
        print(f"{job.study.model.name} {job.fold.name} {seconds:.0f} s {values}", file=sys.stderr, flush=True)

    if job.outcome() is None:
        fit_job(job, note)
        note({})
    outcome = job.outcome()
    assert outcome is not None
    return outcome, read_json(ledger)


def _figures(row: Row, results: Results, seconds: float, pictures: Path | None) -> dict[str, Any]:
    level = results.levels[row.level]
    found: dict[str, Any] = {
        "figure": level.metrics[row.metric],
        "interval": level.intervals.get(row.metric),
        "metrics": level.metrics,
        "core_seconds": round(seconds),
    }
    for name in row.analyses:
        if pictures is None and name.endswith("-maps"):
            continue
        spec = Analysis.choose(name)
        section = spec.resolve()(spec, results)
        found[name] = section.values
        drawn = [block for block in section.blocks if isinstance(block, Picture)]
        for number, picture in enumerate(drawn if pictures else (), 1):
            picture.figure.savefig(f"{pictures}-{name}-{number}.png", dpi=80)
    return found


def _course(outcome: Outcome, study: Study) -> dict[str, Any]:
    """How far a fold trained, and the losses of the epoch that it kept."""
    history = outcome.table("history")
    if history is None:
        return {"stopped": "fitted in one go"}
    kept = history[history["kept"]].iloc[0]
    return {
        "epochs": len(history),
        "stopped": "epoch limit" if len(history) == study.training.epochs else "early stopping",
        "kept": int(kept["epoch"]),
        **{name: float(np.round(kept[name], 4)) for name in history if name.endswith("_loss")},
    }
