"""NumPy files and members of HDF5 ones. Nothing is unpickled, and sizes are checked before they are allocated."""

from pathlib import Path
from typing import Any

import numpy as np

from ...stages.core import InputError
from ..limits import MOST_TABLE_BYTES, check_cells, check_file


def numeric_matrix(source: Path | str, array: Any) -> np.ndarray:
    """Copy an array as floats, and refuse one that is not a real matrix or is too large."""
    matrix = np.asarray(array)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"{source}: expected a two-dimensional array of real numbers, found {matrix.dtype} of shape "
            f"{matrix.shape}. Give one row per event and one column per microphone."
        )
    check_cells(source, matrix.size)
    with np.errstate(invalid="ignore"):
        return np.array(matrix, dtype=float)


def read_npy(path: Path) -> np.ndarray:
    """Read a matrix of numbers from a NumPy file."""
    check_file(path, MOST_TABLE_BYTES)
    return numeric_matrix(path, mapped_npy(path))


def mapped_npy(path: Path) -> np.ndarray:
    """Map a NumPy file's array into memory, without reading it."""
    check_file(path)
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a plain NumPy array ({error}). Save numbers with numpy.save.") from error


def hdf5_member(path: Path, group: Any, name: str) -> Any:
    """Open a member of an HDF5 group, and refuse one that leads into another file."""
    import h5py

    member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if member is None or getattr(member, "external", None) or getattr(member, "is_virtual", False):
        raise InputError(f"{path}: '{name}' is missing, or is stored in another file. Save it in this one.")
    return member
