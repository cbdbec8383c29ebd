"""Screening of arrivals: dropping impossible values, finding copied channels, and choosing the events to search on."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrivals import Arrivals
from .robust import MAD_TO_SIGMA, row_medians, typical

# The successive events that are compared to find a spike on a path.
_SPIKE_WINDOW = 7
# More candidate events than this add nothing to a choice of a hundred or two.
_MAX_CANDIDATES = 3000
# No real arrival or distance is this large.
_ABSURD_METRES = 1e15
# The share of a distance by which its measurements from the two ends may typically differ.
_MAX_ASYMMETRY = 0.1
# Multiples of the golden ratio, modulo 1, spread evenly however many are taken.
_GOLDEN = (5**0.5 - 1) / 2


def clean_arrivals(arrivals: Arrivals) -> Arrivals:
    """Mark impossible values as missing, and bring each row's offset near zero to keep its square accurate."""
    values = np.where(np.abs(arrivals.values) < _ABSURD_METRES, arrivals.values, np.nan)
    if arrivals.kind == "toa":
        return replace(arrivals, values=np.where(values >= 0, values, np.nan))
    return replace(arrivals, values=values - row_medians(values)[:, None])


def as_mutual(distances: np.ndarray) -> Arrivals | None:
    """Read a square table as the microphones' distances from each other.

    A distance that is given twice alike counts once, and is kept in whichever column spreads them evenly.
    Returns None unless the table is nearly symmetric, with an empty or zero diagonal.
    """
    count = len(distances)
    if distances.shape != (count, count) or (np.abs(distances.diagonal()) > 0).any():
        return None
    values = np.where((distances > 0) & (distances < _ABSURD_METRES), distances, np.nan)
    if typical(values - values.T) > _MAX_ASYMMETRY * typical(values):
        return None
    ahead = (np.arange(count) - np.arange(count)[:, None]) % count
    first = (2 * ahead < count) | ((2 * ahead == count) & ~np.tri(count, dtype=bool))
    both_ways = np.abs(values - values.T) > 0
    values = np.where(both_ways, values, np.where(first, np.fmin(values, values.T), np.nan))
    return Arrivals(values, "toa", senders=np.arange(count))


