"""`monitor` on logs that are written here, of a model that was really trained."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from neurofold.cluster.exporter import Looks
from neurofold.errors import InputError
from neurofold.evaluation.service.figures import card_of
from neurofold.registry.files import CHECKSUMS, DATA
from neurofold.registry.opening import open_model
from neurofold.registry.store import registry
from neurofold.registry.tracking import begin
from neurofold.steps import monitor as step
from neurofold.steps.monitor import monitor
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from tests.receiver import receiving

START = datetime(2024, 1, 1, tzinfo=UTC)


class Clinic:
    """Writes a log of 20 cases a week, and the table of their labels."""

    def __init__(self, opened, folder, workspace):
        self.opened, self.folder, self.workspace = opened, folder, workspace
        self.info, self.log, self.labels = opened.package.trained.info, folder / "log", folder / "labels.csv"
        self.log.mkdir()
        self.count, self.rows = 0, []

    def answer(self, said, **fields):
        usual = {"id": f"a{self.count}", "time": START + timedelta(7 * self.count / 20)}
        usual |= {"model": self.opened.name, "version": self.opened.version, "label": self.info.classes[said]}
        usual["probabilities"] = dict(zip(self.info.classes, np.roll([0.8, 0.2], said), strict=True))
        return LoggedAnswer(**usual | fields)

    def sees(self, count, wrong_every=None, shift=0, shadow=None, **fields):
        answers = []
        for _ in range(count):
            truth, profiles = self.count % 2, self.info.profiles
            said = 1 - truth if wrong_every and self.count % wrong_every == 0 else truth
            profile = np.add(profiles[self.count * 7 % len(profiles)], shift)
            answers.append(self.answer(said, profile=profile.tolist(), **fields))
            if shadow:
                answers.append(self.answer(truth, shadow=True, version=shadow))
            self.rows.append(f"a{self.count},{self.info.classes[truth]}")
            self.count += 1
        AnswerLog(self.log).write(answers)
        self.labels.write_text("\n".join(["id,label", *self.rows]))

    def look(self, model=None, labels=True, **options):
        table = str(self.labels) if labels else None
        return monitor(model or self.opened.name, str(self.log), self.workspace, table, **options)


@pytest.fixture(scope="module")
def opened(undisturbed, workspace):
    """The champion of two copies under a name of their own. The second's card says that it mostly errs."""
    original = open_model(undisturbed["model"]["name"], workspace)
    context = original.package.context
    poor = context.model_copy(update={"figures": context.figures.model_copy(update={"mistakes": 0.9})})
    with registry(workspace) as client, workspace.scratch() as scratch:
        tags = client.get_model_version(original.name, str(original.version)).tags
        client.create_registered_model("watched")
        for each in (context, poor):
            shutil.copytree(original.folder, scratch, dirs_exist_ok=True, ignore=lambda *_: [CHECKSUMS])
            each.write(scratch)
            run = begin(client, workspace, "watched", "copy")
            client.log_artifacts(run.id, str(scratch), f"model/{DATA}")
            run.finish()
            source = f"{client.get_run(run.id).info.artifact_uri}/model"
            client.create_model_version("watched", source, run.id, tags)
        client.set_registered_model_alias("watched", "champion", "1")
    return open_model("watched", workspace)


@pytest.fixture
def drawing(opened, tmp_path, workspace):
    return Clinic(opened, tmp_path, workspace)


@pytest.fixture
def clinic(drawing, monkeypatch):
    """Without the page, which takes most of a look's time."""
    monkeypatch.setattr(step, "render", lambda findings: "")
    return drawing


BAND = np.array([0, 0, 0, 1.5, 0, 0, 0])


def kinds(alarms):
    return [alarm.kind for alarm in alarms]


