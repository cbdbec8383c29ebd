"""MATLAB files. What a variable will take in memory is measured before it is loaded."""

import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_MAT_AUDIO_BYTES, MOST_TABLE_BYTES, check_bytes, check_file
from .binary import hdf5_member

_RATE = re.compile(r"(?i)f_?s|sr|rate|sampl(e|ing)_?(rate|freq(uency)?)")
# Two types of data element in the MAT-file format, version 5: miMATRIX and miCOMPRESSED.
_MATRIX = 14
_COMPRESSED = 15
# Its classes of array that hold other arrays: cell, struct and object.
_CONTAINERS = (1, 2, 3)
# Roughly what Python spends on an array besides its values.
_OVERHEAD_BYTES = 1000
# How deep arrays may lie in each other.
_MOST_DEPTH = 6


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file raises into an `InputError`, and silence warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"{path}: not a readable MATLAB file ({error}). Save it with save(..., '-v7').") from error


def read_mat(path: Path, names: tuple[str, ...], *, or_only_matrix: bool = False) -> tuple[str, Any]:
    """Load the first of these variables that the file has, and no other. Return its name and its value.

    or_only_matrix: if it has none of them but just one matrix, load that.
    """
    check_file(path, MOST_TABLE_BYTES)
    with _readable(path):
        shapes = _shapes(path)
        matrices = _matrices(shapes)
        wanted = [name for name in names if name in shapes]
        if not wanted and or_only_matrix and len(matrices) == 1:
            wanted = matrices
        if not wanted:
            raise InputError(
                f"{path}: it holds {', '.join(shapes) or 'nothing'}, but no variable named {' or '.join(names)}. "
                f"Save the table as '{names[0]}'."
            )
        return wanted[0], _load_variable(path, wanted[0], MOST_TABLE_BYTES)


def read_mat_audio(path: Path, rate: float | None) -> tuple[np.ndarray, float] | None:
    """Load a matrix that lasts a second or more, and its rate in Hz. Return None if the file holds no audio.

    rate: the rate to use if the file states none.
    """
    check_file(path, MOST_MAT_AUDIO_BYTES)
    with _readable(path):
        shapes = _shapes(path)
        stated = [name for name, shape in shapes.items() if _RATE.fullmatch(name) and math.prod(shape) == 1]
        file_rate = float(_load_variable(path, stated[0], 2 * _OVERHEAD_BYTES**2)) if stated else None
        long = [name for name in _matrices(shapes) if max(shapes[name]) >= (file_rate or rate or math.inf)]
        # Lund's tables may lie beside their audio.
        if not long or any(name in shapes and name not in long for name in ("z", "d")):
            return None
        if file_rate and rate and file_rate != rate:
            raise InputError(
                f"{path}: its {stated[0]} is {file_rate:g}, and --sample-rate says {rate:g}. Correct one of them."
            )
        if len(long) > 1:
            raise InputError(f"{path}: {' and '.join(long)} could each be the audio. Save the one to use on its own.")
        return _load_variable(path, long[0], MOST_MAT_AUDIO_BYTES), file_rate or rate or 0


def _is_hdf5(path: Path) -> bool:
    from scipy import io

    return bool(io.matlab.matfile_version(str(path))[0] == 2)


def _shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """List each variable's shape without loading it. Version 7.3 is HDF5, with the axes reversed."""
    import h5py
    from scipy import io

    if not _is_hdf5(path):
        return {name: shape for name, shape, _ in io.whosmat(str(path))}
    with h5py.File(path) as file:
        return {name: getattr(hdf5_member(path, file, name), "shape", (1, 1))[::-1] for name in file if name[0] != "#"}


def _matrices(shapes: dict[str, tuple[int, ...]]) -> list[str]:
    return [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]


def _load_variable(path: Path, name: str, most_bytes: int) -> Any:
    """Load one variable, unless it would take more than so many bytes."""
    from scipy import io

    if _is_hdf5(path):
        return _from_hdf5(path, name, most_bytes)
    check_bytes(path, math.prod(_shapes(path)[name]), most_bytes)
    if io.matlab.matfile_version(str(path))[0] == 1:
        _check_element(path, list(_shapes(path)).index(name), most_bytes)
    return io.loadmat(str(path), variable_names=[name], simplify_cells=True)[name]


def _check_element(path: Path, index: int, most_bytes: int) -> None:
    """Refuse a variable of a version 5 file, given by its index, that would take too much memory.

    Its structs state no size, and its compressed elements may unpack to any.
    """
    with path.open("rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        for _ in range(index):
            file.seek(struct.unpack(order + "II", file.read(8))[1], 1)
        tag = file.read(8)
        kind, size = struct.unpack(order + "II", tag)
        content = file.read(size)
    content = zlib.decompressobj().decompress(content, most_bytes + 1) if kind == _COMPRESSED else tag + content
    total = len(content)
    check_bytes(path, total, most_bytes)
    pending = [(memoryview(content), 0)]
    while pending:
        parent, depth = pending.pop()
        for kind, body in _elements(parent, order):
            if kind == _MATRIX and len(body):
                (_, flags), (_, sides) = islice(_elements(body, order), 2)
                count = math.prod(np.abs(np.frombuffer(sides, order + "i4")).tolist())
                total += _OVERHEAD_BYTES
                if struct.unpack_from(order + "I", flags)[0] & 0xFF in _CONTAINERS:
                    total += count * _OVERHEAD_BYTES
                elif depth > 0:
                    total += count
                check_bytes(path, total if depth <= _MOST_DEPTH else math.inf, most_bytes)
                pending.append((body, depth + 1))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each data element. One that claims more bytes than there are is an error."""
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        start = at + 8
        if kind >> 16:  # a small element packs its size beside its type
            kind, size = kind & 0xFFFF, kind >> 16
            start = at + 4
        if start + size > len(content):
            raise ValueError("it is cut short")
        yield kind, content[start : start + size]
        at = max(start + size + -(start + size) % 8, at + 8)


def _from_hdf5(path: Path, name: str, most_bytes: int) -> Any:
    """Load a variable of a version 7.3 file, with structs as dicts, and count its bytes on the way."""
    import h5py

    total = 0

    def loaded(member: Any, depth: int) -> Any:
        nonlocal total
        total += _OVERHEAD_BYTES
        check_bytes(path, total if depth < _MOST_DEPTH else math.inf, most_bytes)
        if isinstance(member, h5py.Group):
            fields = {key: loaded(hdf5_member(path, member, key), depth + 1) for key in member}
            # An array of structs keeps a list in each field.
            several = bool(fields) and all(isinstance(value, list) for value in fields.values())
            return [dict(zip(fields, values)) for values in zip(*fields.values())] if several else fields
        refers = h5py.check_dtype(ref=member.dtype)
        count = max(member.size, math.prod(member.chunks or ()))
        total += count * (_OVERHEAD_BYTES if refers else member.dtype.itemsize)
        check_bytes(path, total, most_bytes)
        if refers:
            return [loaded(hdf5_member(path, file, file[link].name), depth + 1) for link in member[()].ravel()]
        if member.dtype.kind not in "fiub":
            raise ValueError(f"{member.name} does not hold real numbers")
        return np.squeeze(member[()].T)

    with h5py.File(path) as file:
        return loaded(hdf5_member(path, file, name), 0)
