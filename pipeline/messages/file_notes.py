"""What a user must know about the files that were written: an export's limits, and where earlier files are kept."""

from collections.abc import Sequence
from pathlib import Path

from ...datasets.audio.files import printable
from ..records import ResultData


def export_notes(result: ResultData, form: str, unplaced: Sequence[int], *, dropped: bool) -> list[str]:
    """Word the doubts and gaps of an exported geometry.

    form: the name of the other tool.
    unplaced: the channels without a position, counted from 0.
    dropped: whether those were left out of the file.
    """
    notes = []
    if result.status == "weak":
        notes.append("This calibration was weak: see its warnings.")
    if unplaced:
        notes.append(_unplaced_note(form, unplaced, dropped))
    if result.mirror_ambiguous:
        notes.append("The geometry may be the array's mirror image: calibrate with --upright and --clockwise.")
    return notes


def _unplaced_note(form: str, unplaced: Sequence[int], dropped: bool) -> str:
    start = f"Channel(s) {', '.join(str(k + 1) for k in unplaced)} have no position"
    if form == "odas":
        return f"{start}, and mapping.map leaves them out."
    if dropped:
        return f"{start} and are left out: remove them from the audio too, since the others have moved up."
    usage = f"In Acoular, set invalid_channels={list(unplaced)}" if form == "acoular" else "Mask those columns"
    return f"{start}, and are written as NaN. {usage}, or export with --drop-unplaced."


def earlier_export_note(name: str, folder: Path) -> str:
    """Say to which folder the file that an export replaced was copied."""
    return f"The earlier {name} is kept in {folder}."


def earlier_files_note(folder: Path) -> str:
    """Say to which folder the files of the run before were copied."""
    return printable(f"The files of the earlier run are kept in {folder}.")


def kept_result_note(result: ResultData, folder: Path) -> str:
    """Say in which folder an earlier and better result is."""
    return printable(f"The last {result.status} result of {result.task} is kept in {folder}.")
