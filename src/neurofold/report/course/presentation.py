"""What the pages of a run say where a number is followed over time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neurofold.evaluation.number_scoring import HIGH, LOW, PREDICTED, TRUE
from neurofold.evaluation.summary import Summary
from neurofold.report.charts.plots import figure
from neurofold.report.course.chart import draw_values
from neurofold.report.number.presentation import NumberPresentation
from neurofold.report.presentation import CardParts, MethodsParts
from neurofold.report.section import Picture, Section, Table
from neurofold.targets.course import WHY_TRACKER

FROM_THE_PAST = (
    "Each value follows from the signal up to the end of its own step: filters ran forwards only, nothing "
    "was cleaned, and only resampling reads ahead, by ten samples."
)


class CoursePresentation(NumberPresentation):
    """That of a number, with some subjects' courses."""

    def evidence(self) -> dict[str, Section]:
        return {"courses": self._courses()} | super().evidence()

    def _courses(self) -> Section:
        model, steps = self.results.final_study.model, self.results.answers["segment"]
        errors = steps[PREDICTED] - steps[TRUE]
        covered = steps[TRUE].between(steps[LOW], steps[HIGH]).astype(float).where(steps[LOW].notna())
        recordings = (
            steps.assign(mae=errors.abs(), bias=errors, coverage=covered)
            .groupby(["recording", "subject"], observed=True)
            .agg(
                steps=(TRUE, "size"),
                mae=("mae", "mean"),
                bias=("bias", "mean"),
                coverage=("coverage", "mean"),
            )
            .reset_index()
            .sort_values("mae", ignore_index=True)
        )
        reason = f", the default, since {WHY_TRACKER}" if model.name == "tracker" else ""
        headings = {"mae": "MAE", "bias": "Mean error", "coverage": "Within the interval"}
        shown = recordings.rename(columns=lambda name: headings.get(name, name.capitalize()))
        columns = ["recording", "subject", "fold", "onset_s", "stop_s", TRUE, PREDICTED, LOW, HIGH]
        return Section(
            "Courses",
            [
                f"The model is '{model.name}'{reason}. {FROM_THE_PAST}",
                self._some(steps, recordings),
                Table(shown, "Each held-out recording."),
            ],
            {"model": model.name, "causal": True},
            {"courses.csv": steps[columns]},
        )

    def _some(self, steps: pd.DataFrame, recordings: pd.DataFrame) -> Picture:
        places = np.unique(np.linspace(0, len(recordings) - 1, 3).round().astype(int))
        drawn, panels = figure(rows=len(places), height=2.1)
        for axes, (_, one) in zip(panels, recordings.iloc[places].iterrows(), strict=True):
            draw_values(
                axes, steps[steps["recording"] == one["recording"]].sort_values("onset_s"), self._name
            )
            axes.set_title(f"{one['recording']}: MAE {one['mae']:.3g}")
        panels[0].legend(ncols=2)
        return Picture(drawn, "The held-out recordings with the lowest, the median and the highest error.")

    def stratum_names(self) -> list[str]:
        return [f"{place} third of the mean {self._name}" for place in ("low", "middle", "high")]

    def card(self, summary: Summary) -> CardParts:
        parts = super().card(summary)
        return replace(
            parts, use=f"following {self._name} over time", answers=[*parts.answers, FROM_THE_PAST]
        )

    def methods(self, summary: Summary) -> MethodsParts:
        parts = super().methods(summary)
        return MethodsParts(
            f"each with its {self._name} over time", [FROM_THE_PAST, *parts.training], parts.testing
        )
