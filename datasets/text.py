"""The one place where text files are decoded."""

import codecs
from pathlib import Path

from ..stages.core import InputError
from .limits import check_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding had to be assumed."""
    check_file(path, most_bytes)
    raw, notes = path.read_bytes(), []
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) // 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers read the same in every legacy code page; only names can differ.
        text = raw.decode("cp1252", errors="replace")
        notes.append(f"{path.name} is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as CSV or plain text, in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes
