"""What the routes answer, and what they refuse."""

import numpy as np
import pytest
import urllib3

from neurofold.data.preprocessing.examples import load_examples
from neurofold.review.viewer.spectra import PER_RECORDING
from neurofold.steps.validate import validate
from tests.review.viewer.served import served


def get(url, route, **query):
    return urllib3.request("GET", f"{url}/viewer/{route}", fields=query)


@pytest.mark.parametrize(("name", "notch"), [("scalp", 0), ("humming", 60)])
def test_the_scalp_starts_at_7_microvolts_a_millimetre_with_a_notch_only_for_hum(known_waves, name, notch):
    response = get(known_waves, "recording", recording=name)
    assert response.json()["suited"] == {"sensitivity": 7, "low": 0.5, "high": 70, "notch": notch}
    assert response.json()["clock_s"] == 86400 - 30 and b"2024" not in response.data
    assert response.headers["cache-control"] == "no-store"


def test_larger_waves_start_at_a_lower_sensitivity(known_waves):
    assert 70 < get(known_waves, "recording", recording="depth").json()["suited"]["sensitivity"] < 150


def test_a_page_has_only_the_traces_that_were_asked_for(known_waves):
    def page(**query):
        return np.frombuffer(get(known_waves, "page", recording="depth", start=7, **query).data, "<f4")

    contacts = page().reshape(64, -1)
    pairs = page(montage="Along the shafts", first=15, count=2).reshape(2, -1)
    np.testing.assert_allclose(pairs[:, :3], [[2001, 0, 1 / 200]] * 2)
    np.testing.assert_allclose(pairs[:, 3:], (contacts[16:18] - contacts[17:19])[:, 3:], atol=1e-3)


@pytest.mark.parametrize(
    ("route", "query", "status", "cause"),
    [
        ("page", {"recording": __file__}, 404, "no such recording"),
        ("page", {"recording": "../scalp"}, 404, "no such recording"),
        ("page", {"recording": "replaced"}, 409, "has changed since it was validated"),
        ("page", {"start": "61"}, 400, "`start` must be a number from 0 to 60"),
        ("page", {"start": "nan"}, 400, "`start`"),
        ("page", {"length": "86400"}, 400, "`length`"),
        ("page", {"points": "many"}, 400, "`points`"),
        ("page", {"first": "18"}, 400, "`first`"),
        ("page", {"montage": "Ears"}, 400, "one of: Longitudinal bipolar"),
        ("page", {"low": "1e-9"}, 400, "at least 0.05 Hz"),
        ("page", {"low": "30", "high": "15"}, 400, "below the high cut"),
        ("page", {"notch": "1"}, 400, "50 or 60"),
        ("spectrum", {}, 400, "is EEG"),
    ],
)
def test_a_bad_request_is_told_its_cause(known_waves, route, query, status, cause):
    response = get(known_waves, route, **{"recording": "scalp"} | query)
    assert response.status == status and cause in response.json()["message"]


def test_a_spectrum_is_the_model_s_input_beside_the_classes_without_its_subject(tiny_study, workspace):
    cohort = validate(tiny_study, workspace)
    examples = load_examples(workspace, cohort.study, cohort.members, cohort.classes)
    values, index = examples.load(np.arange(len(examples)))[:, 0], examples.index
    member = max(cohort.members, key=lambda one: one.facts.spectra)
    own = (index["recording"] == member.name).to_numpy()
    with served(cohort, workspace) as url:
        whole, second = (
            get(url, "spectrum", recording=member.name, **q).json() for q in ({}, {"spectrum": 1})
        )
        assert get(url, "spectrum", recording=member.name, spectrum=99).status == 400
        assert get(url, "page", recording=member.name).status == 400
    np.testing.assert_allclose(whole["values"], np.median(values[own], axis=0))
    np.testing.assert_allclose(second["values"], values[own][1])
    assert whole["ppm"][0] > whole["ppm"][-1] and [r["label"] for r in whole["ranges"]] == [*cohort.classes]
    for label, found in enumerate(whole["ranges"]):
        others = index[(index["label"] == label) & (index["subject"] != member.subject)]
        taken = [
            rows.index[np.linspace(0, len(rows) - 1, min(len(rows), PER_RECORDING)).round().astype(int)]
            for _, rows in others.groupby("recording", observed=True)
        ]
        expected = np.percentile(values[np.concatenate(taken)], [10, 50, 90], axis=0)
        np.testing.assert_allclose([found["low"], found["median"], found["high"]], expected, atol=1e-5)
        assert found["subjects"] == others["subject"].nunique()
