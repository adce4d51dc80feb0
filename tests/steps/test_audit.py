"""Confounds and near copies, planted in real files and found by validate."""

import shutil
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, resample_poly, sosfilt

from neurofold.simulate.signals import write_edf
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study


@pytest.fixture(scope="module")
def clean(simulated):
    return simulated("eeg", "simulation={subjects: 16, duration_s: 30}", "folds.k=2")


@pytest.fixture
def copy(clean, tmp_path):
    folder = shutil.copytree(clean.data.path, tmp_path / "cohort")
    return changed(clean, {"data.path": str(folder)}), folder, pd.read_csv(folder / "manifest.csv")


def messages(study, workspace, code):
    return [notice.message for notice in validate(study, workspace).notices if notice.code == code]


def rewrite(source, target, change=lambda values: values, rate_hz=128, start=None):
    signals = edfio.read_edf(source, lazy_load_data=False).signals
    write_edf(target, change(np.array([s.data for s in signals])), [s.label for s in signals], rate_hz, start)


def test_a_clean_cohort_gets_no_warning(clean, workspace):
    assert not {notice.code for notice in validate(clean, workspace).notices} & {"confound", "near-duplicate"}


@pytest.mark.parametrize(
    ("named", "planted"),
    [
        ("The recording's length", {"change": lambda values: values[:, : 128 * 20]}),
        ("The sampling rate", {"change": lambda values: resample_poly(values, 2, 1, axis=1), "rate_hz": 256}),
        ("The recording date", {"start": datetime(2019, 3, 4)}),
    ],
)
def test_a_fact_of_the_files_that_gives_the_label_away_is_named(copy, workspace, named, planted):
    study, folder, manifest = copy
    for path, label in zip(manifest["path"], manifest["label"], strict=True):
        usual = {"start": datetime(2021, 5, 6)}
        rewrite(folder / path, folder / path, **(usual | planted if label == "patient" else usual))
    (message,) = messages(study, workspace, "confound")
    assert message.startswith(named) and "100%" in message


def hum(values):
    return values + 3 * np.sin(2 * np.pi * 50 * np.arange(values.shape[1]) / 128)


@pytest.mark.parametrize(
    ("named", "change"),
    [
        ("the mains hum at 50 Hz", hum),
        ("the gain", lambda values: 4 * values),
        ("the offset", lambda values: values + 40),
        ("the quantisation step", lambda values: values.round()),
        ("the amplifier's upper edge", lambda values: sosfilt(butter(6, 45, fs=128, output="sos"), values)),
    ],
)
def test_a_mark_of_the_instrument_that_gives_the_label_away_is_named(copy, workspace, named, change):
    study, folder, manifest = copy
    for path in manifest.loc[manifest["label"] == "patient", "path"]:
        rewrite(folder / path, folder / path, change)
    assert [trait.name for trait in validate(study, workspace).audit.traits if trait.confound] == [named]


def test_the_hum_of_a_real_cohort_is_named_and_nothing_else(real_data, workspace):
    (message,) = messages(load_study("eeg", data=str(real_data / "adhd")), workspace, "confound")
    assert message.startswith("The mains hum at 50 Hz")


def test_manifest_columns_are_read_as_text_numbers_or_dates(copy, workspace):
    study, folder, manifest = copy
    ill, number = (manifest["label"] == "patient").to_numpy(), np.arange(len(manifest))
    manifest.assign(
        Site=np.where(ill, "north", "south"),
        age=[f"{30 + 40 * sick + i},5" if i else "#DIV/0!" for i, sick in enumerate(ill)],
        seen=[f"{13 + i}.{2 + 7 * sick}.2020" for i, sick in enumerate(ill)],
        sex=np.array(["f", "m"])[number // 2 % 2],
        name=[f"person {i}" for i in number],
    ).to_csv(folder / "manifest.csv", sep=";", index=False)
    assert {message.split("'")[1] for message in messages(study, workspace, "confound")} == {
        "site",
        "age",
        "seen",
    }


def test_a_column_that_is_declared_an_outcome_is_no_confound(simulated, workspace):
    study = simulated("mrs", "simulation={subjects: 24, spectra_mean: 4, spectra_sd: 2}")
    assert not messages(study, workspace, "confound")
    (message,) = messages(changed(study, {"validation.outcome_columns": []}), workspace, "confound")
    assert message.startswith("The column 'tissue'")


def test_a_copy_that_was_cut_scaled_inverted_and_resampled_is_found(copy, workspace):
    study, folder, manifest = copy
    noise = np.random.default_rng(0).normal

    def disguise(values):
        return resample_poly(-0.5 * values[:, 653:] + noise(0, 0.3, values[:, 653:].shape), 25, 16, axis=1)[
            :, :4800
        ]

    rewrite(folder / "sim-001.edf", folder / "sim-007.edf", disguise, 200)
    cohort = validate(study, workspace)
    assert [(one.first, one.second) for one in cohort.audit.near_copies] == [("sim-001.edf", "sim-007.edf")]
    assert "near-duplicate" in [notice.code for notice in cohort.notices]
    manifest.loc[6, "subject"] = manifest.loc[0, "subject"]
    manifest.to_csv(folder / "manifest.csv", index=False)
    assert not messages(study, workspace, "near-duplicate")


def test_a_spectrum_that_was_scaled_and_rounded_is_found(simulated, workspace):
    study = simulated("mrs", "simulation={subjects: 20, spectra_mean: 2, spectra_sd: 1}")
    table = pd.read_csv(path := Path(study.data.path, "manifest.csv"))
    points = table.columns[table.columns.str.match(r"\d")]
    table.loc[len(table) - 1, points] = (1000 * table.loc[0, points].astype(float)).round()
    table.to_csv(path, index=False)
    (found,) = validate(study, workspace).audit.near_copies
    assert {name.partition("#")[2] for name in (found.first, found.second)} == set(
        table["subject"].iloc[[0, -1]]
    )


def test_real_recordings_of_different_people_are_not_taken_for_copies(real_data, workspace):
    audit = validate(load_study("eeg", data=str(real_data / "eegmat")), workspace).audit
    assert audit.near_copies == () and not any(trait.confound for trait in audit.traits)
