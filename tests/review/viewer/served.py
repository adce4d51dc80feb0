"""The viewer by itself on loopback, with a page that does nothing but make one."""

import socket
from contextlib import contextmanager
from importlib.resources import files
from threading import Thread

import uvicorn
from starlette.applications import Starlette
from starlette.responses import HTMLResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.sources import content_hash, open_entry
from neurofold.data.validation.facts import measure
from neurofold.review.viewer.routes import Viewer
from neurofold.study.load import load_study
from neurofold.targets.labels import Labels

PAGE = """<!doctype html><link rel=icon href="data:,"><link rel=stylesheet href=static/viewer.css>
<body style="margin: 0"><div style="height: 100vh"></div><script type=module>
import { Viewer } from "./static/viewer.js";
window.delays_ms = {};
window.root = document.querySelector("div");
window.viewer = new Viewer(root, { fetch: async (url) => {
  const response = await fetch(url), start = new URL(url, location).searchParams.get("start");
  if (delays_ms[start]) await new Promise((resolve) => setTimeout(resolve, delays_ms[start]));
  return response;
} });
</script>"""


def cohort_of(*entries):
    """Without labels or checks, which the viewer has no use for."""
    members = []
    for entry in entries:
        with open_entry(entry) as source:
            members.append(Member(entry, content_hash(entry), measure(source), Labels()))
    return Cohort(load_study("eeg"), "", "", tuple(members), ())


@contextmanager
def served(cohort, workspace):
    """Gives its URL."""
    viewer = Viewer(cohort, workspace)
    static = Mount("/static", StaticFiles(directory=str(files("neurofold.review") / "static")))
    app = Starlette(routes=[Route("/", lambda _: HTMLResponse(PAGE)), static, *viewer.routes()])
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
            viewer.close()
