"""What a user must know about the files that were written: an export's limits, and where earlier files are kept."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...datasets.audio.files import printable
from ...stages.wording import listed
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
    if form == "acoular-gains":
        return [*notes, *_gains_notes(result, unplaced, dropped)]
    if unplaced:
        notes.append(_unplaced_note(form, unplaced, dropped))
    if result.mirror_ambiguous:
        notes.append("The geometry may be the array's mirror image: export with --upright and --clockwise.")
    return notes


def _gains_notes(result: ResultData, unplaced: Sequence[int], dropped: bool) -> Iterator[str]:
    if unplaced:
        fate = "are left out" if dropped else "get a factor of 1"
        yield f"Channel(s) {', '.join(str(k + 1) for k in unplaced)} were not calibrated, and {fate}."
    if any(microphone.delay for microphone in result.microphones):
        yield "Some channels are late, which this file cannot correct: use micsurvey apply instead."


def corrected_copy_notes(unchanged: Sequence[str], peak: float, *, weak: bool) -> Iterator[str]:
    """Word the limits of a corrected copy of a recording.

    unchanged: the names of the channels that the calibration says nothing of.
    peak: the copy's largest sample, as a share of full scale.
    """
    if weak:
        yield "This calibration was weak: see its warnings."
    if unchanged:
        yield f"{listed(unchanged)}: not calibrated, and copied unchanged."
    if peak > 1:
        yield (
            f"The copy peaks {20 * math.log10(peak):.1f} dB above full scale. Its floating-point samples hold that, "
            "but lower its level before you play it or convert it."
        )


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
