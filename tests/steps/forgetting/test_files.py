import io
import json

import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.steps.forgetting.files import holds, without
from neurofold.steps.forgetting.subject import Subject
from neurofold.steps.forgetting.versions import card_without
from neurofold.storage.roster import Listed

IDS = ["sub-1", "sub-10", "sub-1-b", "x-sub-1", "7", "007", "17", "C3", "Zoë_<1>", "=a1", "a.1", "ab1"]
ROWS = [Listed(subject=one, name=f"{one}.edf", content_hash=f"{i:024x}") for i, one in enumerate(IDS)]


@pytest.mark.parametrize("gone", IDS)
def test_only_that_subject_leaves_a_file(gone):
    subject = Subject.among(ROWS, gone)

    def table(ids):
        guarded = [f"'{one}" if one.startswith("=") else one for one in ids]
        frame = pd.DataFrame({"subject": guarded, "label": "7", "subjects": 7, "channel": "C3"})
        return frame.to_csv(index=False).encode()

    def document(ids):
        rows = [{"subject": one, "name": f"{one}.edf", "labels": ["7", "007"]} for one in ids]
        by_name = {f"{one}.edf": 0.5 for one in ids}
        return {"classes": ["7", "C3"], "count": 7, "test_subjects": ids, "rows": rows, "by_name": by_name}

    rest = [one for one in IDS if one != gone]
    assert without("a.csv", table(IDS), subject) == table(rest)
    assert json.loads(without("a.json", json.dumps(document(IDS)).encode(), subject)) == document(rest)
    stored = pd.DataFrame({"subject": pd.Categorical(IDS), "channel": "C3"}).to_parquet()
    edited = pd.read_parquet(io.BytesIO(without("a.parquet", stored, subject)))
    assert list(edited["subject"]) == rest
    assert set(edited["subject"].cat.categories) == set(rest)
    assert not holds("a.csv", table(rest), subject)
    assert not holds("a.json", json.dumps(document(rest)).encode(), subject)

    log = f"validate: 7 recordings at 12:07:7, AUC 0.7\nleft out: {', '.join(IDS)}.\n/data/{gone}.edf: flat\n"
    names = ", ".join("forgotten" if one == gone else one for one in IDS)
    expected = f"validate: 7 recordings at 12:07:7, AUC 0.7\nleft out: {names}.\n/data/forgotten: flat\n"
    assert without("a.log", log.encode(), subject).decode() == expected


def test_a_name_is_found_as_a_page_and_a_card_spell_it():
    subject = Subject.among(ROWS, "Zoë_<1>")
    assert holds("a.html", "<td>Zoë_&lt;1&gt;</td>".encode(), subject)
    assert not holds("a.html", b'<img src="data:image/png;base64,AA+ab1/AA">', Subject.among(ROWS, "ab1"))
    card = "# m\n\n## Limits\n\n- Zoë\\_\\<1\\> is odd.\n"
    assert card_without(card, subject, marked=False) == "# m\n\n## Limits\n\n- forgotten is odd.\n"
    marked = card_without(card, subject, marked=True)
    assert marked.count("since been forgotten") == 2
    assert card_without(marked, subject, marked=True) == marked


def test_a_recording_without_a_subject_is_theirs_by_its_samples_or_its_name():
    known = Listed(subject="sub-1", name="a.edf", signal_hashes=("a" * 24,))
    names = {
        "copy.edf": "a" * 12,
        "sub-1.edf": "",
        "sub-1_task-rest_eeg.edf": "",
        "sub-10.edf": "",
        "b.edf": "b",
    }
    rows = [Listed(subject=name, name=name, signal_hashes=(signal,)) for name, signal in names.items()]
    found = Subject.among([known, *rows], "sub-1").recordings
    assert {row.name for row in found} == {"a.edf", "copy.edf", "sub-1.edf", "sub-1_task-rest_eeg.edf"}


def test_cohorts_are_related_by_a_recording_in_common():
    listed = {"a.csv": "1", "model": "1", "b.csv": "2"}
    rows = [Listed(subject="s", cohort=name, content_hash=digest) for name, digest in listed.items()]
    subject = Subject.among(rows, "s")
    assert subject.cohorts == [["a.csv", "model"], ["b.csv"]]
    assert subject.only_in("model").contents == {"1"}
    with pytest.raises(InputError, match=r"Did you mean 'b\.csv'"):
        subject.only_in("b.cs")
