"""What the page advises can be done on the page."""

import ast
import re
from pathlib import Path

import neurofold
from neurofold.serving.remedies import for_a_form
from tests.serving.callers import as_brainvision

READING = ("readers/**/*.py", "electrodes/*.py", "quality/*.py", "prediction/diagnose.py")
ELSEWHERE = re.compile(r" --[a-z]|in the manifest|manifest's col|same folder|`neurofold ")


def test_no_message_of_a_reader_keeps_a_flag_or_a_manifests_column():
    texts = [
        node.value
        for pattern in READING
        for path in Path(neurofold.__file__).parent.glob(pattern)
        for parent in ast.walk(ast.parse(path.read_bytes()))
        if not isinstance(parent, ast.Expr | ast.JoinedStr)  # Docstrings, and pieces of a sentence.
        for node in ast.iter_child_nodes(parent)
        if isinstance(node, ast.Constant) and ELSEWHERE.search(str(node.value))
    ]
    assert len(texts) >= 4
    assert [text for text in texts if ELSEWHERE.search(for_a_form(text, "eeg"))] == []


def test_only_a_field_that_the_page_has_is_asked_for():
    remedy = "Give bandwidth_hz in the manifest or the study, or use --bandwidth-hz."
    assert for_a_form(remedy, "mrs") == 'Fill in "Bandwidth" (bandwidth_hz), and send it again.'
    assert "The model takes EEG" in for_a_form(remedy, "eeg") and "Fill" not in for_a_form(remedy, "eeg")


def test_a_lone_header_and_a_letter_get_advice_for_the_page(start):
    header, letter = start().post(as_brainvision()[0], ("a.pdf", b"x")).json()["predictions"]
    assert header["error"].endswith("sweep.eeg is missing. Send all its files together.")
    assert "The model takes EEG, such as EDF" in letter["error"] and len(letter["error"]) < 200
