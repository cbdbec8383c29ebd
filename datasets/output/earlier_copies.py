"""The subfolders earlier-1, earlier-2 and so on, which keep files that a rerun must not lose."""

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from .checksums import CHECKSUMS
from .writing import prepare_folder, write_files

_PREFIX = "earlier-"


def keep_copy(folder: Path, names: Iterable[str]) -> Path | None:
    """Copy these files of the folder into a new subfolder, and return that. Without names, do nothing."""
    contents = {name: (folder / name).read_bytes() for name in names}
    if not contents:
        return None
    first = 1 + max(map(_number, copies_in(folder)), default=0)
    candidates = (folder / f"{_PREFIX}{number}" for number in itertools.count(first))
    copy = next(path for path in candidates if not os.path.lexists(path))
    prepare_folder(copy, contents, "copy")
    write_files(copy, contents, "copy")
    return copy


def copies_in(folder: Path) -> list[Path]:
    """List the subfolders that `keep_copy` made, newest first."""
    return sorted(filter(is_copy, folder.glob(f"{_PREFIX}*")), key=_number, reverse=True)


def is_copy(path: Path) -> bool:
    """Tell whether `keep_copy` made this folder."""
    return bool(re.fullmatch(f"{_PREFIX}[0-9]+", path.name)) and (path / CHECKSUMS).is_file()


def _number(copy: Path) -> int:
    return int(copy.name.removeprefix(_PREFIX))
