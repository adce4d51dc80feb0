"""Files and fields sent as multipart/form-data, as by a browser or `curl -F`."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from neurofold._internal.text import decode_field
from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError, suggest
from neurofold.readers.recording import Hints
from neurofold.registry.pyfunc import NUMBERS
from neurofold.serving.uploads import MAX_FILES, place_in, recordings_among, unzipped

FIELDS = (*NUMBERS, "unit", "pages")
FLAGS = {"rate": "rate_hz"}
"""What `predict` calls a field."""
MAX_FIELD_BYTES = 100
REMEDY = "Send it as `curl -F file=@night.edf` does."


class Form(NamedTuple):
    """The recordings, and whether each answer's page is wanted."""

    entries: list[Entry]
    pages: bool


def read_form(body: IO[bytes], content_type: str, folder: Path, limit_bytes: int) -> Form:
    """Save a request's files in the folder, piece by piece. Its fields hold for all of them."""
    if not (boundary := parse_options_header(content_type)[1].get(b"boundary")):
        raise InputError("request", "its Content-Type names no boundary", REMEDY)
    parts = _Parts(folder)
    try:
        parts.read(body, boundary)
    except FormParserError:
        raise InputError("request", "is not a well-formed form", REMEDY) from None
    if not parts.ended:
        raise InputError("request", "the form is cut short", "Send it again.")
    if not parts.files:
        raise InputError("request", "holds no file", REMEDY)
    fields = {name: text for name, raw in parts.fields.items() if (text := decode_field(bytes(raw)).strip())}
    numbers = {name: _number(name, fields[name]) for name in NUMBERS if name in fields}
    hints = Hints(unit=fields.get("unit"), **numbers)
    pages = fields.get("pages", "0").lower() not in ("0", "false", "no")
    return Form(recordings_among(unzipped(parts.files, limit_bytes), folder, hints), pages)


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(name, f"{text!r} is not a number above 0", "Write it like 256 or 127.73.")
    return value


class _Parts:
    """The parser's listener. The library's own would hold small files in memory, and large ones open."""

    def __init__(self, folder: Path) -> None:
        self.files: list[Path] = []
        self.fields: dict[str, bytearray] = {}
        self.ended = False
        self._folder, self._count, self._open = folder, 0, ExitStack()
        self._header, self._disposition = bytearray(), b""
        self._target: IO[bytes] | bytearray = bytearray()

    def read(self, body: IO[bytes], boundary: bytes) -> None:
        def in_header(data: bytes, start: int, end: int) -> None:
            self._header += data[start:end]

        parser = MultipartParser(
            boundary,
            {
                "on_header_field": in_header,
                "on_header_value": in_header,
                "on_header_end": self._end_header,
                "on_headers_finished": self._begin,
                "on_part_data": self._write,
                "on_part_end": self._open.close,
                "on_end": lambda: setattr(self, "ended", True),
            },
        )
        with self._open:
            while chunk := body.read(2**20):
                parser.write(chunk)

    def _end_header(self) -> None:
        if self._header.lower().startswith(name := b"content-disposition"):
            self._disposition = bytes(self._header[len(name) :])
        self._header.clear()

    def _begin(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition, self._target, self._count = b"", bytearray(), self._count + 1
        if self._count > MAX_FILES:
            raise InputError(
                "request", f"holds more than {MAX_FILES} files", "Send them in several requests."
            )
        if filename := options.get(b"filename"):
            # Browsers and curl write a quotation mark so.
            self.files.append(place_in(decode_field(filename).replace("%22", '"'), self._folder))
            self._target = self._open.enter_context(self.files[-1].open("wb"))
        elif filename is None:  # An empty name is a file chooser in which nothing was chosen.
            name = decode_field(options.get(b"name", b"")).replace("-", "_")
            if (name := FLAGS.get(name, name)) not in FIELDS:
                remedy = REMEDY if name == "file" else suggest(name, FIELDS)
                raise InputError("request", f"its part {name!r} is neither a file nor a known field", remedy)
            self.fields[name] = self._target

    def _write(self, data: bytes, start: int, end: int) -> None:
        if not isinstance(self._target, bytearray):
            self._target.write(data[start:end])
        elif len(self._target) + end - start > MAX_FIELD_BYTES:
            raise InputError("request", f"a field is longer than {MAX_FIELD_BYTES} bytes", REMEDY)
        else:
            self._target += data[start:end]
