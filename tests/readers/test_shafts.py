"""Depth electrodes on shafts that are named as sensors are, and the sensors themselves."""

import json

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from neurofold.data.preprocessing.channels import needs_samples
from neurofold.data.validation.channel_use import account
from neurofold.data.validation.facts import measure
from neurofold.readers.formats import read
from neurofold.readers.recording import Hints
from neurofold.study.schema import Preprocessing
from tests.readers.files import write

STEMS = [
    "EMG",
    "ECG",
    "EKG",
    "EOG",
    "LEMG",
    "RESP",
    "TRIG",
    "DC",
    "PULSE",
    "AUX",
    "MARK",
    "STIM",
    "TTL",
    "DELTA",
]
FORMS = ["{0}{1}", "{0}{1}-{0}{2}", "POL {0} {1:02}-Ref", "{0}{1}-{2}", "SEEG {0}{1}"]


def signals(stem, count, form=FORMS[0], size_uv=50, rate_hz=100, memory=0.95):
    noise = np.random.default_rng(list(stem.encode())).normal(size=(count, 4 * rate_hz))
    rows = lfilter([size_uv * np.sqrt(1 - memory**2)], [1, -memory], noise)
    return {form.format(stem, n, n + 1): row for n, row in enumerate(rows, 1)}


def written(path, channels):
    if path.suffix == ".edf":
        rows = [edfio.EdfSignal(x, len(x) / 4, label=n, physical_dimension="uV") for n, x in channels.items()]
        edfio.Edf(rows).write(path)
    elif path.suffix == ".csv":
        pd.DataFrame(channels).to_csv(path, index=False)
    else:
        info = mne.create_info(list(channels), 100, "eeg")
        mne.io.RawArray(np.array([*channels.values()]) / 1e6, info, verbose="error").save(
            path, verbose="error"
        )
    return path


def judged(path, **types):
    recording = read(path, Hints(rate_hz=100, unit="uV"))
    spec = Preprocessing(channels="all", per_channel=True, channel_names="own", channel_types=types)
    assert needs_samples(recording.channels, spec)
    use, notices = account({"a": measure(recording)}, spec, chosen=True)
    return use.used, {notice.code: notice.message for notice in notices}


@pytest.mark.parametrize(
    ("name", "form"),
    [
        *(("a.edf", form) for form in FORMS),
        *((n, FORMS[0]) for n in ("a.csv", "a_raw.fif", "sub-1_ieeg.edf")),
    ],
)
def test_a_shaft_is_kept_whatever_sensor_shares_its_name(tmp_path, name, form):
    contacts = signals("LH", 8, form)
    for stem in STEMS:
        contacts |= signals(stem, 4, form.replace("POL ", "") if len(stem) > 4 else form)
    used, notices = judged(written(tmp_path / name, contacts | {"SpO2": contacts[next(iter(contacts))] + 1}))
    assert used == list(contacts) and list(notices) == ["channels-doubtful"]


@pytest.mark.parametrize(
    "sensors",
    [
        signals("ECG", 2),
        signals("ECG", 6, size_uv=400),
        signals("EMG", 8, memory=0),
        signals("EMG", 8, rate_hz=200),
        signals("DC", 8, size_uv=3),
        signals("RESP", 8, rate_hz=25),
        signals("PULSE", 3, size_uv=5000),
        {name: 100.0 * (row > 0) for name, row in signals("TRIG", 4).items()},
    ],
)
def test_real_sensors_stay_out(tmp_path, sensors):
    contacts = signals("LH", 8) | signals("RA", 8)
    assert judged(written(tmp_path / "a.edf", contacts | sensors))[0] == list(contacts)


def test_beside_a_scalp_cap_they_are_sensors(tmp_path):
    cap = dict(zip(["Fp1", "Fp2", "Cz", "Pz"], signals("LH", 4).values(), strict=True))
    assert judged(written(tmp_path / "a.edf", cap | signals("EMG", 8))) == (list(cap), {})


@pytest.mark.parametrize("count", [3, 8])
def test_a_short_or_declared_shaft_is_left_out_with_the_key_that_keeps_it(tmp_path, count):
    contacts, shaft = signals("LH", 8), signals("EMG", count)
    path = written(tmp_path / "a.edf", contacts | shaft)
    if count > 3:
        write(tmp_path / "a_channels.tsv", "name\ttype\n" + "".join(f"{name}\tEMG\n" for name in shaft))
    used, notices = judged(path)
    types = json.loads(notices["channels-left-out"].rpartition("channel_types to ")[2].rstrip("."))
    assert used == list(contacts) and judged(path, **types) == ([*contacts, *shaft], {})
    assert judged(path, **{"EMG*": "emg"}) == (list(contacts), {})
