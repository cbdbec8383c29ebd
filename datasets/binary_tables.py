"""NumPy and MATLAB files. Neither reader unpickles, and both check sizes before they allocate."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..stages.core import InputError
from .limits import MOST_TABLE_BYTES, MOST_TABLE_CELLS, check_cells, check_file


def numeric_matrix(source: Path | str, array: Any) -> np.ndarray:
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
    check_file(path, MOST_TABLE_BYTES)
    return numeric_matrix(path, mapped_npy(path))


def mapped_npy(path: Path) -> np.ndarray:
    """The array, left on disk."""
    check_file(path)
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a plain NumPy array ({error}). Save numbers with numpy.save.") from error


def read_mat(path: Path, names: tuple[str, ...], *, or_only_matrix: bool = False) -> tuple[str, Any]:
    """The first of these variables that the file has, and its name. No other variable is loaded."""
    from scipy import io

    check_file(path, MOST_TABLE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            modern = io.matlab.matfile_version(str(path))[0] == 2
            shapes = _modern_shapes(path) if modern else {name: shape for name, shape, _ in io.whosmat(str(path))}
            matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
            wanted = [name for name in names if name in shapes] or matrices * (or_only_matrix and len(matrices) == 1)
            if not wanted:
                raise InputError(
                    f"{path}: it holds {', '.join(shapes) or 'nothing'}, but no variable named {' or '.join(names)}. "
                    f"Save the table as '{names[0]}'."
                )
            check_cells(path, math.prod(shapes[wanted[0]]))
            if modern:
                return wanted[0], _modern_variable(path, wanted[0])
            return wanted[0], io.loadmat(str(path), variable_names=wanted[:1], simplify_cells=True)[wanted[0]]
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"{path}: not a readable MATLAB file ({error}). Save it with save(..., '-v7').") from error


def hdf5_member(path: Path, group: Any, name: str) -> Any:
    """A member of an HDF5 group, unless it would lead into another file."""
    import h5py

    member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if member is None or getattr(member, "external", None) or getattr(member, "is_virtual", False):
        raise InputError(f"{path}: '{name}' is missing, or is stored in another file. Save it in this one.")
    return member


def _modern_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """MATLAB's version 7.3 is HDF5, with the axes reversed."""
    import h5py

    with h5py.File(path) as file:
        return {name: getattr(hdf5_member(path, file, name), "shape", (1, 1))[::-1] for name in file if name[0] != "#"}


def _modern_variable(path: Path, name: str) -> Any:
    import h5py

    total = 0

    def loaded(member: Any, depth: int) -> Any:
        nonlocal total
        total += getattr(member, "size", 0) + 1000
        check_cells(path, total if depth < 6 else MOST_TABLE_CELLS + 1)
        if isinstance(member, h5py.Group):
            fields = {key: loaded(hdf5_member(path, member, key), depth + 1) for key in member}
            # An array of structs keeps a list in each field.
            several = bool(fields) and all(isinstance(value, list) for value in fields.values())
            return [dict(zip(fields, values)) for values in zip(*fields.values())] if several else fields
        if h5py.check_dtype(ref=member.dtype):
            return [
                loaded(hdf5_member(path, file, file[reference].name), depth + 1) for reference in member[()].ravel()
            ]
        return np.squeeze(member[()].T)

    with h5py.File(path) as file:
        return loaded(hdf5_member(path, file, name), 0)
