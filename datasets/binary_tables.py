"""NumPy and MATLAB files. Neither reader unpickles, and both check sizes before they allocate."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..stages.core import InputError
from .limits import MOST_TABLE_BYTES, check_cells, check_file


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
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a plain NumPy array ({error}). Save numbers with numpy.save.") from error
    return numeric_matrix(path, array)


def read_mat(path: Path, names: tuple[str, ...], *, or_only_matrix: bool = False) -> tuple[str, Any]:
    """The first of these variables that the file has, and its name. No other variable is loaded."""
    from scipy import io

    check_file(path, MOST_TABLE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shapes = {name: shape for name, shape, _ in io.whosmat(str(path))}
            matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
            wanted = [name for name in names if name in shapes] or matrices * (or_only_matrix and len(matrices) == 1)
            if not wanted:
                raise InputError(
                    f"{path}: it holds {', '.join(shapes) or 'nothing'}, but no variable named {' or '.join(names)}. "
                    f"Save the table as '{names[0]}'."
                )
            check_cells(path, math.prod(shapes[wanted[0]]))
            return wanted[0], io.loadmat(str(path), variable_names=wanted[:1], simplify_cells=True)[wanted[0]]
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"{path}: not a readable MATLAB file ({error}). Save it with save(..., '-v7').") from error
