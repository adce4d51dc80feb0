import pytest

from neurofold.targets.class_order import class_order


@pytest.mark.parametrize(
    "order",
    [
        ("HC", "AD"),
        ("TD", "ADHD"),
        ("interictal", "ictal"),
        ("sham", "epileptic"),
        ("Healthy control", "Alzheimer"),
        ("non-tumour", "glioma"),
        ("nonfocal", "focal"),
        ("seizure-free", "recurrent"),
        ("wild type", "knock-out"),
        ("normal", "abnormal"),
        ("rest", "arithmetic"),
        ("other", "epilepsy"),
        ("LGG", "HGG"),
        ("0", "1"),
        ("control", "Alzheimer", "frontotemporal"),
    ],
)
def test_the_finding_comes_last_and_so_is_the_positive_class(order):
    assert class_order(order) == class_order(order[::-1]) == order


def test_names_that_say_nothing_are_alphabetical():
    assert class_order(["b", "c", "a", "b"]) == ("a", "b", "c")
