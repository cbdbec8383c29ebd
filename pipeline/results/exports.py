"""Microphone geometry in the formats of other tools."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...datasets.writing import prepare_folder, write_files
from ...stages.core import InputError, ranges
from .records import Microphone, as_array
from .result import Result

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _acoular(microphones: list[Microphone]) -> bytes:
    root = ElementTree.Element("MicArray", name="micsurvey")
    for microphone, point in zip(microphones, as_array([m.position for m in microphones]).tolist()):
        coordinates = dict(zip("xyz", map(repr, point)))
        ElementTree.SubElement(root, "pos", {"Name": _NOT_IN_XML.sub("?", microphone.name), **coordinates})
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _pyroomacoustics(microphones: list[Microphone]) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, as_array([microphone.position for microphone in microphones]).T)
    return buffer.getvalue()


def _odas(microphones: list[Microphone]) -> bytes:
    """ODAS maps channels to microphones itself, so unplaced ones are simply not mapped."""

    def numbers(values: object, digits: int) -> str:
        return "(" + ", ".join(f"{value:+.{digits}f}" for value in np.ravel(np.array(values))) + ")"

    placed = [microphone for microphone in microphones if microphone.position]
    entries = [
        f"        {{\n            mu = {numbers(m.position, 6)};\n"
        f"            sigma2 = {numbers(m.covariance or np.zeros(9), 12)};\n"
        "            direction = (+0.0, +0.0, +1.0);\n            angle = (180.0, 180.0);\n        }"
        for m in placed
    ]
    mapping = ", ".join(str(microphone.channel) for microphone in placed)
    mics = ",\n".join(entries)
    points = as_array([microphone.position for microphone in placed])
    width = float(ranges(points, points).max())
    condition = (
        "# ODAS hangs unless frameSize exceeds 2 x width x fS / speed of sound.\n"
        f"# The array is {width:.3f} m wide, so at 343 m/s that is {2 * width * 16000 / 343:.0f} for fS = 16000, "
        f"and {2 * width * 48000 / 343:.0f} for fS = 48000.\n"
    )
    return (
        condition.encode()
        + f"mapping:\n{{\n    map: ({mapping});\n}};\n\ngeneral:\n{{\n    mics = (\n{mics}\n    );\n}};\n".encode()
    )


WRITERS: dict[str, tuple[str, Callable[[list[Microphone]], bytes]]] = {
    "acoular": (".xml", _acoular),
    "pyroomacoustics": (".npy", _pyroomacoustics),
    "odas": (".cfg", _odas),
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
    if result.status == "failed":
        raise InputError(f"{source}: that calibration failed and holds no positions. Calibrate again first.")
    by_number = {m.channel or k + 1: m for k, m in enumerate(result.microphones)}
    # Channels left out with --channels keep their places too.
    microphones = [
        by_number.get(number, Microphone(name="unused")).model_copy(update={"channel": number})
        for number in range(1, max(by_number) + 1)
    ]
    missing = [k for k, microphone in enumerate(microphones) if microphone.position is None]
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
    kept = [microphone for microphone in microphones if microphone.position or not drop_unplaced]
    write_files(target.parent, {target.name: WRITERS[form][1](kept)})
    return notes
