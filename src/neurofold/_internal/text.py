"""The one way in which a user's bytes become text."""

import gzip
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from neurofold.errors import InputError, Notice

MAX_TEXT_BYTES = 512 * 2**20
# Latin-1 gives a character to the five bytes that Windows-1252 leaves undefined.
CODE_PAGES = ("cp1252", "latin_1")
FIELD_ENCODINGS = ("utf_8", *CODE_PAGES)
ENCODINGS = (*FIELD_ENCODINGS, "utf_16", "utf_32", "utf_16_le", "utf_16_be")
# In charset-normalizer's measure of mess, whose own limit is 0.2 and is meant for prose. Units and columns
# of numbers go far beyond that; UTF-16 that is read byte by byte has 4.
MAX_MESS, MAX_MESS_OF_WORDS = 3.0, 0.2
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: Path, limit_bytes: int = MAX_TEXT_BYTES, *, any_code_page: bool = False) -> str:
    """A file's text with `\\n` line ends, and unpacked if it is gzipped.

    Text that makes no sense as Windows-1252, such as Cyrillic, is refused, unless the caller wants only the
    numbers and passes `any_code_page`.
    """
    return read_text_with_doubts(path, limit_bytes, any_code_page=any_code_page)[0]


def read_text_with_doubts(
    path: Path, limit_bytes: int = MAX_TEXT_BYTES, *, any_code_page: bool = False
) -> tuple[str, tuple[Notice, ...]]:
    """The same, with a warning for text that is not Unicode: a few words never prove their code page."""
    raw = read_bytes(path, limit_bytes)
    match = _match(raw, ENCODINGS)
    if match is None:
        raise InputError(path, "this is not a text file", "Save it as UTF-8 text.")
    text = str(match)
    if control := CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        cause = f"this is not a text file: line {line} holds the control character {control[0]!r}"
        raise InputError(path, cause, "Save it as UTF-8 text, without such characters.")
    if match.encoding not in CODE_PAGES or text.isascii():
        return _plain_lines(text), ()
    text = _plain_lines(text)
    example = _first_word_beyond_ascii(text)
    if match.chaos > MAX_MESS_OF_WORDS and not any_code_page:
        cause = f"the text is neither UTF-8 nor Windows-1252: see {example}"
        raise InputError(path, cause, "Save it as UTF-8 text.")
    message = (
        f"{path.name} is not UTF-8, and was read as Windows-1252, which gives {example}. "
        "If its letters come out wrong, save it as UTF-8."
    )
    return text, (Notice("code-page", message),)


def _first_word_beyond_ascii(text: str) -> str:
    """For a message: the word and its line."""
    at = next(re.finditer(r"[^\x00-\x7f]", text)).start()
    before = re.split(r"[ \t\n,;]", text[max(at - 20, 0) : at])[-1]
    rest = re.split(r"[ \t\n,;]", text[at : at + 20])[0]
    line = text.count("\n", 0, at) + 1
    return f"{before + rest!r} on line {line}"


def _plain_lines(text: str) -> str:
    # DOS programs end a file with Ctrl-Z; joined files carry a byte-order mark in the middle.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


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


def decode(raw: bytes, encodings: Sequence[str] = ENCODINGS) -> str:
    """The text of these bytes, which is empty if they are no text."""
    match = _match(raw, encodings)
    return "" if match is None else str(match)


def decode_field(raw: bytes) -> str:
    """A field of a binary header. It is never UTF-16, as which any two bytes would pass."""
    return decode(raw, FIELD_ENCODINGS)


def _match(raw: bytes, encodings: Sequence[str]) -> CharsetMatch | None:
    """The first of our usual encodings that fits. By language alone, `Köln €` in UTF-8 would be garbled."""
    matches = from_bytes(raw, cp_isolation=list(encodings), threshold=MAX_MESS, preemptive_behaviour=False)
    ranks = {encoding: rank for rank, encoding in enumerate(FIELD_ENCODINGS)}
    return min(matches, key=lambda match: ranks.get(match.encoding, len(ranks)), default=None)


def first_few(names: Sequence[str], count: int = 8, *, separator: str = ", ") -> str:
    """A list for a message, which says how many more there are."""
    shown = separator.join(names[:count])
    return f"{shown} and {len(names) - count} more" if len(names) > count else shown


def markdown(value: object) -> str:
    """Markdown that shows a user's text as it is."""
    return re.sub(r"[\\`*_\[\]<>#|!&~]", r"\\\g<0>", " ".join(str(value).split()))
