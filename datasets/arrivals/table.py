"""A table of arrivals or distances, whichever way its file was laid out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...stages.core import InputError
from ..tables.headed import row_factors
from ..tables.units import METRES, NAMES, SECONDS, unit_named

VALUE_UNITS = (*METRES, *SECONDS, "samples")


@dataclass(frozen=True)
class Table:
    """values: (events, microphones), in the file's unit. times: (events,) seconds. quality: (events,).

    unit: of the values, if the file says. reading: how it was read, in a line.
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
    """Converts the values (rows, columns) in place to the first of these units, if any, and returns that."""
    first = next(filter(None, by_row), None)
    unit = by_column[0] if by_column else first and (unit_named(first) or first)
    if not unit:
        return None
    factors = next((family for family in (METRES, SECONDS, {"samples": 1.0}) if unit in family), {})
    if not factors or not set(by_column) <= set(factors):
        raise InputError(
            f"{path}: its values are in {' and '.join(sorted({unit, *by_column}))}. Give one length or time."
        )
    rows = row_factors(path, by_row, factors) if first else None
    if by_column and rows is not None and (rows[:, None] != [factors[own] for own in set(by_column)]).any():
        raise InputError(f"{path}: its header and its column of units differ. Correct one of them.")
    if by_column:
        values *= [factors[own] / factors[unit] for own in by_column]
    elif rows is not None:
        values *= rows[:, None] / factors[unit]
    return unit


def unit_told(unit: str | None) -> list[str]:
    return [f"in {NAMES.get(unit, unit)}" if unit else "with no unit stated"]


def without_placeholders(values: np.ndarray, distances: bool) -> tuple[np.ndarray, list[str]]:
    """The values, with NaN where a logger wrote 0, or one outlying number, for "out of range"; and notes on that."""
    values = np.where(np.abs(values) < 1e200, values, np.nan)
    known = np.sort(values[np.isfinite(values)])
    if len(known) < 20:
        return values, []
    distinct, placeholders = np.unique(known), []
    zeros = values == 0
    # Arrivals have a zero of their own in each row, at the reference or the nearest microphone.
    stray = known[0] == 0 and (zeros.sum(1) == 0).mean() > 0.1 and (zeros.sum(1) > 1).mean() > 0.05
    if zeros.any() and (distances or (stray and len(distinct) > 100)):
        placeholders.append(0.0)
    for end, next_one, far_end in ((-1, -2, 1), (0, 1, -2)) if len(distinct) > 20 else ():
        apart = abs(distinct[end] - distinct[next_one]) > abs(distinct[next_one] - distinct[far_end])
        if apart and distinct[end] != 0 and np.count_nonzero(known == distinct[end]) > 0.02 * len(known):
            placeholders.append(float(distinct[end]))
    notes = [
        f"The {np.count_nonzero(values == placeholder)} values of {placeholder:g} were taken for gaps."
        for placeholder in placeholders
    ]
    return np.where(np.isin(values, placeholders), np.nan, values), notes
