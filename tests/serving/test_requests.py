"""Forms and JSON, and what the metrics and the log say of them."""

import json
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import requests
from urllib3 import encode_multipart_formdata

from neurofold.errors import InputError
from neurofold.registry import package
from neurofold.registry.store import registry
from neurofold.serving import protocol, scoring
from neurofold.storage.workspace import Workspace
from tests.cluster.prerequisites import require
from tests.cluster.served import upload
from tests.formats.test_releases import unpack, write_probes
from tests.serving.callers import EXPECTED, as_brainvision, as_text, exported
from tests.serving.test_formats import zipped

KEYS = ["path", "label", "answer", "uncertain", "probabilities", "warnings", "error"]
KEYS += ["id", "case", "model", "version"]


def test_curl_gets_what_invocations_gives(start, sweep):
    require(shutil.which("curl"), "curl is not installed. Run infra/install-packages.sh")
    running = start()
    by_json = requests.post(f"{running.url}/invocations", json=upload(sweep)).json()
    (item,) = by_json["predictions"]
    assert (list(item), item["path"], item["probabilities"]) == (KEYS, "sweep.edf", EXPECTED)
    for route in ("/", "/predict"):
        curl = ["curl", "-sS", "--noproxy", "*", "-F", f"file=@{sweep}", running.url + route]
        (by_form,) = json.loads(subprocess.check_output(curl))["predictions"]
        assert by_form["id"] != item["id"] and by_form | {"id": item["id"]} == item
    assert running.leftovers() == []


def test_companions_make_one_recording_and_a_bad_file_spares_the_others(start):
    good, bad = start().post(*as_brainvision(), ("torn.edf", b"0" * 99)).json()["predictions"]
    assert (good["path"], good["probabilities"]) == ("sweep.vhdr", EXPECTED)
    assert (bad["path"], bad["label"]) == ("torn.edf", None) and bad["error"]


def test_names_lead_nowhere_outside_the_request(start, sweep, tmp_path):
    running = start()
    (outside := tmp_path / "sweep.eeg").write_bytes(as_brainvision()[2][1])
    reply = running.post(as_brainvision(str(outside))[0], ("../../up.edf", sweep.read_bytes()))
    header, up = reply.json()["predictions"]
    assert "sweep.eeg is missing" in header["error"] and up["path"] == "up.edf"
    assert str(tmp_path) not in reply.text and not list(tmp_path.rglob("up.edf"))


def test_fields_give_a_missing_rate_and_unit(start):
    running = start()
    (item,) = running.post(("a.csv", as_text(1e-3))).json()["predictions"]
    assert "rate_hz" in item["error"] and "--rate" not in item["error"]
    for rate in ("rate_hz", "rate"):
        fields = {rate: "256", "unit": "mV", "bandwidth_hz": ""}
        (item,) = running.post(("a.csv", as_text(1e-3)), data=fields).json()["predictions"]
        assert item["probabilities"] == EXPECTED


def test_an_answer_names_what_was_assumed_and_takes_a_decimal_comma(start, sweep):
    fields = {"rate_hz": "255,75", "unit": "mV", "case": "P-7", "pages": "true"}
    table, edf = start().post(("a.csv", as_text(1e-3)), sweep, data=fields).json()["predictions"]
    assert table["assumed"] == {"rate_hz": 255.75, "unit": "mV"} and "rate_hz" not in edf["assumed"]
    assert "a sampling rate of 255.75 Hz; the unit mV" in table["page"] and "Case P-7" in table["page"]
    assert "255.75 Hz was not used" in edf["page"]


def test_every_file_gets_an_answer_or_a_line(start, sweep):
    running, edf = start(), sweep.read_bytes()
    strays = ["a.pdf", "ward/lone.eeg", "ward/b.edf.gz", "ward/.c.edf", "ward/participants.tsv"]
    sent = [("a.edf", edf), ("a.edf", b"x"), ("torn.zip", b"x"), ("letters.zip", zipped([("a.doc", b"x")]))]
    reply = running.post(*sent, *as_brainvision(), *((name, b"x") for name in strays)).json()
    good, header, *refused = reply["predictions"]
    assert good["probabilities"] == EXPECTED and header["companions"] == ["sweep.eeg", "sweep.vmrk"]
    assert [(item["path"], bool(item["error"])) for item in refused] == [("a.edf", True), ("torn.zip", True)]
    assert [one["path"] for one in reply["skipped"]] == [*strays, "letters/a.doc"]
    assert "together with its .vhdr file" in reply["skipped"][1]["reason"]
    assert str(running.temporary) not in json.dumps(reply) and running.leftovers() == []

    row = upload(sweep)["dataframe_records"][0]
    rows = [{"name": "b.edf", "content": "!"}, row, row, {"name": "manifest.csv", "content": "eA=="}]
    items = requests.post(f"{running.url}/invocations", json={"dataframe_records": rows}).json()[
        "predictions"
    ]
    assert [item["path"] for item in items] == [one["name"] for one in rows]
    assert [item["error"] is None for item in items] == [False, True, False, False]


