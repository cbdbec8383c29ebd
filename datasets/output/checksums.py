"""Knowing which files micsurvey wrote, from a list of checksums in each folder that it writes to.

A line of the list holds a file's SHA-256, its kind and its URL-quoted name. Lines are only ever appended, and before
their files appear, so neither a crash nor two commands at once can make the list forget a file.
"""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal
from urllib.parse import quote

CHECKSUMS = ".micsurvey-checksums"
# A file is replaced only by one of its own kind, and a "copy" never.
Kind = Literal["result", "export", "summary", "simulation", "sound", "audio", "difference", "copy"]


def record_checksums(folder: Path, drafts: Mapping[str, Path], kind: Kind) -> None:
    """Add these files, given by their future names and their drafts, to the folder's list."""
    entries = [(_checksum(draft), kind, _quoted(name)) for name, draft in drafts.items()]
    listed = _entries(folder)
    if lines := [" ".join(entry) for entry in entries if entry not in listed]:
        with (folder / CHECKSUMS).open("ab") as file:
            # The leading line break ends a line that a full disk has cut short.
            file.write("\n".join(["", *lines, ""]).encode())
            file.flush()
            os.fsync(file.fileno())


def is_listed(path: Path) -> bool:
    """Tell whether micsurvey has ever written a file of this name into this folder."""
    return any(name == _quoted(path.name) for _, _, name in _entries(path.parent))


def is_unlisted(path: Path, start: bytes = b"") -> bool:
    """Tell whether this is a plain file that begins with these bytes, and whose name the list lacks."""
    if path.is_symlink() or not path.is_file() or is_listed(path):
        return False
    with path.open("rb") as file:
        return file.read(len(start)) == start


def written_as(path: Path) -> set[str]:
    """Find the kinds as which micsurvey wrote this very content here. There are none for a file of the user's."""
    if path.is_symlink() or not path.is_file() or not is_listed(path):
        return set()
    current = _checksum(path), _quoted(path.name)
    return {kind for checksum, kind, name in _entries(path.parent) if (checksum, name) == current}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _entries(folder: Path) -> set[tuple[str, ...]]:
    if not (folder / CHECKSUMS).is_file():
        return set()
    lines = (folder / CHECKSUMS).read_text("ascii", "replace").splitlines()
    return {fields for line in lines if len(fields := tuple(line.split())) == 3}


def _quoted(name: str) -> str:
    return quote(os.fsencode(name))
