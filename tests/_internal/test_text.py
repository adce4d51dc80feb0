import gzip

import pytest

from neurofold._internal.text import read_text
from neurofold.errors import InputError
from tests.readers.files import write

TEXT = "subject,site\nMüller,Köln €\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    assert read_text(write(tmp_path / "a.csv", TEXT.replace("\n", newline).encode(encoding))) == TEXT


def test_a_stray_byte_leaves_the_rest_of_utf8_alone(tmp_path):
    assert read_text(write(tmp_path / "a.csv", TEXT.encode() + b"caf\xe9")) == TEXT + "café"


@pytest.mark.parametrize(
    ("word", "encoding"), [("опухоль", "cp1251"), ("脑肿瘤", "gbk"), ("グリオーマ", "cp932")]
)
def test_a_code_page_that_cannot_be_told_is_refused(tmp_path, word, encoding):
    assert read_text(write(tmp_path / "a.csv", word)) == word
    with pytest.raises(InputError, match="line 2 is neither"):
        read_text(write(tmp_path / "a.csv", f"label\n{word}".encode(encoding)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x00\x01\x02\x03\xff", "not a text file"),
        (b"a" * 2000, "limit"),
        (gzip.compress(b"a" * 2000), "limit"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(write(tmp_path / "a", content), limit_bytes=1000)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
