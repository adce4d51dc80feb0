"""Advice that is written for the command line, as it can be followed by whoever fills in a form."""

import re
from dataclasses import replace
from typing import NamedTuple

from neurofold.errors import InputError
from neurofold.prediction.diagnosis import Diagnosis


class Field(NamedTuple):
    """One that the page has for a modality."""

    name: str
    label: str
    modality: str


FIELDS = {
    "--rate": Field("rate_hz", "Sampling rate", "eeg"),
    "--unit": Field("unit", "Unit", "eeg"),
    "--positions": Field("positions", "Cap", "eeg"),
    "--spectrometer-mhz": Field("spectrometer_mhz", "Spectrometer frequency", "mrs"),
    "--bandwidth-hz": Field("bandwidth_hz", "Bandwidth", "mrs"),
}
TAKES = {
    "eeg": "The model takes EEG, such as EDF, BDF, BrainVision, EEGLAB, FIF or a table of samples.",
    "mrs": "The model takes MR spectra, such as RDA, SDAT, DICOM, NIfTI-MRS or a table headed by ppm.",
}
REWORDED = {
    r"Give each as a column of the manifest.*?\. For a value": "Fill in the field of each. For a value",
    r"with --positions, as data\.positions .*? beside the file as": "sent with the file as",
    r"give the cap's name,": 'fill in "Cap" (positions) with the cap\'s name,',
    r"For a site that it knows, give a manifest.*": "Whoever runs the server can adapt it to a site.",
    r"Use one of: .*": "{takes} Unpack any archive but a zip file.",
    r"Put (it in the same folder|all its parts in one folder)": "Send all its files together",
    r"Put its header beside it": "Send it together with its header",
    r"Name its (\S+) file": r"Send it together with its \1 file",
    r"Move the wrong one out of the folder": "Send it without the wrong one",
    r"Give each recording a folder of its own": "Send each recording by itself",
    r"Name (the folder|the recording|the file|the one|one recording|one of the)": r"Send \1",
    r"Name the cap that": 'Fill in "Cap" (positions) with the one that',
    r"Install neurofold's": "Ask whoever runs the server to install neurofold's",
    r"Run the command again": "Send it again",
    r"the study's": "the model's",
}
"""Each pattern, and what takes its place."""


def for_a_form(text: str, modality: str) -> str:
    """A remedy, or a warning with its advice, for a model of that modality."""
    for pattern, instead in REWORDED.items():
        text = re.sub(pattern, instead.format(takes=TAKES[modality]), text)
    return " ".join(_with_fields(sentence, modality) for sentence in re.split(r"(?<=\.) ", text))


def _with_fields(sentence: str, modality: str) -> str:
    """A file that needs a field of the other modality was taken for what the model does not take."""
    fields = [field for flag, field in FIELDS.items() if f" {flag}" in sentence]
    if not fields:
        return sentence
    if any(field.modality != modality for field in fields):
        return f"It seems to be another kind of recording. {TAKES[modality]}"
    names = " and ".join(f'"{field.label}" ({field.name})' for field in fields)
    return f"Fill in {names}, and send it again."


def error_for_a_form(error: InputError, modality: str) -> InputError:
    """Some causes hold advice too."""
    return InputError(error.source, for_a_form(error.cause, modality), for_a_form(error.remedy, modality))


def diagnosis_for_a_form(diagnosis: Diagnosis, modality: str) -> Diagnosis:
    """With its refusal and its warnings reworded."""
    notices = tuple(replace(one, message=for_a_form(one.message, modality)) for one in diagnosis.notices)
    error = error_for_a_form(diagnosis.error, modality) if diagnosis.error else None
    return replace(diagnosis, notices=notices, error=error)