def test_names_in_any_script_come_back_as_they_were_sent(start, sweep):
    running, name = start(), 'Ünal "夜" 🧠; a=b.edf'
    assert running.post((name, sweep.read_bytes())).json()["predictions"][0]["path"] == name
    request = upload(sweep)
    request["dataframe_records"][0]["name"] = name
    text = json.dumps(request, ensure_ascii=False).encode()
    padding = b" " * (2**16 - text.index("🧠".encode()) - 2)  # The character lies across two pieces.
    headers = {"Content-Type": "application/json"}
    reply = requests.post(f"{running.url}/invocations", data=padding + text, headers=headers)
    assert reply.json()["predictions"][0]["path"] == name


def test_bad_requests_are_refused_with_their_cause(start, sweep, monkeypatch):
    running, file = start(), ("file", ("a.edf", b"x"))
    monkeypatch.setattr(protocol, "MAX_VALUES", 100)
    forms = {
        "holds no file": [("unit", "uV"), ("file", ("", b""))],
        "notes.doc: the file's suffix": [("file", ("a/notes.doc", b"x"))],
        "a.zip: is damaged": [("file", ("a.zip", b"x"))],
        "'1,000' may be a decimal or a thousand": [file, ("rate_hz", "1,000")],
        "not a usable name": [("file", ("x" * 300, b"x"))],
        "not a number above 0": [file, ("rate_hz", "nan")],
        "Did you mean 'rate_hz'": [file, ("rate_hs", "1")],
        "file=@": [("file", "night.edf")],
        "maximum size of 1KB": [file, ("unit", "u" * 2000)],
        "number of files is 1000": [("file", (f"{n}.edf", b"")) for n in range(1001)],
    }
    whole, kind = encode_multipart_formdata([file], "edge")
    cases = {said: ("predict", *encode_multipart_formdata(parts)) for said, parts in forms.items()} | {
        "cut short": ("predict", whole[:-12], kind),
        "well-formed": ("predict", b"--edge\r\nno header\r\n\r\n", kind),
        "Missing boundary": ("predict", whole, "multipart/form-data"),
        "more than 100 values": ("invocations", json.dumps({"inputs": [[]] * 99}), "application/json"),
    }
    for said, (route, body, kind) in cases.items():
        reply = requests.post(f"{running.url}/{route}", data=body, headers={"Content-Type": kind})
        assert reply.status_code == 400 and said in reply.json()["message"], said
    assert running.post(sweep, route="/invocations").status_code == 415
    assert requests.post(f"{running.url}/predict", json=upload(sweep)).status_code == 415
    assert running.leftovers() == []


def test_json_of_any_other_shape_is_the_callers_fault(start, sweep):
    running, row = start(), upload(sweep)["dataframe_records"][0]
    odd = [
        {"rate_hz": "fast"},
        {"rate_hz": 10**400},
        {"unit": ["uV"]},
        {"name": "\ud800"},
        {"content": [1, 2]},
    ]
    bodies = [{"dataframe_records": [row | change]} for change in odd]
    bodies += [{"inputs": value} for value in (None, 3, "a.edf", [[1, 2]], {"name": ["a"], "content": []})]
    bodies += [{"dataframe_split": {"data": data, "columns": ["name"]}} for data in (3, [[1, 2]], "a")]
    for body in bodies:
        assert requests.post(f"{running.url}/invocations", json=body).status_code == 400, body
    columns = {key: [value] for key, value in row.items()}
    split = {"columns": [*row, "unit"], "data": [[*row.values(), None]]}
    for body in ({"inputs": row}, {"inputs": columns}, {"instances": [row]}, {"dataframe_split": split}):
        (item,) = requests.post(f"{running.url}/invocations/", json=body).json()["predictions"]
        assert item["probabilities"] == EXPECTED