def differences_without_offset(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Subtract rows of arrivals, and take off the part of the difference that all microphones share."""
    change = later - earlier
    return change - row_medians(change)[..., None]


def movement(arrivals: Arrivals) -> float:
    """Measure how much an arrival typically differs between events far apart in the table, in metres."""
    values = arrivals.values
    far = [
        typical(differences_without_offset(values, np.roll(values, len(values) * k // 7, axis=0))) for k in (1, 2, 3)
    ]
    return float(np.nan_to_num(max(far)))


def is_path(arrivals: Arrivals) -> bool:
    """Tell whether successive events are much closer to each other than events in general."""
    values = arrivals.values
    # In a sparse table, events far apart have no arrivals in common to tell by.
    if arrivals.is_sparse or arrivals.is_mutual:
        return False
    return len(values) > 2 * _SPIKE_WINDOW and typical(
        differences_without_offset(values[1:], values[:-1])
    ) < 0.6 * movement(arrivals)


def _drop_spikes(arrivals: Arrivals) -> Arrivals:
    """Drop the arrivals of a path that stand out from their neighbours in time."""
    values = arrivals.values
    half = _SPIKE_WINDOW // 2
    padded = np.pad(values, ((half, half), (0, 0)), constant_values=np.nan)
    neighbours = np.delete(sliding_window_view(padded, _SPIKE_WINDOW, axis=0), half, axis=2).transpose(0, 2, 1)
    apart = differences_without_offset(values[:, None], neighbours)
    spikes = np.abs(row_medians(apart.transpose(0, 2, 1)))
    # At a turning point the median misses by about a step, so steps set the limit, not only noise.
    steps = differences_without_offset(values[1:], values[:-1])
    limit = 4 * MAD_TO_SIGMA * np.fmax(row_medians(np.abs(steps).T), typical(steps))
    return replace(arrivals, values=np.where(spikes > limit, np.nan, values))


def _drop_impossible_differences(arrivals: Arrivals) -> Arrivals:
    """Drop the arrivals that differ from most others of their event by more than the microphones' distances."""
    columns = arrivals.values.T
    sample = columns[:, evenly(columns.shape[1], 300)]
    # From all directions, the median range difference is half the distance. The rest is room for other scenes.
    reach = 2.5 * row_medians(np.abs(sample[:, None] - sample)) + 0.1 * arrivals.size
    beyond = np.array([(np.abs(column - columns) > limits[:, None]).sum(0) for column, limits in zip(columns, reach)])
    wild = beyond > 0.4 * np.isfinite(columns).sum(0)
    return replace(arrivals, values=np.where(wild.T, np.nan, arrivals.values))


def evenly(total: int, count: int) -> np.ndarray:
    """Return at most `count` indices, spread evenly over range(total)."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def thin_events(arrivals: Arrivals, count: int) -> Arrivals:
    """Return the table with at most `count` events, spread evenly over it."""
    return arrivals.events(evenly(len(arrivals.values), count))


def search_events(arrivals: Arrivals, count: int = 120) -> Arrivals:
    """Choose about `count` trustworthy events that lie far apart, on which to search for a geometry.

    They keep their order. Where the source lingered, the best event stands for the rest.
    A sparse or mutual table has none to spare, and gives all that have more arrivals than unknowns.
    """
    screened = screen_arrivals(arrivals)
    return screened.events(search_rows(screened, count))


def screen_arrivals(arrivals: Arrivals) -> Arrivals:
    """Drop the values that are plainly outliers, as far as that shows without a geometry."""
    if arrivals.is_sparse or arrivals.is_mutual:
        return arrivals
    if is_path(arrivals):
        # Blocks of events keep the memory bounded.
        block = max(1, _MAX_CANDIDATES * 100 // arrivals.values.shape[1])
        parts = [arrivals.events(slice(at, at + block)) for at in range(0, len(arrivals.values), block)]
        arrivals = replace(arrivals, values=np.concatenate([_drop_spikes(part).values for part in parts]))
    return _drop_impossible_differences(arrivals) if arrivals.quality is None else arrivals


def search_rows(arrivals: Arrivals, count: int) -> np.ndarray:
    """Choose the rows of screened arrivals that `search_events` keeps."""
    counts = np.isfinite(arrivals.values).sum(1)
    usable = np.flatnonzero(counts > arrivals.unknowns)
    if arrivals.is_sparse or arrivals.is_mutual:
        return usable
    usable = usable[evenly(len(usable), _MAX_CANDIDATES)]
    if len(usable) <= count:
        return usable
    merit = counts[usable] * (1.0 if arrivals.quality is None else arrivals.quality[usable])
    chosen = _spread_out(arrivals, usable, merit, count)
    # A microphone that heard only a part of the walk gets its events too.
    for present in np.isfinite(arrivals.values).T:
        if present[chosen].sum() < count // 6:
            its_events = usable[present[usable]]
            chosen = np.union1d(chosen, its_events[evenly(len(its_events), count // 6)])
    return chosen


def _spread_out(arrivals: Arrivals, rows: np.ndarray, merit: np.ndarray, count: int) -> np.ndarray:
    """Choose at most `count` of these rows, by their merit and by non-maximum suppression among close events."""
    # Ties are broken by a stride that visits all of the path.
    order = rows[np.lexsort((np.arange(len(rows)) * _GOLDEN % 1, -merit))]
    order = order[: max(2 * count, np.count_nonzero(merit >= np.quantile(merit, 0.2)))]
    values = arrivals.values[order]
    near = 0.03 * movement(arrivals)
    taken: list[int] = []
    remaining = np.ones(len(order), bool)
    while remaining.any() and len(taken) < 2 * count:
        best = int(remaining.argmax())
        taken.append(order[best])
        remaining[remaining] = ~(
            row_medians(np.abs(differences_without_offset(values[remaining], values[best]))) < near
        )
        remaining[best] = False
    chosen = np.sort(taken if len(taken) >= count // 4 else order)
    return chosen[evenly(len(chosen), count)]


def find_copied_channels(arrivals: Arrivals) -> dict[int, int]:
    """Find the columns that only follow another at a fixed delay. Return {copy: original}."""
    rows = np.flatnonzero(np.isfinite(arrivals.values).any(1))
    columns = arrivals.values[rows[evenly(len(rows), 300)]].T
    differences = columns[:, None] - columns
    lags = row_medians(differences)
    variations = row_medians(np.abs(differences - lags[..., None]))
    # Even microphones a centimetre apart sway by more than this as the source moves round them.
    alike = (variations < min(0.002 * typical(variations), 0.0005)) & (np.isfinite(differences).sum(2) >= 10)
    # Processing takes time, so the later channel is the copy.
    later = np.where(np.abs(lags) > 0.002, lags > 0, np.tri(len(lags), k=-1, dtype=bool))
    return {k: int(row.argmax()) for k, row in enumerate(alike & later) if row.any()}
