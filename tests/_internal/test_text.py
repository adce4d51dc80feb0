import gzip

import pytest

from neurofold._internal.text import decode_field, read_text
from neurofold.errors import InputError
from tests.readers.files import write

TEXT = "subject,site\nMüller,Köln €\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    assert read_text(write(tmp_path / "a.csv", TEXT.replace("\n", newline).encode(encoding))) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("word", ["Köln €", "µV", "°C", "±5", "Müller", "1\xa0234", "-+-+"])
def test_words_that_are_no_prose_are_not_garbled(tmp_path, word, encoding):
    assert decode_field(word.encode(encoding)) == word
    for text in (f"{word}\tb\n" + "1\t2\n" * 40, "path,site\n" + f"a.edf,{word}\nb.edf,healthy\n" * 6):
        assert read_text(write(tmp_path / "a.csv", text.encode(encoding)), any_code_page=True) == text


@pytest.mark.parametrize(
    ("word", "encoding"), [("опухоль", "cp1251"), ("脑肿瘤", "gbk"), ("グリオーマ", "cp932")]
)
def test_a_code_page_that_cannot_be_told_is_refused(tmp_path, word, encoding):
    text = "path,label\n" + f"a.edf,{word}\n" * 4
    assert read_text(write(tmp_path / "a.csv", text)) == text
    with pytest.raises(InputError, match="neither UTF-8 nor Windows-1252"):
        read_text(write(tmp_path / "a.csv", text.encode(encoding)))
    assert read_text(tmp_path / "a.csv", any_code_page=True).startswith("path,label\na.edf,")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x00\x01\x02\x03\xff", "not a text file"),
        (b"path,label\na.edf,tumor\x00\nb.edf,healthy\n", "line 2 holds the control character"),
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
