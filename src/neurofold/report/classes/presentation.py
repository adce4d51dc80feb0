"""What the pages and files of a run say where classes are predicted."""

import pandas as pd

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.pooling import probability_columns
from neurofold.evaluation.summary import Summary
from neurofold.report.classes import answers, baselines, card, headline, recordings, slices
from neurofold.report.classes.answer_context import context_of
from neurofold.report.classes.performance import performance, subjects
from neurofold.report.presentation import CardParts, MethodsParts, Presentation
from neurofold.report.section import Section, Tile
from neurofold.report.wording import listed

BALANCE = {
    "weights": "weighted equally",
    "oversample": "drawn equally often",
    "none": "left as common as they are",
}


class ClassPresentation(Presentation):
    """ROC curves, confusion matrices, and calibrated probabilities."""

    def verdict(self, summary: Summary) -> str:
        return headline.verdict(self.results, summary)

    def tiles(self, summary: Summary) -> list[Tile]:
        return headline.tiles(self.results, summary)

    def performance(self) -> list[Section]:
        return [performance(self.results), subjects(self.results)]

    def evidence(self) -> dict[str, Section]:
        modules = {"baselines": baselines, "answers": answers, "recordings": recordings, "slices": slices}
        return {name: module.section(self.results) for name, module in modules.items()}

    def label_names(self) -> tuple[str, list[str]]:
        return "Class", list(self.results.classes)

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        classes = self.results.classes
        headings = dict(
            zip(probability_columns(len(classes)), (f"p_{name}" for name in classes), strict=True)
        )
        named = {key: [classes[i] for i in table[key]] for key in ("label", "answer") if key in table}
        return table.rename(columns=headings).assign(**named)

    def answer_context(self) -> AnswerContext:
        return context_of(self.results)

    def card(self, summary: Summary) -> CardParts:
        return CardParts(
            use=f"telling {listed(self.results.classes)} apart",
            figures=card.figures(summary),
            limit="It answers with one of its classes, whatever else a recording shows.",
            answers=card.answers(self.results, summary),
            slices=card.slices(summary),
        )

    def methods(self, summary: Summary) -> MethodsParts:
        study, unit = self.results.study, self.results.cohort.unit
        training, testing = [f"Classes were {BALANCE[study.training.balance]}."], []
        if study.training.equal_subjects:
            training.append("Within a class, subjects counted alike.")
        if summary.positive_class:
            testing.append(f"The positive class was '{summary.positive_class}'.")
        if summary.evidence["answers"]["calibrated"]:
            testing.append(
                "Calibration and any operating threshold were fitted on training data alone. Accuracy, "
                "sensitivity and specificity are those of the answers under that calibration and threshold."
            )
        if study.evaluation.resamples:
            testing.append(
                f"The 95% intervals take {unit}s as the unit: Clopper-Pearson for proportions of {unit}s, "
                "and for other figures a beta interval from the cluster-robust variance (DeLong's for the "
                f"AUC) that allows for one further {unit} of the worst or best outcome."
            )
        return MethodsParts(f"in the classes {listed(self.results.classes)}", training, testing)
