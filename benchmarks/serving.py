"""The model server under many callers, on loopback, beside MLflow's scoring server around the same model."""

import base64
import json
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import psutil
from urllib3 import encode_multipart_formdata

from benchmarks.measure import Bench, Disagreement, Result, agree
from neurofold.registry.opening import open_model
from neurofold.simulate.cohort import simulate
from neurofold.simulate.signals import write_edf
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study

CALLERS, REQUEST_BYTES, ALLOWED_BYTES = 12, 150e6, 2e9
OURS = ("-m", "neurofold", "serve", "--port=0")
BASELINE = ("-m", "benchmarks.serving")


class Request(NamedTuple):
    """A POST."""

    route: str
    body: bytes
    kind: str

    @classmethod
    def json(cls, file: Path) -> "Request":
        """A file in base64."""
        row = {"name": file.name, "content": base64.b64encode(file.read_bytes()).decode()}
        return cls("/invocations", json.dumps({"dataframe_records": [row]}).encode(), "application/json")

    @classmethod
    def form(cls, file: Path, **fields: str) -> "Request":
        """A file as it is."""
        return cls("/predict", *encode_multipart_formdata({"file": (file.name, file.read_bytes()), **fields}))


class Process(NamedTuple):
    """A running server."""

    pid: int
    port: int

    def ask(self, request: Request) -> tuple[float, list[float]]:
        """The latency, and the answer's probabilities."""
        start, connection = time.perf_counter(), HTTPConnection("127.0.0.1", self.port, timeout=900)
        connection.request("POST", request.route, request.body, {"Content-Type": request.kind})
        reply = json.load(connection.getresponse())
        connection.close()
        if "predictions" not in reply or reply["predictions"][0]["error"]:
            raise Disagreement(f"a request was not answered: {reply}")
        item = reply["predictions"][0]
        if item.get("page", "not asked for") is None:
            raise Disagreement("an answer's page was not drawn")
        return time.perf_counter() - start, list(item["probabilities"].values())

    def crowd(self, request: Request, callers: int, count: int) -> tuple[dict[str, float], list[list[float]]]:
        """Figures and answers, when each caller sends its next request as soon as its last is answered."""
        start, cpu_s = time.perf_counter(), self.cpu_s()
        with ThreadPoolExecutor(callers) as pool:
            latencies, answers = zip(*pool.map(self.ask, [request] * count), strict=True)
        seconds = time.perf_counter() - start
        return {
            "per_s": count / seconds,
            "median_s": float(np.median(latencies)),
            "p95_s": float(np.quantile(latencies, 0.95)),
            "cores_used": (self.cpu_s() - cpu_s) / seconds,
            "load": os.getloadavg()[0],
        }, list(answers)

    def family(self) -> list[psutil.Process]:
        """It and its workers."""
        own = psutil.Process(self.pid)
        return [own, *own.children()]

    def cpu_s(self) -> float:
        """Theirs, since they started."""
        return sum(sum(one.cpu_times()[:2]) for one in self.family())

    def peak_bytes(self) -> int:
        """The sum of their resident peaks. Linux only."""
        states = (Path(f"/proc/{one.pid}/status").read_text() for one in self.family())
        return 1024 * sum(int(state.partition("VmHWM:")[2].split()[0]) for state in states)

    def settle(self) -> None:
        """Wait until it is idle, as when its workers have loaded the model."""
        before, now = -1.0, self.cpu_s()
        while now - before > 0.02:
            time.sleep(0.5)
            before, now = now, self.cpu_s()


@contextmanager
def _running(*arguments: object) -> Iterator[Process]:
    variables = {name: value for name, value in os.environ.items() if name != "NEUROFOLD_SERVER_TOKEN"}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=variables) as server:
        try:
            said = ""
            for line in server.stderr:
                if found := re.search(r"Listening on \S+:(\d+)", line):
                    break
                said += line
            else:
                raise Disagreement(f"a server did not start: {said}")
            threading.Thread(target=server.stderr.read, daemon=True).start()
            yield Process(server.pid, int(found[1]))
        finally:
            server.terminate()


def _model(bench: Bench) -> tuple[Path, list[str]]:
    """The `eeg` preset, trained on a small simulated cohort and exported, and its channels."""
    keys = ["simulation={subjects: 12, duration_s: 20}", "folds.k=2", "evaluation.analyses=[]"]
    study = load_study(str(simulate("eeg", bench.scratch / "data", [*keys, "compute.backend=inline"])))
    workspace = Workspace(bench.scratch / "workspace")
    run(study, workspace)
    model = open_model(f"{study.name}/1", workspace)
    model.export(bench.scratch / "model.zip")
    return bench.scratch / "model.zip", list(model.package.trained.info.channels)


