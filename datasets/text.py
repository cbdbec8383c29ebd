"""The one place where text files are decoded."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..stages.core import InputError
from .limits import check_file

# Numbers read the same in every legacy code page, and a few names are too little to tell one from another.
_LEGACY = "cp1252"
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", _LEGACY)
# What DOS programs and loggers leave at the end of a file.
_PADDING = "\0\x1a"
# How much is read at a time.
_PIECE_SIZE = 2**20
# In a short file, one control character, such as DOS's end mark, would make it pass for binary.
_WITHOUT_CONTROLS = bytes.maketrans(bytes(range(1, 32)), b" " * 31)


@dataclass(frozen=True)
class TextFile:
    """A text file whose encoding is known. `notes` tells the user if that had to be assumed."""

    path: Path
    encoding: str
    notes: list[str]

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces of whole lines, with Unix line ends."""
        with self.path.open(encoding=self.encoding, errors="replace", newline="") as file:
            while piece := file.read(_PIECE_SIZE) + file.readline():
                if "\0" in (piece := piece.rstrip(_PADDING)):
                    raise _not_text(self.path)
                yield piece.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _not_text(path: Path) -> InputError:
    return InputError(f"{path}: this is not a text file. Save it as CSV or plain text, in UTF-8.")


def open_text(path: Path, most_bytes: int) -> TextFile:
    """Check a text file's size, and find its encoding from its first megabyte."""
    import chardet

    check_file(path, most_bytes)
    with path.open("rb") as file:
        head = file.read(_PIECE_SIZE).translate(_WITHOUT_CONTROLS)
    detected = chardet.detect(
        head, max_bytes=len(head.rstrip(b"\0")) or 1, include_encodings=("ascii", *_ENCODINGS), compat_names=False
    )
    if not (encoding := detected["encoding"]):
        raise _not_text(path)
    if encoding == "ascii":
        encoding = "utf-8"  # its superset, in case a name with an accent comes later
    note = f"{path.name} is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8."
    return TextFile(path, encoding, [note] if encoding == _LEGACY else [])


def read_text(path: Path, most_bytes: int) -> str:
    """Read a whole text file, in whichever encoding it has."""
    return "".join(open_text(path, most_bytes).pieces())
