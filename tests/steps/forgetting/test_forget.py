import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurofold._internal.hashing import hash_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.preprocessing.shards import find_shard
from neurofold.data.validation.survey import survey
from neurofold.errors import InputError, NeurofoldError
from neurofold.registry.store import registry
from neurofold.registry.tracking import log_failure
from neurofold.steps.forgetting.forget import Request, forget
from neurofold.steps.predict import predict
from neurofold.steps.retrain import retrain
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from neurofold.storage.usage import recording
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.conftest import QUICK, SMALL_DETECTOR
from tests.formats.releases.signals import write_probes
from tests.formats.test_releases import ANSWERS, assert_same, unpack
from tests.steps.forgetting.search import files_in, search

GONE, STAYS = "pt-1", "pt-10"


def needles_of(member, study, workspace):
    """Their id, their file's name, their hashes, and a stretch of each array that was made of them."""
    examples = np.load(find_shard(workspace, study, member).folder / "examples.npy")
    facts = workspace.local.glob("facts/*/facts.json")
    (own,) = (path for path in facts if member.facts.signal_hash in path.read_text())
    stretches = {"samples": examples[len(examples) // 2], "excerpt": np.load(own.with_name("thumbnail.npy"))}
    return {
        "id": member.subject,
        "hash of the id": hash_of(member.subject).encode(),
        "file": Path(member.name).stem,
        "hash of the file": member.content_hash.encode(),
        "hash of the samples": member.facts.signal_hash[:12].encode(),
        **{name: array.tobytes()[-96:-32] for name, array in stretches.items()},
    }


@pytest.fixture(scope="module")
def lab(simulated):
    """A study whose files' names say nothing of their subjects."""
    cohort = (
        "simulation={subjects: 5, duration_s: 120, rate_hz: 128, events: 4, event_s: [4, 8], snr: [3, 5]}"
    )
    study = simulated("seizures-rodent", *QUICK, *SMALL_DETECTOR, cohort, "name=m", "gate.minimum={}")
    manifest = Path(study.data.path, "manifest.csv")
    table = pd.read_csv(manifest)
    table.assign(subject=[GONE, STAYS, "pt-2", "pt-3", "pt-4"]).to_csv(manifest, index=False)
    return changed(study, {"data.path": str(manifest)})


def without_them(study, folder):
    table = pd.read_csv(study.data.path)
    manifest = Path(study.data.path).with_name(f"{folder.name}.csv")
    table[table["subject"] != GONE].to_csv(manifest, index=False)
    return changed(study, {"data.path": str(manifest)})


def test_no_byte_of_them_stays_and_their_champion_is_replaced(lab, command, tmp_path):
    home = tmp_path / "home"
    workspace, log, out = Workspace(home / "workspace"), AnswerLog(home / "log"), home / "out"

    def call(*arguments):
        status, printed, warned = command(*arguments, workspace=workspace)
        assert not status, warned
        return json.loads(printed) if "--json" in arguments else printed + warned

    cohort = run(lab, workspace).evaluation.training.prepared.cohort
    gone, stays = (next(m for m in cohort.members if m.subject == one) for one in (GONE, STAYS))
    theirs, others = (needles_of(member, cohort.study, workspace) for member in (gone, stays))
    predict("m", [gone.entry.location, stays.entry.location], workspace, out, pages=False)
    log.write(
        LoggedAnswer(id=str(i), case=case, model="m", version=1) for i, case in enumerate([GONE, STAYS])
    )
    failed = log_failure(workspace, "m", "validate", f"{gone.entry.location}: it is flat", None)
    with registry(workspace) as client:
        client.log_param(failed, "subjects", str([GONE, STAYS]))
        client.set_tag(failed, "note", f"{GONE} moved. " * 500)
        client.delete_tag(failed, "note")  # It stays in a free page.
        client.delete_run(failed)
    (workspace.local / "logs").mkdir()
    (workspace.local / "logs" / "old.log").write_text(f"{gone.name} and {stays.name} are flat\n")
    (workspace.local / "tmp" / ("0" * 32)).mkdir()
    shutil.copy(gone.entry.location, workspace.local / "tmp" / ("0" * 32))
    before = files_in(home)
    assert search(before, theirs).keys() == theirs.keys()

    arguments = ("forget", GONE, "--log", log.place, "--predictions", out)
    listed = call(*arguments, "--json")
    assert (listed["dry_run"], listed["recordings"][0], listed["champions"]) == (True, gone.name, ["m/1"])
    assert {"exports", "backups", "DVC", "Kubeflow", "weights"} <= {
        one["what"] for one in listed["out_of_reach"]
    }
    assert files_in(home) == before

    # A call that is cut short leaves the model whole, and the next one finishes.
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Workspace, "discard", lambda *given: (_ for _ in ()).throw(KeyboardInterrupt))
        forget(Request(GONE), workspace, dry_run=False)
    assert "Forgotten" in call(*arguments, "--yes")
    after = files_in(home)
    assert search(after, theirs) == {}
    assert search(after, others).keys() == others.keys()
    assert [answer.case for answer in log.read("m")] == [STAYS]
    assert list(pd.read_csv(out / "predictions.csv")["recording"].map(lambda n: Path(n).name)) == [stays.name]
    status, _, error = command(*arguments, workspace=workspace)
    assert status == 2
    assert "forgotten already" in error

    assert [item["forgotten_subject"] for item in call("models", "--json")] == [True]
    answers = call("predict", "m", stays.entry.location, "--no-pages", "--out", tmp_path / "later", "--json")
    assert "forgotten-subject" in json.dumps(answers)
    for arguments in (["models"], ["export", "m", tmp_path / "m.zip"], ["card", tmp_path / "m.zip"]):
        assert "since been forgotten" in call(*arguments)

    call("clean")
    worse = changed(
        without_them(lab, tmp_path), {"model.trees": 1, "model.depth": 1, "gate.min_subjects": 99}
    )
    result = retrain(worse, workspace)
    assert "m/1 was trained on a subject who has since been forgotten" in result.reason
    assert result.registration.champion
    shards = {name for name in files_in(home) if "/shards/" in name}
    assert shards == {name for name in after if "/shards/" in name}
    assert call("diff", "m/1", "m/2", "--json")["removed"] == []
    assert "since been forgotten" in call("rollback", "m", "--reason", "a complaint")
    assert search(files_in(home), theirs) == {}
    with pytest.raises(InputError, match="still lists a subject of m/1"):
        retrain(lab, workspace)


def test_one_who_was_only_validated_is_found_and_a_namesake_is_spared(lab, tmp_path):
    workspace = Workspace(tmp_path / "workspace")
    table = pd.read_csv(lab.data.path)
    manifest = Path(lab.data.path).with_name("unrelated.csv")
    table[2:].assign(subject=[GONE, "a", "b"]).to_csv(manifest, index=False)
    table[:2].to_csv(manifest.with_name("ours.csv"), index=False)
    ours, unrelated = (
        validate(changed(lab, {"data.path": str(manifest.with_name(name))}), workspace, training=False)
        for name in ("ours.csv", "unrelated.csv")
    )
    needles = {one.source: one.members[0].facts.signal_hash for one in (ours, unrelated)}
    with pytest.raises(InputError, match=r"2 unrelated cohorts .*ours\.csv; .*unrelated\.csv"):
        forget(Request(GONE), workspace, dry_run=False)
    with recording(workspace, "busy", "train"), pytest.raises(NeurofoldError, match="under way: busy"):
        forget(Request(GONE, cohort=ours.source), workspace, dry_run=False)
    assert search(files_in(workspace.local), needles).keys() == needles.keys()

    forget(Request(GONE, cohort=ours.source), workspace, dry_run=False)
    found = search(files_in(workspace.local), needles)
    assert found.keys() == {unrelated.source}
    assert any("/facts/" in name for name in found[unrelated.source])
    with pytest.raises(InputError, match="as in pt-10"):
        forget(Request("PT_010"), workspace)


@pytest.mark.parametrize("release", ANSWERS)
def test_a_workspace_of_an_earlier_release_forgets_and_still_answers(release, command, tmp_path):
    project = unpack(release, "workspace", tmp_path)
    workspace = Workspace(project / ".neurofold")
    # Today's code tells the hashes that those releases kept without a name.
    (entry,) = (one for one in read_manifest(str(project / "spectra.csv")).entries if one.subject == "s0-1")
    found = survey([entry], Workspace(tmp_path / "other"))
    hashes = (hash_of("s0-1"), found.hashes[entry.name], found.facts[entry.name].signal_hash)
    theirs, other = {"id": "s0-1", **{digest: digest.encode() for digest in hashes}}, {"id": "s0-10"}
    assert search(files_in(workspace.local), theirs).keys() == theirs.keys()

    assert forget(Request("s0-1"), workspace, dry_run=False).marked
    assert search(files_in(workspace.local), theirs) == {}
    assert search(files_in(workspace.local), other)
    probes = write_probes("lab", tmp_path)
    status, printed, _ = command("predict", "lab", *probes, "--no-pages", "--json", workspace=workspace)
    assert not status
    assert_same(
        json.loads(printed), [one | {"warnings": ["forgotten-subject"]} for one in ANSWERS[release]["lab/2"]]
    )
    assert not command("diff", "lab/1", "lab/2", workspace=workspace)[0]