def _recording(bench: Bench, channels: list[str], rate_hz: int, seconds: float) -> Path:
    noise = np.random.default_rng(0).standard_normal((len(channels), int(seconds) * rate_hz), np.float32)
    path = bench.scratch / "night.edf"
    alpha = np.sin(2 * np.pi * 10 * np.arange(noise.shape[1]) / rate_hz).astype(np.float32)
    write_edf(path, 20 * noise + 10 * alpha, channels, rate_hz)
    return path


def throughput(bench: Bench) -> Result:
    """Four callers with recordings of ten minutes. The servers take turns; the best round counts."""
    model, channels = _model(bench)
    file = _recording(bench, channels, 256, bench.size(600, 20))
    as_json, as_form, count = Request.json(file), Request.form(file), bench.size(8, 2)
    with ExitStack() as stack:
        ours, single, baseline = (
            stack.enter_context(_running(*words, model)) for words in (OURS, (*OURS, "--workers=1"), BASELINE)
        )
        sides = {
            "invocations": (ours, as_json, 4, count),
            "form": (ours, as_form, 4, count),
            "one_worker": (single, as_json, 4, count),
            "baseline": (baseline, as_json, 4, count),
            "alone": (ours, as_json, 1, 2),
            "alone_with_page": (ours, Request.form(file, pages="true"), 1, 2),
            "baseline_alone": (baseline, as_json, 1, 2),
        }
        expected, *_ = [server.ask(as_json)[1] for server in (baseline, ours, single)]  # Each is warm now.
        ours.crowd(as_json, 4, 4)  # Requests that overlap start its workers.
        ours.settle()
        rounds: dict[str, list[dict[str, float]]] = {name: [] for name in sides}
        for _ in range(bench.size(2, 1)):
            for name, (server, *load) in sides.items():
                figures, answers = server.crowd(*load)
                agree("the probabilities", answers, [expected] * len(answers), 1e-5)
                rounds[name].append(figures | {"peak_mb": server.peak_bytes() / 1e6})
    best = {name: max(found, key=lambda figures: figures["per_s"]) for name, found in rounds.items()}
    said = {k: f"{v['per_s']:.3g} a second (median {v['median_s']:.2g} s)" for k, v in best.items()}
    summary = (
        f"four callers: {said['invocations']} against {said['baseline']}; with one worker "
        f"{said['one_worker']}; load {best['invocations']['load']:.1f}"
    )
    return Result(best["invocations"]["per_s"] / best["baseline"]["per_s"], summary, best)


def memory(bench: Bench) -> Result:
    """Twelve callers of 150 MB at once, each side on a new server. The ratio is our peak over 2 GB."""
    model, channels = _model(bench)
    rate_hz, figures, answers = 2048, {}, {}
    sides = {
        "form": (OURS, Request.form, 1),
        "invocations": (OURS, Request.json, 3 / 4),
        "baseline": (BASELINE, Request.json, 3 / 4),
    }
    for name, (words, make, share) in sides.items():
        seconds = bench.size(REQUEST_BYTES, 2e6) * share / (2 * len(channels) * rate_hz)
        request = make(_recording(bench, channels, rate_hz, seconds))
        with _running(*words, model) as server:
            idle = server.peak_bytes()
            timing, answers[name] = server.crowd(request, CALLERS, CALLERS)
            sizes = {"request_mb": len(request.body), "idle_mb": idle, "peak_mb": server.peak_bytes()}
        figures[name] = {key: size / 1e6 for key, size in sizes.items()} | timing
    agree("the probabilities", answers["invocations"], answers["baseline"], 1e-5)
    form, invocations, baseline = (figures[name]["peak_mb"] for name in sides)
    summary = f"twelve callers: {form:.0f} MB by form and {invocations:.0f} by JSON, against {baseline:.0f}"
    return Result(max(form, invocations) * 1e6 / ALLOWED_BYTES, summary, figures)


def _serve_baseline(export: str) -> None:
    """MLflow's own application: bodies in memory, one prediction at a time."""
    import uvicorn
    from mlflow.models import Model
    from mlflow.pyfunc import scoring_server

    from neurofold.registry.pyfunc import FileModel
    from neurofold.serving.listening import listen

    os.environ["MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT"] = "600"
    model, busy = FileModel(open_model(export, Workspace(Path(export).parent)).package), threading.Lock()

    def predict(data: Any, params: Any = None) -> Any:
        with busy:
            return model.predict(data, params)

    application = scoring_server.init(SimpleNamespace(metadata=Model(), predict=predict))
    listener = listen("127.0.0.1", 0)
    print(f"Listening on 127.0.0.1:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
    uvicorn.Server(uvicorn.Config(application, log_level="warning")).run([listener])


if __name__ == "__main__":
    _serve_baseline(sys.argv[1])
