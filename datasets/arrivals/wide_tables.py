"""Reading a file of arrivals or distances, in whichever format and layout it has.

A new format of rows and cells goes into `tables.files`, and one that holds a bare matrix into `_MATRIX_READERS`.
"""

from pathlib import Path

import numpy as np

from ..tables.binary import numeric_matrix, read_npy
from ..tables.columns import ColumnMap
from ..tables.files import SHEET_READERS, read_sheet
from ..tables.grid import Grid, as_grid
from ..tables.matlab import read_mat
from .long_tables import long_table
from .table import Table
from .wide_layout import table_from_grid


def _read_mat_matrix(path: Path) -> np.ndarray:
    """Read the variable z or d of a MATLAB file, as Lund University's datasets name it, or else its only matrix."""
    name, array = read_mat(path, ("z", "d"), or_only_matrix=True)
    matrix = numeric_matrix(path, array)
    # Lund's z is microphones by events, which only matters when there are no more events than microphones.
    return matrix.T if name == "z" else matrix


_MATRIX_READERS = {".npy": read_npy, ".mat": _read_mat_matrix}
TABLE_SUFFIXES = {*SHEET_READERS, *_MATRIX_READERS}


def read_table(path: Path, mapping: ColumnMap | None = None) -> Table:
    """Read a table with one row for each value (long), or with one for each event or microphone (wide)."""
    if read_matrix := _MATRIX_READERS.get(path.suffix.lower()):
        return table_from_grid(Grid(read_matrix(path)), path.name)
    sheet = read_sheet(path)
    return long_table(sheet, mapping or {}) or table_from_grid(as_grid(sheet), path.name, mapping)
