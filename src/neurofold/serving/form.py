"""Files and fields sent as multipart/form-data, as by a browser or `curl -F`."""

import asyncio
import math
from collections.abc import AsyncGenerator, Collection
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from starlette.datastructures import FormData, Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from neurofold.errors import InputError, suggest
from neurofold.prediction.covariates import PREFIX, in_request, with_covariates
from neurofold.prediction.logged import CASE, with_case
from neurofold.prediction.received import Received
from neurofold.readers.recording import Hints
from neurofold.readers.tables.cells import BadCell, parse_numbers
from neurofold.registry.pyfunc import NUMBERS, cap_in
from neurofold.serving.uploads import MAX_FILES, Uploads

FIELDS = (*NUMBERS, "unit", "positions", CASE, "pages")
FLAGS = {"rate": "rate_hz"}
"""What `predict` calls a field."""
MAX_FIELD_BYTES = 1024
REMEDY = "Send it as `curl -F file=@night.edf` does."
NUMBER_REMEDY = "Write it like 1000, 127.73 or 127,73."


class Form(NamedTuple):
    """What was sent, and whether each answer's page is wanted."""

    received: Received
    pages: bool


class _Parser(MultiPartParser):
    """Starlette's own takes a form that is cut short for a whole one."""

    ended = False

    def on_end(self) -> None:
        self.ended = True


def read_form(
    body: IO[bytes], content_type: str, folder: Path, limit_bytes: int, covariates: Collection[str] = ()
) -> Form:
    """Save a request's files in the folder. Its fields hold for all of them."""
    uploads = Uploads(folder, limit_bytes)
    fields = asyncio.run(_unpacked(body, content_type, uploads, covariates))
    if not (uploads.files or uploads.faults):
        raise InputError("request", "holds no file", REMEDY)
    numbers: dict[str, Any] = {name: _number(name, fields[name]) for name in NUMBERS if name in fields}
    hints = Hints(unit=fields.get("unit"), positions=cap_in(fields.get("positions")), **numbers)
    pages = fields.get("pages", "0").lower() not in ("0", "false", "no")
    given = {k.removeprefix(PREFIX): text for k, text in fields.items() if k.startswith(PREFIX)}
    uploads.unzip()
    received = uploads.received(hints).changed(partial(with_covariates, given=given))
    return Form(received.changed(partial(with_case, case=fields.get(CASE, ""))), pages)


def _number(name: str, text: str) -> float:
    try:
        value = parse_numbers([text]).item()
    except BadCell as error:
        raise InputError(name, f"{text!r} {error.cause}", NUMBER_REMEDY) from None
    if not 0 < value < math.inf:
        raise InputError(name, f"{text!r} is not a number above 0", NUMBER_REMEDY)
    return value


async def _unpacked(
    body: IO[bytes], content_type: str, uploads: Uploads, covariates: Collection[str]
) -> dict[str, str]:
    async def chunks() -> AsyncGenerator[bytes, None]:
        while chunk := body.read(2**20):
            yield chunk

    headers = Headers({"content-type": content_type})
    parser = _Parser(headers, chunks(), max_files=MAX_FILES, max_part_size=MAX_FIELD_BYTES)
    try:
        parts = await parser.parse()
    except MultiPartException as error:
        cause = f"is not a well-formed form ({error.message.rstrip('.')})"
        raise InputError("request", cause, REMEDY) from None
    try:
        if not parser.ended:
            raise InputError("request", "the form is cut short", "Send it again.")
        fields = _fields(parts, covariates)
        for _, part in parts.multi_items():
            # An empty name is a file chooser in which nothing was chosen. Browsers and curl write " as %22.
            if isinstance(part, UploadFile) and part.filename:
                with part.file:
                    uploads.save(part.filename.replace("%22", '"'), part.file, uploads.folder)
        return fields
    finally:
        await parts.close()


def _fields(parts: FormData, covariates: Collection[str]) -> dict[str, str]:
    """Those that are filled in."""
    fields = {}
    for given, text in parts.multi_items():
        if isinstance(text, UploadFile):
            continue
        name = given.replace("-", "_")
        name = FLAGS.get(name, name)
        if name not in FIELDS and (covariate := in_request(given, covariates)):
            name = PREFIX + covariate
        elif name not in FIELDS:
            remedy = REMEDY if name == "file" else suggest(name, [*FIELDS, *covariates])
            raise InputError("request", f"its part {name!r} is neither a file nor a known field", remedy)
        fields[name] = text.strip()
    return {name: text for name, text in fields.items() if text}
