from dataclasses import replace

from neurofold.data.folds.plan import Fold, whole
from neurofold.steps.validate import validate
from neurofold.training.job import Job


def test_an_edited_column_trains_anew_only_a_model_that_reads_it(tiny_study, workspace, monkeypatch):
    cohort = validate(tiny_study, workspace)
    first, *others = cohort.members
    edited = replace(first, entry=replace(first.entry, columns=first.entry.columns | {"age": "71"}))
    assert edited.fingerprint != first.fingerprint
    fold = Fold(name="all", train=whole(cohort.table()), test=())

    def key(member):
        return Job(workspace, cohort.study, (member, *others), cohort.classes, fold).key

    assert key(edited) == key(first)
    monkeypatch.setattr(type(cohort.study.model), "manifest_columns", lambda _: ("age",))
    assert key(edited) != key(first)
