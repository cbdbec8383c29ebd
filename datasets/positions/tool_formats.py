"""Writing and reading the geometry files of other tools: Acoular, pyroomacoustics and ODAS.

Each file also carries the calibration's errors and doubts, in places that the tool itself does not read.
"""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...stages.core import InputError, ranges
from ..limits import MOST_POSITIONS, MOST_XML_BYTES, check_file
from ..text import read_text
from .record import Positions, as_points
from .saved_doubts import SAVED_KEYS, covariance_fields, has_saved_fields, saved_fields, with_saved_fields

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ODAS_WARNING = "# ODAS hangs unless frameSize exceeds 2 x width x fS / speed of sound."


def acoular_xml(positions: Positions) -> bytes:
    """Write a geometry for `acoular.MicGeom`, which reads only the name and x, y, z of each microphone."""
    root = ElementTree.Element("MicArray", name="micsurvey")
    for name, point, fields in zip(positions.names or [], positions.microphones.tolist(), saved_fields(positions)):
        attributes = {"Name": _NOT_IN_XML.sub("?", name), **dict(zip("xyz", map(repr, point)))}
        attributes |= {key: str(value).lower() for key, value in fields.items() if value is not None}
        ElementTree.SubElement(root, "pos", attributes)
    return _xml_bytes(root)


def acoular_calibration_xml(positions: Positions) -> bytes:
    """Write the factors by which `acoular.Calib` takes out the channels' gains and polarities. An unknown one is 1."""
    assert positions.responses is not None
    root = ElementTree.Element("Calib", name="micsurvey")
    for name, factor in zip(positions.names or [], np.nan_to_num(positions.responses[:, 0], nan=1).tolist()):
        ElementTree.SubElement(root, "pos", {"Name": _NOT_IN_XML.sub("?", name), "factor": repr(factor)})
    return _xml_bytes(root)


def _xml_bytes(root: ElementTree.Element) -> bytes:
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def read_acoular(root: ElementTree.Element, path: Path) -> Positions:
    """Read Acoular's geometry from its parsed XML. Other programs name rows "Point 1" and so on, which is ignored."""
    rows = [entry.attrib for entry in root.iter("pos")]
    positions = Positions(as_points([[float(row[axis]) for axis in "xyz"] for row in rows]))
    if root.get("name") == "micsurvey" or has_saved_fields(list(rows[0])):
        return with_saved_fields(replace(positions, names=[row.get("Name", "") for row in rows]), rows, path)
    return positions


def pyroomacoustics_npy(positions: Positions) -> bytes:
    """Write the array (3, n) that pyroomacoustics takes, and then a second array with the errors and doubts.

    NumPy allows several arrays in one file, and `numpy.load` returns the first.
    """
    texts = [tuple("" if row[key] is None else str(row[key]) for key in SAVED_KEYS) for row in saved_fields(positions)]
    buffer = io.BytesIO()
    np.save(buffer, positions.microphones.T)
    np.save(buffer, np.array(texts, dtype=[(key, "S32") for key in SAVED_KEYS]))
    return buffer.getvalue()


def read_pyroomacoustics(path: Path) -> Positions | None:
    """Read a file that `pyroomacoustics_npy` wrote. Return None for any other array."""
    check_file(path)
    with path.open("rb") as file:
        # A header states its array's size, which is checked before anything is allocated.
        arrays = []
        for _ in range(2):
            try:
                start = file.tell()
                np.lib.format.read_magic(file)
                shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                if np.prod(shape, dtype=float) * dtype.itemsize > MOST_POSITIONS * 3 * 8:
                    return None
                file.seek(start)
                arrays.append(np.lib.format.read_array(file, allow_pickle=False))
            except ValueError:
                return None
    points, fields = arrays
    if not has_saved_fields(fields.dtype.names or ()) or points.shape != (3, len(fields)):
        return None
    rows = [{key: row[key].decode() for key in fields.dtype.names or ()} for row in fields]
    return with_saved_fields(Positions(as_points(points.T)), rows, path)


def odas_cfg(positions: Positions) -> bytes:
    """Write the two sections of an ODAS configuration that describe the microphones.

    ODAS maps channels to microphones itself, so those without a position are simply not mapped.
    """
    placed = np.flatnonzero(np.isfinite(positions.microphones).all(1))
    fields = saved_fields(positions)
    numbers = positions.numbers or []
    covariances = np.zeros((len(fields), 3, 3)) if positions.covariances is None else positions.covariances
    entries = []
    for row in placed:
        settings = {
            "mu": _libconfig_list(positions.microphones[row], 6),
            "sigma2": _libconfig_list(np.nan_to_num(covariances[row]), 12),
            "direction": "(+0.0, +0.0, +1.0)",
            "angle": "(180.0, 180.0)",
        }
        for key, value in fields[row].items():
            if value is not None and not key.startswith("cov_"):
                settings[key] = f'"{value}"' if isinstance(value, str) else str(value).lower()
        lines = "".join(f"            {key} = {value};\n" for key, value in settings.items())
        entries.append(f"        {{\n{lines}        }}")
    width = float(ranges(positions.microphones[placed], positions.microphones[placed]).max())
    channels = ", ".join(str(numbers[row]) for row in placed)
    microphones = ",\n".join(entries)
    return (
        f"{_ODAS_WARNING}\n"
        f"# The array is {width:.3f} m wide, so at 343 m/s that is {2 * width * 16000 / 343:.0f} for fS = 16000, "
        f"and {2 * width * 48000 / 343:.0f} for fS = 48000.\n"
        f"mapping:\n{{\n    map: ({channels});\n}};\n\n"
        f"general:\n{{\n    mics = (\n{microphones}\n    );\n}};\n"
    ).encode()


def _libconfig_list(values: np.ndarray, digits: int) -> str:
    return "(" + ", ".join(f"{value:+.{digits}f}" for value in values.ravel()) + ")"


def read_odas(path: Path) -> Positions:
    """Read `general.mics` of an ODAS configuration, and the channel of each from `mapping.map`."""
    import libconf

    text = read_text(path, MOST_XML_BYTES)
    if re.search(r"(?m)^\s*@include", text):
        raise InputError(f"{path}: it includes other files, which are not opened. Give the one that lists the mics.")
    try:
        settings = libconf.loads(text)
    except (libconf.ConfigParseError, RecursionError) as error:
        raise ValueError(f"not a valid ODAS configuration: {error}") from error
    entries: list[Any] = list(settings["general"]["mics"])
    positions = Positions(as_points([entry["mu"] for entry in entries]))
    covariances = np.array([entry.get("sigma2", (0.0,) * 9) for entry in entries], float).reshape(-1, 3, 3)
    if text.startswith(_ODAS_WARNING) or has_saved_fields(list(entries[0])):
        rows = [{**entry, **covariance_fields(covariance)} for entry, covariance in zip(entries, covariances)]
        positions = with_saved_fields(positions, rows, path)
    elif (np.trace(covariances, axis1=1, axis2=2) > 0).all():
        positions = replace(positions, covariances=covariances)
    numbers = list(settings.get("mapping", {}).get("map", ()))
    if not numbers:
        return positions
    if len(set(numbers)) != len(entries) or not all(isinstance(number, int) and number > 0 for number in numbers):
        raise InputError(
            f"{path}: mapping.map does not give a channel of its own to each of the {len(entries)} mics. Correct it."
        )
    return positions.sorted_by_channel(numbers)
