"""What the pages and files of a run say where classes are predicted."""

import pandas as pd

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.pooling import probability_columns
from neurofold.evaluation.summary import Summary
from neurofold.report.classes import answers, baselines, card, headline, recordings, slices
from neurofold.report.classes.answer_context import context_of
from neurofold.report.classes.performance import performance, subjects
from neurofold.report.presentation import CardParts, MethodsParts, Presentation
from neurofold.report.section import Section, Tile
from neurofold.report.wording import listed
from neurofold.training.strategies.options import PositiveUnlabelledStrategy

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
        plain = {"true_class": named.get("label"), "predicted_class": named.get("answer")}
        named |= {name: column for name, column in plain.items() if column is not None}
        return table.rename(columns=headings).assign(**named)

    def held_out(self) -> pd.DataFrame:
        return super().held_out().drop(columns=["label", "answer"])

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
        results, unit, testing = self.results, self.results.cohort.unit, []
        if summary.positive_class:
            testing.append(f"The positive class was '{summary.positive_class}'.")
        testing += self._answering()
        if any(level.intervals for level in summary.levels.values()):
            testing.append(
                f"The 95% intervals take {unit}s as the unit: Clopper-Pearson for proportions of {unit}s, "
                "and for other figures a beta interval from the cluster-robust variance (DeLong's for the "
                f"AUC) that allows for one further {unit} of the worst or best outcome."
            )
        return MethodsParts(f"in the classes {listed(results.classes)}", self._weighting(), testing)

    def _weighting(self) -> list[str]:
        spec, final = self.results.final_study.training, self.results.final
        if isinstance(spec.strategy, PositiveUnlabelledStrategy) and spec.strategy.risk != "as-negative":
            return []  # Its prior sets the weights.
        # Only a network draws its examples.
        weighted = spec.balance == "oversample" and final.table("history") is None
        sentences = [f"Classes were {BALANCE['weights' if weighted else spec.balance]}."]
        return [*sentences, "Within a class, subjects counted alike."] if spec.equal_subjects else sentences

    def _answering(self) -> list[str]:
        """The figures are the folds', so it is their calibration that counts."""
        results, goal = self.results, self.results.study.prediction
        level = answer_level(list(results.levels))
        fitted = [one for fold in results.folds if (one := fold.calibration(results.study, level))]
        lines, sentences = [one for one in fitted if not one.is_identity], []
        if lines:
            which = "each fold" if len(lines) == len(results.folds) else f"{len(lines)} of the folds"
            sentences.append(f"In {which}, probabilities were calibrated on training data alone.")
            if any(one.threshold is not None for one in lines):
                sentences.append(f"The threshold was chosen on the same data, for {answers.aim(goal)}.")
            sentences.append("Accuracy, sensitivity and specificity are those of the answers so made.")
        if any(one.events for one in fitted):
            sentences.append(
                "A recording was positive if it had more detections than the rate of false ones in the "
                "training subjects could explain."
            )
        return sentences
