"""What the server's tests send, and callers that do not behave like a library."""

import json
import socket
import time
from http.client import HTTPResponse

import numpy as np
import pytest
from urllib3 import encode_multipart_formdata

from neurofold.registry.export import write_export
from tests.formats.test_stored import HERE

SAMPLE = HERE / "export-1.zip"
EXPECTED = pytest.approx(json.loads((HERE / "model-1" / "expected.json").read_text()), abs=1e-3)
SWEEP_UV = 20 * np.sin(np.outer([3.1, 4.3], (np.arange(12 * 256) / 256) ** 2))


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def begin(running, *files, share=1.0):
    """Send a share of a form of (name, bytes), and give the open connection."""
    body, kind = encode_multipart_formdata([("file", file) for file in files])
    head = f"POST /predict HTTP/1.1\r\nHost: localhost\r\nContent-Type: {kind}\r\nContent-Length: {len(body)}"
    connection = socket.create_connection(("127.0.0.1", running.port), timeout=30)
    connection.sendall(f"{head}\r\n\r\n".encode() + body[: int(share * len(body))])
    return connection


def reply_on(connection):
    with connection, HTTPResponse(connection) as reply:
        reply.begin()
        return reply.status, json.loads(reply.read())


def as_text(scale=1.0):
    """The sweep as a table, which states neither rate nor unit."""
    return "\n".join(["O1,O2", *(f"{a:.6g},{b:.6g}" for a, b in scale * SWEEP_UV.T)]).encode()


def as_brainvision(data_file="sweep.eeg"):
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={data_file}\nMarkerFile=sweep.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=3906.25\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=O1,,1,uV\nCh2=O2,,1,uV\n"
    )
    return [
        ("sweep.vhdr", header.encode()),
        ("sweep.vmrk", b"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"),
        ("sweep.eeg", SWEEP_UV.T.astype("<f4").tobytes()),
    ]


def exported(folder, version=1, card="# A card", edit=lambda info: None):
    """The sample model as FOLDER/model.zip, with its model.json edited."""
    (files := folder / f"files-{version}").mkdir()
    for path in (HERE / "model-1").iterdir():
        (files / path.name).write_bytes(path.read_bytes())
    info = json.loads((files / "model.json").read_text())
    edit(info)
    (files / "model.json").write_text(json.dumps(info))
    (files / "model-card.md").write_text(card)
    write_export(files, "sweeps", version, folder / "model.zip")
    return folder / "model.zip"
