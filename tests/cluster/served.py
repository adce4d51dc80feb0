"""A `neurofold serve` process, and requests to it."""

import base64
import re
import subprocess
import sys
import time
from contextlib import contextmanager

import requests


@contextmanager
def serving(*arguments, **options):
    """Yields the server's address."""
    command = [sys.executable, "-m", "neurofold", "serve", *arguments, "--port=0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as server:
        try:
            said = ""
            while not (found := re.search(r"Listening on (\S+)/invocations", said)):
                said += (line := server.stderr.readline())
                assert line, said
            yield found[1]
        finally:
            server.terminate()


def upload(*files):
    rows = [{"name": file.name, "content": base64.b64encode(file.read_bytes()).decode()} for file in files]
    return {"dataframe_records": rows}


def wait_until(is_done, what="it"):
    for _ in range(600):
        if is_done():
            return
        time.sleep(0.2)
    raise AssertionError(f"Waited in vain for {what}")


def wait_until_serving(url, version):
    wait_until(lambda: requests.get(f"{url}/ping").headers.get("X-Model-Version") == version, version)