def test_a_steady_clinic_has_figures_a_page_a_run_and_no_alarm(drawing, command, undisturbed, workspace):
    drawing.sees(60, wrong_every=10, shadow=9)
    drawing.sees(20, refused=True)
    drawing.sees(20, warnings=["unfamiliar"], case="<b>again</b>")
    drawing.labels.write_text(drawing.labels.read_text() + "\n<i>x</i>,whatever")
    status, out, _ = command(
        "monitor", drawing.opened.name, "--log", drawing.log, "--labels", drawing.labels, "--json"
    )
    found = json.loads(out)
    assert (status, found["answers"], found["cases"], found["labelled"], found["alarms"]) == (
        0,
        100,
        61,
        61,
        [],
    )
    [version] = found["versions"]
    weeks = version["periods"]
    assert [week["start"] for week in weeks] == [f"2024-01-{day:02}" for day in (1, 8, 15, 22, 29)]
    assert [week["shares"]["refused"]["value"] for week in weeks] == [0, 0, 0, 1, 0]
    assert weeks[4]["shares"]["unfamiliar"] == {"value": 1, "interval": pytest.approx([0.025, 1])}
    first = weeks[0]["performance"]
    assert first["accuracy"] == {"value": 0.9, "interval": pytest.approx([0.683, 0.988], abs=1e-3)}
    assert first["overconfidence"]["value"] == pytest.approx(0.8 - 0.9)
    assert first["brier"]["value"] == pytest.approx(0.9 * 0.2**2 + 0.1 * 0.8**2)
    card = version["card"]["performance"]
    assert card["accuracy"]["value"] == undisturbed["answers"]["recording"]["metrics"]["accuracy"]
    assert card["auc"]["value"] == undisturbed["metrics"]["recording"]["auc"]
    [shadow] = found["shadows"]
    assert [one["id"] for one in shadow["disagreements"]] == [f"a{10 * i}" for i in range(6)]
    gain = shadow["difference"]["accuracy"]
    assert gain["interval"][0] < gain["value"] == pytest.approx(0.1) and gain["interval"][1] > 0.1
    page = Path(found["page"]).read_text()
    assert "There is no alarm." in page and "&lt;i&gt;x" in page and "<i>x" not in page
    with registry(workspace) as client:
        run = client.get_run(found["run_id"])
        assert json.loads(run.inputs.dataset_inputs[0].dataset.profile)["answers"] == found["answers"]
        assert (run.info.status, run.data.metrics["labelled"]) == ("FINISHED", 61)
        assert "monitor.html" in [file.path for file in client.list_artifacts(found["run_id"])]


def test_an_alarm_is_announced_once_exported_and_ends(clinic, monkeypatch, workspace):
    metrics = CollectorRegistry()
    metrics.register(Looks(workspace))
    series = {"model": clinic.opened.name, "log": str(clinic.log), "version": str(clinic.opened.version)}

    def exported(kind):
        return metrics.get_sample_value("neurofold_monitor_alarm", series | {"kind": kind})

    clinic.sees(40)
    clinic.sees(80, wrong_every=1, shift=BAND)
    with receiving(monkeypatch, status=500) as lost:
        accuracy, drift = clinic.look().alarms
    assert (accuracy.kind, drift.kind, drift.measures) == ("accuracy", "drift", ("band 3 high",))
    assert re.search(r"high power at [\d.]+-[\d.]+ ppm\.$", drift.message)
    assert accuracy.began == drift.began == START + timedelta(14) and len(lost) == 2
    with receiving(monkeypatch) as posts:
        clinic.look()
        assert kinds(clinic.look(labels=False).alarms) == ["drift"]
        assert exported("accuracy") == exported("drift") == 1
        clinic.sees(40, wrong_every=1)
        later = clinic.look().findings
    assert [post["event"] for post in posts] == ["alarm", "alarm"]
    assert (kinds(later.alarms), kinds(later.past_alarms)) == (["accuracy"], ["drift"])
    assert later.alarms[0].raised == accuracy.raised and exported("drift") is None


