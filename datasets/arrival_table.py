"""A table of arrivals or distances, whichever way its file was laid out."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Table:
    """values: (events, microphones), in the file's unit. times: (events,) seconds. quality: (events,).

    unit: of the values, if the file says.
    """

    values: np.ndarray
    names: list[str]
    times: np.ndarray | None
    quality: np.ndarray | None
    notes: list[str]
    unit: str | None = None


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
