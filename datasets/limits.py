"""Sizes past which input is refused before anything is allocated for it. docs/formats.md lists them."""

from pathlib import Path

from ..stages.core import InputError

MOST_CHANNELS = 128
MOST_PLAYED_CHANNELS = 16
MOST_HOURS = 24
SAMPLE_RATES = (1000, 1_000_000)  # the lowest and the highest, in Hz
MOST_TABLE_BYTES = 200 * 2**20
MOST_TABLE_CELLS = 20_000_000
MOST_SOFA_BYTES = 4 * 2**30
MOST_SOFA_VALUES = 200_000_000
# Of all channels together, at the working rate: what takes and static segments may keep in memory.
MOST_HELD_SAMPLES = 80_000_000
MOST_SHEETS = 256
MOST_TAKES = 2000
MOST_POSITIONS = 100_000
MOST_MAT_AUDIO_BYTES = 2**30
MOST_STAGE_BYTES = 2**30
MOST_XML_BYTES = 2**22
MOST_YAML_BYTES = 2**18
MOST_YAML_DEPTH = 12


def check_file(path: Path, most_bytes: int | None = None) -> None:
    """Refuse what is missing, not a plain file, unreadable, empty or too large."""
    try:
        if not path.is_file():
            problem = "is not a plain file" if path.exists() else "does not exist"
            raise InputError(f"{path}: {problem}. Check the path.")
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its path and permissions.") from error
    if not size:
        raise InputError(f"{path}: the file is empty. Save or copy it again.")
    if most_bytes and size > most_bytes:
        raise InputError(
            f"{path}: {size / 2**20:.2f} MB is past the limit of {most_bytes / 2**20:g} MB for this kind of file. "
            "Check that it is the right file, or shorten it."
        )


def check_cells(path: Path | str, cells: int, most: int = MOST_TABLE_CELLS) -> None:
    """Refuse a table or an array with too many values."""
    if cells > most:
        raise InputError(f"{path}: {cells:,} values are past the limit of {most:,}. Keep fewer events or samples.")


def check_channels(path: Path | str, count: int) -> None:
    """Refuse too many microphones."""
    if count > MOST_CHANNELS:
        raise InputError(
            f"{path}: {count} microphones are past the limit of {MOST_CHANNELS}. Choose some with "
            "--channels; or, if each file is one position of the source, give --takes."
        )


def check_bytes(path: Path, size: float, most: int) -> None:
    """Refuse a file whose content would take more than `most` bytes of memory."""
    if size > most:
        raise InputError(
            f"{path}: it would take more than the limit of {most // 2**20} MB in memory. "
            "Keep less in it, or save audio as WAV."
        )


def check_takes(path: Path, count: int) -> None:
    """Refuse too many takes."""
    if count > MOST_TAKES:
        raise InputError(f"{path}: {count:,} takes are past the limit of {MOST_TAKES:,}. Some dozens are enough.")
