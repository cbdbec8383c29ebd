"""List a folder's audio files and subfolders, in the order in which people number them."""

import re
from pathlib import Path

from ...stages.core import InputError
from ..output.earlier_copies import is_copy
from .files import AUDIO_SUFFIXES


def natural_order(text: str) -> list[tuple[int, int | str]]:
    """Make a key for natural sorting, which puts "Track 10" after "Track 9"."""
    parts = re.split(r"([0-9]{1,30})", text.casefold())
    return [(0, int(part)) if k % 2 else (1, part.strip(" _-")) for k, part in enumerate(parts)]


def natural_key(path: Path) -> tuple[list[tuple[int, int | str]], str]:
    """Make a key that sorts files naturally by their stems, and then by their whole names."""
    return natural_order(path.stem), path.name


def audio_in(folder: Path) -> list[Path]:
    """List the audio files directly in a folder, in natural order, without hidden ones such as a Mac's `._*`."""
    try:
        files = [p for p in folder.iterdir() if p.suffix.lower() in AUDIO_SUFFIXES and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from error
    return sorted((path for path in files if not path.is_dir()), key=natural_key)


def folders_in(folder: Path) -> list[Path]:
    """List a folder's visible subfolders, in natural order, without the copies that a rerun keeps."""
    folders = [path for path in folder.iterdir() if path.is_dir() and not path.name.startswith(".")]
    return sorted((path for path in folders if not is_copy(path)), key=lambda path: natural_order(path.name))
