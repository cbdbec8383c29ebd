"""A table of arrivals or distances, whichever way its file was laid out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ..tables.columns import Column, caption_unit
from ..tables.headed import row_factors
from ..tables.units import METRES, SECONDS, long_name, unit_named
from .quantities import check_captions

_VALUE_UNITS = (*METRES, *SECONDS, "samples")


@dataclass(frozen=True)
class Table:
    """Arrival times or distances, as a file gives them.

    values: (events, microphones), in the file's unit.
    names: the microphones' names.
    times: (events,) in seconds, if the file has them.
    quality: (events,), if the file has it.
    notes: sentences for the user on what was assumed or left out.
    unit: the unit of the values, if the file states one.
    reading: a sentence that tells the user how the file was read.
    unknown_unit: what the file states in a unit's place, if that is not understood.
    of_differences: whether the file held differences between microphones, which cannot be distances.
    """

    values: np.ndarray
    names: list[str]
    times: np.ndarray | None
    quality: np.ndarray | None
    notes: list[str]
    unit: str | None = None
    reading: str = ""
    unknown_unit: str | None = None
    of_differences: bool = False


def in_one_unit(path: Path | str, values: np.ndarray, by_column: list[str], by_row: list[str]) -> str | None:
    """Convert values (rows, columns) in place to the first unit that is stated, and return that unit.

    by_column, by_row: the unit of each column and of each row. Either list may be empty.
    """
    first = next(filter(None, by_row), None)
    if by_column:
        unit = by_column[0]
    elif first:
        unit = unit_named(first) or first
    else:
        return None
    factors = next((family for family in (METRES, SECONDS, {"samples": 1.0}) if unit in family), {})
    if not factors or not set(by_column) <= set(factors):
        raise InputError(
            f"{path}: its values are in {' and '.join(sorted({unit, *by_column}))}. Give one length or time."
        )
    rows = row_factors(path, by_row, factors) if first else None
    if by_column and rows is not None and (rows[:, None] != [factors[name] for name in set(by_column)]).any():
        raise InputError(f"{path}: its header and its column of units differ. Correct one of them.")
    if by_column:
        values *= [factors[name] / factors[unit] for name in by_column]
    elif rows is not None:
        values *= rows[:, None] / factors[unit]
    return unit


def unit_with_captions(
    path: Path | str, unit: str | None, columns: Sequence[Column], captions: Sequence[list[str]]
) -> tuple[str | None, str | None]:
    """Check the captions, and take the values' unit from them if the headings gave none.

    Returns the unit. If there is none, also returns what the captions state in its place and is not understood.
    """
    unit = unit or caption_unit(path, columns, _VALUE_UNITS)
    unknown = check_captions(path, captions)
    return unit, None if unit else unknown


def describe_unit(unit: str | None) -> str:
    """Word the values' unit for the sentence that says how a table was read."""
    return f"in {long_name(unit)}" if unit else "with no unit stated"


def without_placeholders(values: np.ndarray, distances: bool) -> tuple[np.ndarray, list[str]]:
    """Replace with NaN the 0, or the one outlying number, that a logger writes for "out of range".

    distances: whether the values are distances, of which none can be 0.
    Returns the values, and notes for the user on what was replaced.
    """
    values = np.where(np.abs(values) < 1e200, values, np.nan)
    known = np.sort(values[np.isfinite(values)])
    if len(known) < 20:
        return values, []
    distinct = np.unique(known)
    placeholders = []
    zeros = values == 0
    # Arrivals have a zero of their own in each row, at the reference or the nearest microphone.
    has_stray_zeros = known[0] == 0 and (zeros.sum(1) == 0).mean() > 0.1 and (zeros.sum(1) > 1).mean() > 0.05
    if zeros.any() and (distances or (has_stray_zeros and len(distinct) > 100)):
        placeholders.append(0.0)
    # The largest or the smallest value is a placeholder if it is frequent, and lies farther out than the rest spread.
    for end, next_one, far_end in ((-1, -2, 1), (0, 1, -2)) if len(distinct) > 20 else ():
        is_apart = abs(distinct[end] - distinct[next_one]) > abs(distinct[next_one] - distinct[far_end])
        if is_apart and distinct[end] != 0 and np.count_nonzero(known == distinct[end]) > 0.02 * len(known):
            placeholders.append(float(distinct[end]))
    notes = [
        f"The {np.count_nonzero(values == placeholder)} values of {placeholder:g} were taken for gaps."
        for placeholder in placeholders
    ]
    return np.where(np.isin(values, placeholders), np.nan, values), notes
