"""Microphone geometry in the formats of other tools."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...datasets.positions import Positions
from ...datasets.tool_formats import acoular_xml, odas_cfg, pyroomacoustics_npy
from ...datasets.writing import prepare_folder, write_files
from ...stages.core import InputError
from .result import Result
from .reuse import positions_of

WRITERS: dict[str, tuple[str, Callable[[Positions], bytes]]] = {
    "acoular": (".xml", acoular_xml),
    "pyroomacoustics": (".npy", pyroomacoustics_npy),
    "odas": (".cfg", odas_cfg),
}

EXPORTS = [form + suffix for form, (suffix, _) in WRITERS.items()]
# How an earlier export begins. It is all that an export may replace.
_MARKS = {
    "acoular": rb'<MicArray name="micsurvey"',
    "pyroomacoustics": rb"NUMPY.*'shape': \(3, \d{1,3}\)",
    "odas": rb"mapping:\n\{\n    map: \([\d, ]*\);\n\};\n\ngeneral:",
}


def _is_export(path: Path, form: str) -> bool:
    with path.open("rb") as file:
        head = file.read(1024)
    return not head or bool(re.search(_MARKS[form], head, re.S))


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
    prepare_folder(target.parent, [target.name], [source])
    if target.exists() and not (target.is_file() and _is_export(target, form)):
        raise InputError(f"{target}: is not an earlier export, and would be overwritten. Choose another --out.")
    if drop_unplaced:
        positions = positions.select(np.flatnonzero(placed)).sorted_by_channel((np.flatnonzero(placed) + 1).tolist())
    write_files(target.parent, {target.name: WRITERS[form][1](positions)})
    return notes


def _with_every_channel(positions: Positions) -> Positions:
    """Insert an empty row for each channel that `--channels` left out, so that the others keep their places."""
    row_of = {number: row for row, number in enumerate(positions.numbers or [])}
    numbers = list(range(1, max(row_of) + 1))
    padded = positions.select(np.array([row_of.get(number, -1) for number in numbers]))
    return replace(padded, numbers=numbers, names=[name or "unused" for name in padded.names or []])
