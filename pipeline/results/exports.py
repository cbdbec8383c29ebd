"""Microphone geometry in the formats of other tools."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.output.earlier_copies import keep_copy
from ...datasets.output.writing import holds, prepare_folder, write_files
from ...datasets.positions.record import Positions
from ...datasets.positions.tool_formats import acoular_xml, odas_cfg, pyroomacoustics_npy
from .result import Result
from .reuse import positions_of
from .unlisted_files import unlisted_files

WRITERS: dict[str, tuple[str, Callable[[Positions], bytes]]] = {
    "acoular": (".xml", acoular_xml),
    "pyroomacoustics": (".npy", pyroomacoustics_npy),
    "odas": (".cfg", odas_cfg),
}

EXPORTS = [form + suffix for form, (suffix, _) in WRITERS.items()]
_SUFFIXES = [suffix for suffix, _ in WRITERS.values()]


def write_export(result: Result, source: Path, form: str, target: Path, *, drop_unplaced: bool = False) -> list[str]:
    """Write the geometry of the result read from `source`; returns what the user must know about the file."""
    positions = _with_every_channel(positions_of(result, str(source)))
    placed = np.isfinite(positions.microphones).all(1)
    missing = np.flatnonzero(~placed).tolist()
    notes = ["This calibration was weak: see its warnings."] * (result.status == "weak")
    if missing:
        listed = f"Channel(s) {', '.join(str(k + 1) for k in missing)} have no position"
        if form == "odas":
            notes.append(f"{listed}, and mapping.map leaves them out.")
        elif drop_unplaced:
            notes.append(f"{listed} and are left out: remove them from the audio too, since the others have moved up.")
        else:
            usage = f"In Acoular, set invalid_channels={missing}" if form == "acoular" else "Mask those columns"
            notes.append(f"{listed}, and keep their places as NaN. {usage}, or export with --drop-unplaced.")
    if result.mirror_ambiguous:
        notes.append("The geometry may be the array's mirror image: calibrate with --upright and --clockwise.")
    if drop_unplaced:
        positions = positions.select(np.flatnonzero(placed)).sorted_by_channel((np.flatnonzero(placed) + 1).tolist())
    if copy := _save(WRITERS[form][1](positions), target, source):
        notes.append(f"The earlier {target.name} is kept in {copy}.")
    return notes


def _save(content: bytes, target: Path, source: Path) -> Path | None:
    """Write an export, which may replace only another. Return the subfolder to which that was copied, if it was."""
    if holds(target, content):
        return None
    unlisted = unlisted_files(target.parent, [target.name]) if target.suffix in _SUFFIXES else []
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
