import json
import re
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from benchmarks.planted import CHANNELS, RATE_HZ, planted_eeg
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.examples import Source, gather
from neurofold.data.preprocessing.shards import write_shard
from neurofold.errors import InputError
from neurofold.evaluation.answer_context import FILE, AnswerContext, Tally, class_spectra, read_context
from neurofold.explain.signals import traces
from neurofold.prediction.diagnose import diagnosing
from neurofold.registry.opening import open_model
from neurofold.registry.package import Package
from neurofold.report.classes.answer_context import context_of
from neurofold.report.pages.answer import answer_page
from neurofold.report.pages.answer_charts import dissent, telling
from neurofold.simulate.signals import background, rhythm, write_edf
from neurofold.steps.run import run
from neurofold.study.schema import Preprocessing
from tests.formats.test_stored import HERE, write_recording

MARKUP = ("<i>a</i> & co", '"><script>b</script>$x_$')
TAGS = "html head meta title style body main header footer nav section h1 h2 p div span strong small a ul li"
TAGS += " code figure figcaption img table thead tbody tr th td details summary pre dl dt dd"


def check_inert(page):
    """Only our own elements, no handlers, and nothing to fetch."""

    class Parser(HTMLParser):
        def handle_starttag(self, tag, attrs):
            assert tag in TAGS.split()
            for name, value in attrs:
                assert not name.startswith("on")
                if name == "src" and value.startswith("data:image/svg+xml;base64,"):
                    drawn = ElementTree.fromstring(b64decode(value.partition(",")[2])).iter()
                    assert {one.tag.partition("}")[2] for one in drawn}.isdisjoint(
                        {"script", "a", "foreignObject"}
                    )
                elif name in {"src", "href"}:
                    assert value.startswith(("data:image/png", "#")) or (name, value[:8]) == (
                        "href",
                        "figures/",
                    )

    Parser().feed(page)


@pytest.fixture(scope="module")
def result(tmp_path_factory, workspace):
    folder, plants = tmp_path_factory.mktemp("pages"), [(1, 6, ("O1", "O2"), 12)]
    small = ("folds.k=2", "model.candidates=[waveform]", "model.inner_folds=2")
    return run(planted_eeg(folder, plants, *small, subjects=16, seconds=12, classes=MARKUP), workspace)


@pytest.fixture(scope="module")
def model(result, workspace):
    return open_model(f"{result.name}/{result.version}", workspace)


@pytest.fixture(scope="module")
def burst(tmp_path_factory):
    """A minute with the planted rhythm from 20 to 24 s alone, and a channel that is flat for two seconds."""
    rng, path = np.random.default_rng(1), tmp_path_factory.mktemp("burst") / "<b onclick=x>&.edf"
    signal = 12 * background(rng, (len(CHANNELS), 60 * RATE_HZ), RATE_HZ)
    signal += 8 * rhythm(np.random.default_rng(2), signal.shape, RATE_HZ, 10, 0.7)
    signal[-2:, 20 * RATE_HZ : 24 * RATE_HZ] += 25 * rhythm(rng, (2, 4 * RATE_HZ), RATE_HZ, 6, 0.8)
    signal[2, 40 * RATE_HZ : 42 * RATE_HZ] = 0
    write_edf(path, signal, CHANNELS, RATE_HZ)
    return path


@pytest.fixture
def diagnosis(model, burst):
    with diagnosing(model.package.trained, [Entry(burst.name, str(burst))]) as (one,):
        yield one


def test_predict_writes_a_page_for_each_answer(command, model, burst, tmp_path):
    (broken := tmp_path / "broken.edf").write_bytes(b"no EDF")
    _, out, _ = command("predict", model.source, broken, burst, "--out", tmp_path / "out", "--json")
    refused, answer = json.loads(out)
    assert "page" not in refused
    assert list((tmp_path / "out").glob("*.html")) == [Path(answer["page"])]
    check_inert(page := Path(answer["page"]).read_text())
    for part in (burst.name, model.source, f"'{answer['label']}'", "The score over time", "were not tested"):
        assert part in unescape(page)
    assert all(f"{name} (8)" in unescape(page) for name in MARKUP)
    assert "<td>C3</td><td>flat 3.3%</td><td>3.3%</td>" in page


def test_labels_stay_text_in_the_report(result):
    check_inert(page := result.evaluation.report.read_text())
    assert all(name in unescape(page) for name in MARKUP)


def test_a_model_of_recordings_without_artefacts_is_not_said_to_lean_on_any(result):
    assert result.evaluation.summary.evidence["quality"]["leans_on"] == []
    assert "may lean" not in result.evaluation.report.read_text() + result.evaluation.card.read_text()


def test_answers_stand_where_no_page_is_wanted_or_possible(command, model, burst, tmp_path):
    status, _, _ = command("predict", model.source, burst, "--out", tmp_path / "out", "--no-pages")
    assert status == 0
    assert [path.name for path in tmp_path.glob("out/[!.]*")] == ["predictions.csv"]
    (tmp_path / "file").touch()
    status, out, err = command("predict", model.source, burst, "--out", tmp_path / "file", "--json")
    assert status == 0
    assert json.loads(out)[0]["label"] in MARKUP
    assert "Not every answer got its page" in err


