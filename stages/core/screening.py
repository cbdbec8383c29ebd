"""Choosing the events on which to search for a geometry: few, trustworthy and far apart."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrivals import Arrivals
from .robust import MAD_TO_SIGMA, row_medians, typical

_WINDOW = 7
# More events than this add nothing to a choice of a hundred or two.
_POOL = 3000
_ABSURD = 1e15
# The share of a distance by which its two ways may differ.
_ASYMMETRY = 0.1
_GOLDEN = (5**0.5 - 1) / 2


def cleaned(arrivals: Arrivals) -> Arrivals:
    """Impossible values become missing, and each row's offset is brought near zero to keep its square accurate."""
    values = np.where(np.abs(arrivals.values) < _ABSURD, arrivals.values, np.nan)
    if arrivals.kind == "toa":
        return replace(arrivals, values=np.where(values >= 0, values, np.nan))
    return replace(arrivals, values=values - row_medians(values)[:, None])


def as_mutual(distances: np.ndarray) -> Arrivals | None:
    """A square table with an empty or zero diagonal, as its microphones' distances from each other; or else None.

    A distance that is given twice alike counts once, and is kept in whichever column spreads them evenly.
    """
    count = len(distances)
    if distances.shape != (count, count) or (np.abs(distances.diagonal()) > 0).any():
        return None
    values = np.where((distances > 0) & (distances < _ABSURD), distances, np.nan)
    if typical(values - values.T) > _ASYMMETRY * typical(values):
        return None
    ahead = (np.arange(count) - np.arange(count)[:, None]) % count
    first = (2 * ahead < count) | ((2 * ahead == count) & ~np.tri(count, dtype=bool))
    both_ways = np.abs(values - values.T) > 0
    values = np.where(both_ways, values, np.where(first, np.fmin(values, values.T), np.nan))
    return Arrivals(values, "toa", senders=np.arange(count))


