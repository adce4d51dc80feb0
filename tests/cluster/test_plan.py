"""From a DVC revision to files on S3."""

import os

import pytest
import s3fs

from infra.stack.processes import free_ports
from neurofold.cluster import plan as plans
from neurofold.cluster.checkout import Checkout, check_out
from neurofold.errors import InputError, NeurofoldError, ServiceError
from neurofold.storage.workspace import Workspace
from tests.cluster.lab import Lab

FILES = {"manifest.csv": "one", "a.edf": "A", "night [2]/b é.edf": "B"}


@pytest.fixture
def lab(stack, tmp_path):
    lab = Lab(tmp_path)
    lab.write({f"data/eeg/{name}": text for name, text in FILES.items()})
    lab.write({"studies/sleep.yaml": "extends: eeg\ndata: {path: ../data/eeg/manifest.csv}\n"})
    return lab


def workspace():
    return Workspace(os.environ["NEUROFOLD_WORKSPACE"])


def plan_of(lab, study="studies/sleep.yaml", data="", revision="main"):
    return plans.make_plan(study, data, lab.url, revision, ["seed=4"], workspace())


def contents(plan):
    s3, prefix = s3fs.S3FileSystem(use_listings_cache=False), plan.mirror.prefix.removeprefix("s3://")
    return {name[len(prefix) + 1 :]: s3.cat_file(name).decode() for name in s3.find(prefix)}


def test_a_mirror_follows_its_branch_and_copies_only_what_changed(lab, monkeypatch):
    first_commit = lab.publish("data/eeg")
    first = plan_of(lab)
    assert contents(first) == FILES
    assert (first.study.name, first.study.seed, first.study.data.revision) == ("sleep", 4, first_commit)
    assert first.study.data.path == f"{first.mirror.prefix}/manifest.csv"
    key = first.save(workspace())
    with plans.follow(key, workspace()) as study:
        assert study == first.study

    copied, download = [], Checkout.download
    monkeypatch.setattr(Checkout, "download", lambda *args: (copied.append(args[1]), download(*args)))
    (lab.root / "data/eeg/a.edf").unlink()
    lab.write({"data/eeg/c.edf": "C", "data/eeg/manifest.csv": "two"})
    lab.publish("data/eeg")
    second = plan_of(lab)
    assert copied == ["data/eeg/c.edf", "data/eeg/manifest.csv"]
    assert contents(second) == {"manifest.csv": "two", "c.edf": "C", "night [2]/b é.edf": "B"}
    with pytest.raises(NeurofoldError, match="changed during this run"), plans.follow(key, workspace()):
        pass

    assert contents(plan_of(lab, revision=first_commit[:10])) == FILES
    second.mirror.check()

    s3fs.S3FileSystem().pipe_file(f"{second.mirror.prefix}/c.edf", b"tampered")
    assert contents(plan_of(lab))["c.edf"] == "C"


def test_a_study_is_a_preset_or_text_or_a_file_that_dvc_holds(lab):
    lab.write({"data/eeg/study.yaml": "extends: eeg\nname: held\ndata: {path: .}\n"})
    lab.publish("data/eeg")
    text = "extends: eeg\nname: typed\ndata: {path: data/eeg}"
    for study, data, name in [
        ("eeg", "data/eeg", "eeg-eeg"),
        (text, "", "typed"),
        ("data/eeg/study.yaml", "", "held"),
    ]:
        plan = plan_of(lab, study, data, "HEAD")
        assert (plan.study.name, plan.study.data.path) == (name, plan.mirror.prefix)
        assert contents(plan).items() >= FILES.items()


def test_faults_name_their_remedy(lab, tmp_path):
    lab.publish("data/eeg", push_data=False)
    for arguments, message in [
        ({}, "dvc push"),
        ({"revision": "v9"}, "has no revision 'v9'"),
        ({"study": "eeg", "data": "data/mrs"}, "holds no files"),
        ({"study": "eeg", "data": "../elsewhere"}, "outside the repository"),
        ({"study": "eeg"}, "is not given"),
    ]:
        with pytest.raises(InputError, match=message):
            plan_of(lab, **arguments)
    with pytest.raises(InputError, match="cannot be cloned"):
        plans.make_plan("eeg", "data", str(tmp_path / "absent"), "HEAD", [], workspace())


def test_an_outage_of_git_or_of_the_dvc_remote_is_no_fault_in_the_input(lab, monkeypatch):
    closed = f"http://127.0.0.1:{free_ports(1)[0]}"
    with pytest.raises(ServiceError, match="its host is up"), check_out(f"{closed}/lab.git", "HEAD"):
        pass
    lab.publish("data/eeg")
    monkeypatch.setenv("AWS_ENDPOINT_URL", closed)
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    s3fs.S3FileSystem.clear_instance_cache()
    with pytest.raises(ServiceError, match="remote is up"), check_out(lab.url, "HEAD") as checkout:
        checkout.listing("data/eeg")


def test_a_plan_is_refused_by_other_code(tmp_path, monkeypatch):
    local = Workspace(tmp_path)
    key = plans.make_plan("eeg", "s3://lab/eeg", "", "HEAD", [], local).save(local)
    monkeypatch.setattr(plans, "code_version", lambda: "0.0.1+other")
    with pytest.raises(NeurofoldError, match="images of the same build"), plans.follow(key, local):
        pass
