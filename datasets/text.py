"""The one place where text files are decoded."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..stages.core import InputError
from .limits import check_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 2**20


@dataclass(frozen=True)
class TextFile:
    """notes: if its encoding had to be assumed."""

    path: Path
    encoding: str
    notes: list[str]

    def pieces(self) -> Iterator[str]:
        """Of whole lines, with plain line ends."""
        with self.path.open(encoding=self.encoding, errors="replace", newline="") as file:
            while piece := file.read(_PIECE) + file.readline():
                if "\0" in (piece := piece.rstrip("\0\x1a")):
                    raise InputError(f"{self.path}: this is not a text file. Save it as CSV or plain text, in UTF-8.")
                yield piece.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def open_text(path: Path, most_bytes: int) -> TextFile:
    check_file(path, most_bytes)
    with path.open("rb") as file:
        head = file.read(400)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        with path.open(encoding=encoding) as text:
            while text.read(_PIECE):
                pass
    except UnicodeError:
        # Numbers read the same in every legacy code page; only names can differ.
        note = f"{path.name} is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8."
        return TextFile(path, "cp1252", [note])
    return TextFile(path, encoding, [])


def read_text(path: Path, most_bytes: int) -> str:
    return "".join(open_text(path, most_bytes).pieces())
