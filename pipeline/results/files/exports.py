"""Microphone geometry in the formats of other tools."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....datasets.output.earlier_copies import keep_copy
from ....datasets.output.writing import has_content, prepare_folder, write_files
from ....datasets.positions.record import Positions
from ....datasets.positions.tool_formats import acoular_calibration_xml, acoular_xml, odas_cfg, pyroomacoustics_npy
from ....stages.core import InputError
from ...messages import earlier_export_note, export_notes
from ...records import positions_of
from ..result import Result
from .csv_tables import positions_csv
from .unlisted_files import unlisted_files


class Writer(NamedTuple):
    """A format to export to: the name of its file in a result's folder, and the function that makes its content."""

    file: str
    write: Callable[[Positions], bytes]


WRITERS = {
    "acoular": Writer("acoular.xml", acoular_xml),
    "acoular-gains": Writer("acoular-gains.xml", acoular_calibration_xml),
    "pyroomacoustics": Writer("pyroomacoustics.npy", pyroomacoustics_npy),
    "odas": Writer("odas.cfg", odas_cfg),
    "csv": Writer("positions.csv", positions_csv),
}
EXPORTS = [writer.file for writer in WRITERS.values()]


def write_export(result: Result, source: Path, form: str, target: Path, *, drop_unplaced: bool = False) -> list[str]:
    """Write a result's microphones in another tool's format, and return what the user must know about the file.

    source: the file that the result was read from, which is never replaced.
    form: a key of `WRITERS`.
    drop_unplaced: leave out the channels without a position, and do not write them as NaN.
    """
    positions = _with_every_channel(positions_of(result, str(source)))
    if form == "acoular-gains" and positions.responses is None:
        raise InputError(f"{source}: it has no gains, which only one take's calibration from audio measures.")
    placed = np.isfinite(positions.microphones).all(1)
    notes = export_notes(result, form, np.flatnonzero(~placed).tolist(), dropped=drop_unplaced)
    if drop_unplaced:
        positions = positions.select(np.flatnonzero(placed)).sorted_by_channel((np.flatnonzero(placed) + 1).tolist())
    if copy := _save(WRITERS[form].write(positions), target, source):
        notes.append(earlier_export_note(target.name, copy))
    return notes


def _save(content: bytes, target: Path, source: Path) -> Path | None:
    """Write an export, which may replace only another. Return the subfolder to which that was copied, if it was."""
    if has_content(target, content):
        return None
    may_be_export = target.suffix in (".xml", ".npy", ".cfg")  # those of release 0.2, which kept no checksums
    unlisted = unlisted_files(target.parent, [target.name]) if may_be_export else []
    prepare_folder(target.parent, [target.name], "export", [source], unlisted)
    copy = keep_copy(target.parent, unlisted)
    write_files(target.parent, {target.name: content}, "export", released=unlisted)
    return copy


def _with_every_channel(positions: Positions) -> Positions:
    """Insert an empty row for each channel that `--channels` left out, so that the others keep their places."""
    row_of = {number: row for row, number in enumerate(positions.numbers or [])}
    numbers = list(range(1, max(row_of) + 1))
    padded = positions.select(np.array([row_of.get(number, -1) for number in numbers]))
    return replace(padded, numbers=numbers, names=[name or "unused" for name in padded.names or []])