def changes(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Differences of rows, less the part that all microphones share."""
    change = later - earlier
    return change - row_medians(change)[..., None]


def movement(arrivals: Arrivals) -> float:
    """How much an arrival typically differs between events far apart in the table, in metres."""
    values = arrivals.values
    far = [typical(changes(values, np.roll(values, len(values) * k // 7, axis=0))) for k in (1, 2, 3)]
    return float(np.nan_to_num(max(far)))


def is_path(arrivals: Arrivals) -> bool:
    """Whether successive events are much closer to each other than events in general."""
    values = arrivals.values
    # In a sparse table, events far apart have no arrivals in common to tell by.
    if arrivals.is_sparse or arrivals.is_mutual:
        return False
    return len(values) > 2 * _WINDOW and typical(changes(values[1:], values[:-1])) < 0.6 * movement(arrivals)


def despiked(arrivals: Arrivals) -> Arrivals:
    """Drop the arrivals of a path that stand out from their neighbours in time."""
    values, half = arrivals.values, _WINDOW // 2
    padded = np.pad(values, ((half, half), (0, 0)), constant_values=np.nan)
    neighbours = np.delete(sliding_window_view(padded, _WINDOW, axis=0), half, axis=2).transpose(0, 2, 1)
    apart = changes(values[:, None], neighbours)
    spikes = np.abs(row_medians(apart.transpose(0, 2, 1)))
    # At a turning point the median misses by about a step, so steps set the limit, not only noise.
    steps = changes(values[1:], values[:-1])
    limit = 4 * MAD_TO_SIGMA * np.fmax(row_medians(np.abs(steps).T), typical(steps))
    return replace(arrivals, values=np.where(spikes > limit, np.nan, values))


def within_reach(arrivals: Arrivals) -> Arrivals:
    """Drop the arrivals that differ from most others of their event by more than the microphones' distances."""
    columns = arrivals.values.T
    sample = columns[:, evenly(columns.shape[1], 300)]
    # From all directions, the median range difference is half the distance. The rest is room for other scenes.
    reach = 2.5 * row_medians(np.abs(sample[:, None] - sample)) + 0.1 * arrivals.size
    beyond = np.array([(np.abs(column - columns) > limits[:, None]).sum(0) for column, limits in zip(columns, reach)])
    wild = beyond > 0.4 * np.isfinite(columns).sum(0)
    return replace(arrivals, values=np.where(wild.T, np.nan, arrivals.values))


def evenly(total: int, count: int) -> np.ndarray:
    """At most `count` indices, spread over range(total)."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def thinned(arrivals: Arrivals, count: int) -> Arrivals:
    return arrivals.events(evenly(len(arrivals.values), count))


def search_events(arrivals: Arrivals, count: int = 120) -> Arrivals:
    """About `count` events, in their order. Where the source lingered, the best event stands for the rest.

    A sparse or mutual table has none to spare, and gives all that have more arrivals than unknowns.
    """
    if arrivals.is_sparse or arrivals.is_mutual:
        return arrivals.events(np.flatnonzero(np.isfinite(arrivals.values).sum(1) > arrivals.unknowns))
    if is_path(arrivals):
        block = max(1, _POOL * 100 // arrivals.values.shape[1])
        parts = [
            despiked(arrivals.events(slice(at, at + block))).values for at in range(0, len(arrivals.values), block)
        ]
        arrivals = replace(arrivals, values=np.concatenate(parts))
    if arrivals.quality is None:
        arrivals = within_reach(arrivals)
    counts = np.isfinite(arrivals.values).sum(1)
    usable = np.flatnonzero(counts > arrivals.unknowns)
    usable = usable[evenly(len(usable), _POOL)]
    if len(usable) <= count:
        return arrivals.events(usable)
    merit = counts[usable] * (1.0 if arrivals.quality is None else arrivals.quality[usable])
    # The better events are thinned by distance, then evenly. Ties are broken by a stride that visits all of the path.
    order = usable[np.lexsort((np.arange(len(usable)) * _GOLDEN % 1, -merit))]
    order = order[: max(2 * count, np.count_nonzero(merit >= np.quantile(merit, 0.2)))]
    rows, near = arrivals.values[order], 0.03 * movement(arrivals)
    taken: list[int] = []
    open_rows = np.ones(len(order), bool)
    while open_rows.any() and len(taken) < 2 * count:
        first = int(open_rows.argmax())
        taken.append(order[first])
        open_rows[open_rows] = ~(row_medians(np.abs(changes(rows[open_rows], rows[first]))) < near)
        open_rows[first] = False
    chosen = np.sort(taken if len(taken) >= count // 4 else order)
    chosen = chosen[evenly(len(chosen), count)]
    # A microphone that heard only a part of the walk gets its events too.
    for present in np.isfinite(arrivals.values).T:
        if present[chosen].sum() < count // 6:
            its_events = usable[present[usable]]
            chosen = np.union1d(chosen, its_events[evenly(len(its_events), count // 6)])
    return arrivals.events(chosen)


def copies(arrivals: Arrivals) -> dict[int, int]:
    """Columns that only follow another at a fixed delay, mapped to that one.

    Processing takes time, so a copy is late.
    """
    rows = np.flatnonzero(np.isfinite(arrivals.values).any(1))
    columns = arrivals.values[rows[evenly(len(rows), 300)]].T
    differences = columns[:, None] - columns
    lags = row_medians(differences)
    sways = row_medians(np.abs(differences - lags[..., None]))
    # Even microphones a centimetre apart sway by more than this as the source moves round them.
    alike = (sways < min(0.002 * typical(sways), 0.0005)) & (np.isfinite(differences).sum(2) >= 10)
    later = np.where(np.abs(lags) > 0.002, lags > 0, np.tri(len(lags), k=-1, dtype=bool))
    return {k: int(row.argmax()) for k, row in enumerate(alike & later) if row.any()}