def test_the_most_telling_stretch_is_where_the_rhythm_is(model, diagnosis):
    rows = telling(replace(diagnosis, label=MARKUP[1]), model.package.trained.info)
    assert diagnosis.segments["onset_s"].iloc[rows[0]] == 20
    assert len(set(rows)) == 3


def test_a_part_that_speaks_against_the_answer_is_named(model, diagnosis):
    info, segments = model.package.trained.info, diagnosis.segments
    for count, expected in (1, []), (4, [f"4 of its {len(segments)} segments"]):
        other = np.where(np.arange(len(segments)) < count, 0.95, 0.05)
        mixed = replace(diagnosis, label=info.classes[0], segments=segments.assign(p0=1 - other, p1=other))
        assert re.findall(r"\d+ of its \d+ segments", " ".join(dissent(mixed, info))) == expected
    assert "Against that answer, 4 of" in answer_page(model.package, mixed).partition("</header>")[0]


def test_a_model_of_the_first_release_gives_a_page(tmp_path):
    package, path = Package.load(HERE / "model-1"), write_recording(tmp_path / "sweep.edf")
    with diagnosing(package.trained, [Entry(path.name, str(path))]) as (one,):
        check_inert(page := answer_page(package, one))
    assert all(part in page for part in ("The score over time", "The most telling", "has no record of"))


def test_the_stored_record_counts_the_held_out_answers(result, model):
    confusion = np.array(result.evaluation.summary.answers["recording"].confusion)
    counts = pd.DataFrame(map(dict, model.package.context.tallies)).groupby("label").sum()
    counts = counts.loc[list(model.package.trained.info.classes)]
    assert counts["count"].tolist() == confusion.sum(axis=0).tolist()
    assert counts["right"].tolist() == confusion.diagonal().tolist()


def test_no_record_is_kept_where_a_class_was_never_tested(model, diagnosis):
    answered = pd.DataFrame({"label": 1, "answer": 1, "uncertain": False, "subject": list("abc")})
    study = model.package.trained.info.study
    for labels, kept in ([1, 1, 1], False), ([0, 1, 1], True):
        answers = {"recording": answered.assign(label=labels)}
        context = context_of(SimpleNamespace(study=study, classes=MARKUP, answers=answers, sample=None))
        assert ("has no record" in answer_page(replace(model.package, context=context), diagnosis)) != kept


def test_the_page_quotes_the_record_of_answers_like_its_own(model, diagnosis):
    from scipy.stats import binomtest

    like = Tally(label=diagnosis.label, uncertain=diagnosis.uncertain, count=20, right=17, subjects=20)
    unlike = like.model_copy(update={"uncertain": not like.uncertain, "right": 2})
    low, high = binomtest(17, 20).proportion_ci()

    def page(*tallies):
        return answer_page(replace(model.package, context=AnswerContext(tallies=tallies)), diagnosis)

    assert f"right for 17 (85%; 95% interval {low:.0%} to {high:.0%})" in page(unlike, like)
    assert "of 4 subjects, and was right for 17 (85%)" in page(like.model_copy(update={"subjects": 4}))
    assert "how often that is right is not known" in page(unlike)


def test_a_version_without_summaries_gives_what_it_can(model, diagnosis):
    page = answer_page(replace(model.package, context=None), diagnosis)
    assert "no class summaries" in page
    assert all(part in page for part in ("The most telling stretches", "Its AUC is", "were not tested"))


def test_threads_make_the_same_page(model, diagnosis):
    with ThreadPoolExecutor(4) as pool:
        pages = set(pool.map(lambda _: answer_page(model.package, diagnosis, title="upload"), range(4)))
    assert pages == {answer_page(model.package, diagnosis, title="upload")}
    assert "onclick" not in pages.pop()


def test_only_summaries_of_several_subjects_are_stored(model):
    values, labels = np.arange(9.0)[:, None], np.array([0] * 5 + [1] * 4)
    (name, kept), *others = class_spectra(values, labels, ["five", "four"]).items()
    assert (name, kept.mean, kept.spread, others) == ("five", (2,), (1.581,), [])
    assert not re.search(r'"s\d', (model.folder / FILE).read_text())


def test_stored_summaries_of_format_1_are_read():
    context = read_context(Path(__file__).parents[2] / "formats" / "norms-1")
    assert context.spectra["control"].spread == (1.5, 2.5)
    assert (context.axis, context.tallies[0].right, context.average_reference) == ((4, 8), 17, True)


def test_summaries_of_a_newer_format_are_refused(tmp_path):
    assert read_context(tmp_path) is None
    (tmp_path / FILE).write_text('{"format": 2, "axis": "other"}')
    with pytest.raises(InputError, match="format 2"):
        read_context(tmp_path)


@pytest.mark.parametrize("per_channel", [False, True])
def test_traces_are_read_again_where_a_shard_holds_something_else(burst, tmp_path, per_channel):
    entry, rows, found = Entry("burst", str(burst)), np.array([9, 0, 5]), []
    for segment in [], ["zscore"]:
        settings = {"rate_hz": 100, "signal": ["bandpass"], "stride_s": 1.5, "per_channel": per_channel}
        spec = Preprocessing(channels="all", segment=segment, **settings)
        (folder := tmp_path / str(len(segment))).mkdir()
        with open_entry(entry) as source:
            examples = gather([Source(write_shard(folder, source, spec, "burst"), "burst", "burst")])
        found.append(traces(examples, rows, entry, spec))
    assert found[1] == pytest.approx(found[0], abs=0.05)
