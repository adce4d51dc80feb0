"""The one way in which a user's bytes become text."""

import codecs
import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from neurofold.errors import InputError

MAX_TEXT_BYTES = 512 * 2**20
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
# Western words do not have four accented letters in a row, nor the lead bytes of Japanese kana.
OTHER_CODE_PAGE = re.compile("[\xa1-\xff]{4}|(?:[\u0192\u201a].){3}")
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: Path, limit_bytes: int = MAX_TEXT_BYTES, *, any_code_page: bool = False) -> str:
    """A file's text with `\\n` line ends, and unpacked if it is gzipped.

    A code page that cannot be told, such as Cyrillic or Chinese, is refused, unless the caller wants only
    the numbers and passes `any_code_page`.
    """
    raw = read_bytes(path, limit_bytes)
    text = decode(raw)
    if CONTROL.search(text):
        raise InputError(path, "this is not a text file", "Save it as UTF-8 text.")
    if not (any_code_page or text.isascii()) and (run := OTHER_CODE_PAGE.search(text)):
        line = text.count("\n", 0, run.start()) + 1
        if run[0].encode("cp1252", "replace") in raw:
            raise InputError(path, f"line {line} is neither UTF-8 nor Windows-1252", "Save it as UTF-8 text.")
    # DOS programs end a file with Ctrl-Z; joined files carry a byte-order mark in the middle.
    return (
        text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\ufeff", "")
        .rstrip("\x1a")
    )


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """A file's bytes, unpacked if it is gzipped, and refused once they pass the limit."""
    too_large = InputError(
        path,
        f"the file is larger than the limit of {limit_bytes / 2**20:g} MiB",
        "Split it into several files.",
    )
    try:
        if path.exists() and not path.is_file():
            raise InputError(path, "this is a folder or a device, not a file", "Name a file.")
        if path.stat().st_size > limit_bytes:
            raise too_large
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read()
            with gzip.open(file) as unpacked:
                # Counting first keeps a small file that unpacks to terabytes out of memory.
                if unpacked.seek(limit_bytes + 1) > limit_bytes:
                    raise too_large
                unpacked.seek(0)
                return unpacked.read()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(path, "the gzip data is damaged or cut short", "Copy the file again.") from None
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(source: object, error: OSError) -> InputError:
    """The message for a file that cannot be opened."""
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return InputError(source, "the file does not exist", "Check its path.")
    return InputError(
        source, f"the file cannot be read ({error.strerror})", "Check its path and permissions."
    )


def decode(raw: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8 where the bytes fit, else as Windows-1252."""
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    head = raw[:2000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return raw.decode(encoding, errors="replace")
    return decode_field(raw.removeprefix(codecs.BOM_UTF8))


def decode_field(raw: bytes) -> str:
    """Text that has no mark, such as a field of a binary header: UTF-8 if it fits, else Windows-1252."""
    with suppress(UnicodeDecodeError):
        return raw.decode()
    text = raw.decode(errors="surrogateescape")
    # One stray byte, pasted in from elsewhere, must not garble the UTF-8 around it.
    valid = len(re.findall("[\x80-\u024f\u2010-\u20ac]", text))
    if valid < len(re.findall("[\udc80-\udcff]", text)):
        text = raw.decode("ascii", errors="surrogateescape")
    return text.translate(WINDOWS_1252)


def markdown(value: object) -> str:
    """Markdown that shows a user's text as it is."""
    return re.sub(r"[\\`*_\[\]<>#|!&~]", r"\\\g<0>", " ".join(str(value).split()))