def test_each_version_meets_its_own_card_and_a_replaced_ones_alarm_ends(clinic):
    clinic.sees(60, wrong_every=1, shift=BAND, version=2)
    assert kinds(clinic.look().alarms) == ["drift"]
    clinic.sees(60, wrong_every=1)
    found = clinic.look().findings
    assert [(one.version, one.kind) for one in (*found.alarms, *found.past_alarms)] == [
        (1, "accuracy"),
        (2, "drift"),
    ]
    assert [one.version for one in found.versions] == [1, 2]


def test_a_shadow_with_the_same_scores_and_another_threshold_is_not_surely_equal(clinic):
    answers = []
    for number, p in enumerate(np.linspace(0.1, 0.9, 12)):
        fields = {
            "id": f"a{number}",
            "probabilities": dict(zip(clinic.info.classes, (1 - p, p), strict=True)),
        }
        answers += [
            clinic.answer(int(p > 0.5), **fields),
            clinic.answer(int(p > 0.65), shadow=True, version=2, **fields),
        ]
    clinic.labels.write_text("id,label" + "".join(f"\na{n},{clinic.info.classes[n % 2]}" for n in range(12)))
    AnswerLog(clinic.log).write(answers)
    [shadow] = clinic.look("watched/2").findings.shadows
    gain = shadow.difference["accuracy"]
    assert len(shadow.disagreements) == 2 and gain.interval[0] < gain.value == 0 < gain.interval[1]


def test_a_case_that_is_sent_again_or_not_yet_due_raises_nothing(clinic):
    clinic.sees(80, wrong_every=1, shift=BAND, case="same")
    clinic.sees(80, wrong_every=1, time=datetime.now(UTC))
    found = clinic.look(wait_days=1, by="month").findings
    assert (found.cases, found.labelled, found.alarms) == (81, 81, [])
    assert [period.answers for period in found.versions[0].periods] == [80, 80]


def test_labels_that_cannot_be_used_are_named(clinic):
    first, last = clinic.info.classes
    for case in ("p1", "p2", "p3", "p4", "p5", "p6"):
        clinic.sees(2, case=case, refused=case == "p5")
    rows = [
        f";p1;{first.upper()}",
        f"a0;;{first}",
        f";p2;{first}",
        f";p2;{last}",
        ";p3;unclear",
        f";p9;{last}",
    ]
    rows += [f"a6;p6;{last}", f";p5;{last}", ";p6;n/a", f";;{last}"]
    clinic.labels.write_text("\n".join(["Follow-up 2024", "ID;Case;Label", *rows]), encoding="utf-16")
    found = clinic.look().findings
    lines = {cause: [row["line"] for row in rows] for cause, rows in found.unused_labels.items()}
    assert lines == {"unmatched": [8, 12], "refused": [10], "conflicting": [5, 6, 9], "unknown": [7]}
    assert "line 7 (p3: unclear)" in found.warnings[-1].message
    assert "1 of 5 cases have a label. They may be a chosen few" in found.points[0]
    clinic.labels.write_text("patient,label\np1,x")
    with pytest.raises(InputError, match="no column 'id' or 'case'"):
        clinic.look()


def test_an_empty_log_says_so(drawing, command):
    status, out, _ = command("monitor", drawing.opened.name, "--log", drawing.log)
    assert status == 0 and "The log holds no answer" in out
    drawing.sees(1, refused=True)
    assert drawing.look().findings.answers == 1


def test_an_export_stands_for_its_own_version_and_a_name_for_all(clinic, tmp_path):
    clinic.sees(5, version=99)
    clinic.sees(10)
    clinic.opened.export(tmp_path / "model.zip")
    exported, named = clinic.look(str(tmp_path / "model.zip")), clinic.look()
    assert (exported.findings.answers, exported.run_id, named.findings.answers) == (10, None, 15)
    assert exported.findings.versions == named.findings.versions
    assert [one.findings.warnings[0].code for one in (exported, named)] == ["other-versions", "version-gone"]


def test_a_version_of_an_earlier_release_knows_its_accuracy(opened):
    context = opened.package.context
    earlier = card_of(context.model_copy(update={"figures": None}))
    assert (earlier.mistakes, earlier.subjects) == pytest.approx((context.figures.mistakes, 16))
