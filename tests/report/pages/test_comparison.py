from neurofold.evaluation.summary import Level
from neurofold.report.pages.comparison import Variant, comparison_table


def variant(name, auc):
    levels = [
        {"subject": Level(count=4, metrics={"auc": value}, intervals={}, per_fold={})}
        for value in (auc, 0.75)
    ]
    return Variant.of(name, {}, 1, *levels, "subject", "auc", None)


def test_a_variant_without_a_value_has_no_difference():
    variants = [variant("study", 0.75), variant("worse", 0.5), variant("undefined", None)]
    assert [one.difference for one in variants] == [0, -0.25, None]
    shown = comparison_table(variants, "subject", "auc", beside=())
    assert list(shown["Difference"]) == ["", "-0.250", "\N{EN DASH}"]