def test_other_routes_and_methods_are_refused_in_json(start):
    running = start()
    assert requests.get(f"{running.url}/other").json() == {"detail": "Not Found"}
    reply = requests.get(f"{running.url}/predict")
    assert (reply.status_code, reply.headers["Allow"]) == (405, "POST")
    assert (reply.json(), reply.headers["Cache-Control"]) == ({"detail": "Method Not Allowed"}, "no-store")


def test_pages_come_on_request_and_name_no_folder(start, sweep, monkeypatch):
    running, files = start(), [(name, sweep.read_bytes()) for name in ("one.edf", "two.edf")]
    monkeypatch.setattr(scoring, "MAX_PAGES", 1)
    one, two = running.post(*files, data={"pages": "true"}).json()["predictions"]
    assert "one.edf" in one["page"] and "sweeps/1" in one["page"] and "page" not in two
    assert str(running.temporary) not in one["page"]


def test_metrics_count_what_happened_and_follow_the_version(start, sweep, tmp_path):
    def demanding(confidence):
        return lambda info: info["study"]["prediction"].update(min_confidence=confidence)

    running = start(exported(tmp_path, edit=demanding(0.5)))
    label = running.post(sweep).json()["predictions"][0]["label"]
    assert running.metric("answers_total", model="sweeps/1", label=label) == 1
    assert running.metric("uncertain_share") == 0
    before = running.metric("out_of_range_answers_total")

    loud = running.post(("a.csv", as_text(300)), ("b.edf", b"x"), data={"rate_hz": 256, "unit": "uV"})
    assert "unusual-amplitude" in loud.text
    assert running.metric("warnings_total", code="unusual-amplitude") == 1
    assert running.metric("out_of_range_answers_total") == before + 1
    assert running.post(("c.edf", bytes(2_000_000))).status_code == 413
    assert [running.metric("refusals_total", reason=why) for why in ("recording", "too-large")] == [1, 1]
    assert running.metric("requests_total", route="/predict", status="200") == 2
    assert running.metric("request_duration_seconds_count", route="/predict") == 3

    exported(tmp_path, 2, edit=demanding(0.999999))
    running.server.refresh()
    assert running.post(sweep).json()["predictions"][0]["uncertain"]
    assert [running.metric("model_info", model=f"sweeps/{n}") for n in (1, 2)] == [0, 1]
    assert running.metric("uncertain_share", model="sweeps/2") == 1
    assert running.metric("uncertain_answers_total", model="sweeps/2") == 1


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (KeyError, 500),
        (lambda name: InputError(name, "", ""), 500),
        (lambda name: OSError(28, "", name), 507),
    ],
)
def test_no_name_reaches_the_metrics_or_the_log(start, sweep, monkeypatch, caplog, error, status):
    running, file = start(), ("Lindqvist.edf", sweep.read_bytes())
    running.post(file, ("Lindqvist.csv", b"x"))
    running.post(file, file)
    requests.get(f"{running.url}/Lindqvist.edf")

    def fail(trained, entries, *_):
        raise error(entries[0].location)

    monkeypatch.setattr(package, "diagnosing", fail)
    assert running.post(file).status_code == status
    assert "A request failed" in caplog.text and "scoring.py" in caplog.text
    assert "Lindqvist" not in caplog.text + requests.get(f"{running.url}/metrics").text
    assert running.leftovers() == []


def test_before_a_model_is_loaded(start, sweep):
    running = start(load=False)
    statuses = [requests.get(f"{running.url}/{route}").status_code for route in ("", "ping", "metrics")]
    assert [*statuses, running.post(sweep).status_code] == [503, 503, 200, 503]


def test_a_withdrawn_model_stops_answering_and_one_out_of_reach_does_not(start, tmp_path):
    folder = unpack("d7c1346", "workspace", tmp_path) / ".neurofold"
    running, probe = start("lab", workspace=folder), write_probes("lab", tmp_path)[0]

    def statuses():
        with suppress(InputError):
            running.server.refresh()
        replies = [requests.get(f"{running.url}/{route}") for route in ("", "ping")] + [
            running.post(Path(probe))
        ]
        return {(reply.status_code, "was withdrawn" in reply.text) for reply in replies}

    (folder / "mlflow.db").rename(folder / "away")
    assert statuses() == {(200, False)}
    (folder / "away").rename(folder / "mlflow.db")
    with registry(Workspace(folder)) as client:
        client.delete_registered_model_alias("lab", "champion")
        assert statuses() == {(503, True)} and running.metric("model_info") == 0
        client.set_registered_model_alias("lab", "champion", "2")
        assert statuses() == {(200, False)}
        client.delete_model_version("lab", "2")
        assert statuses() == {(503, True)}
