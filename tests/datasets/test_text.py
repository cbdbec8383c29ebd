"""Short files that are mostly numbers, in the encodings that people save."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.datasets.text import open_text, read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("words", ["a,b", "é1,b", "Küche,Tür", "az (°),t (µs)"])
@pytest.mark.parametrize(("before", "after", "padding"), [(0, 2, ""), (30_000, 0, ""), (0, 3, "\x1a"), (0, 3, "\0\0")])
def test_text_is_decoded_wherever_its_accents_stand(tmp_path, encoding, words, before, after, padding):
    text = "1.25,-3.5\n" * before + words + "\n" + "1.25,-3.5\n" * after
    (path := tmp_path / "t.csv").write_bytes((text + padding).encode(encoding))
    assert read_text(path, 2**22) == text
    assert bool(open_text(path, 2**22).notes) == (encoding == "cp1252" and not words.isascii())


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1))
def test_plain_ascii_is_never_taken_for_a_legacy_encoding(tmp_path_factory, line):
    path = tmp_path_factory.mktemp("ascii") / "table.csv"
    path.write_bytes(f"{line}\n1,2,3\n".encode())
    assert open_text(path, 10**6).notes == []
