"""Which rows of a long table belong to one event. columns: (rows,) each one's microphone. None is "not this way"."""

import numpy as np

# The share of rows that must keep to a logger's round, or lie in events that lack no microphone.
_MOSTLY = 0.9


def clashes(events: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(rows,) true where a microphone has another value in the same event. Raven repeats one for each view."""
    _, firsts, cells = np.unique(events * (columns.max() + 1) + columns, return_index=True, return_inverse=True)
    return np.abs(values - values[firsts][cells]) > 0


def by_turns(columns: np.ndarray, times: np.ndarray | None = None) -> np.ndarray | None:
    """A logger polls its microphones in turn, so an event ends where one comes round again."""
    order = np.arange(len(columns)) if times is None else np.argsort(times, kind="stable")
    turns, events, seen, count = columns[order], np.empty(len(columns), int), set[int](), 0
    for row, column in enumerate(turns.tolist()):
        if column in seen:
            seen, count = set(), count + 1
        seen.add(column)
        events[row] = count
    sizes, inside = np.bincount(events), np.diff(events) == 0
    full = sizes[events] == len(np.unique(columns))
    # The round is that of the largest event. Where microphones are missed, an event ends where it starts anew.
    places = np.argsort(np.argsort(_first_rows(np.r_[turns[events == sizes.argmax()], turns])))[turns]
    steps = np.diff(places)
    if full.mean() < _MOSTLY and ((steps[inside] > 0).sum() < 0.8 * inside.sum() or sizes.mean() < 3):
        return None
    if full.mean() < _MOSTLY or (steps[inside] > 0).mean() > _MOSTLY:
        events = np.r_[0, np.cumsum(steps <= 0)]
    return events[np.argsort(order)]


def _first_rows(columns: np.ndarray) -> np.ndarray:
    """(microphones,) where each first occurs."""
    firsts = np.full(columns.max() + 1, len(columns))
    np.minimum.at(firsts, columns, np.arange(len(columns)))
    return firsts


def by_rank(columns: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """For rows sorted by microphone: by closeness if the values are a clock's, or by order if none is missing."""
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    if len(starts) > len(np.unique(columns)):
        return None
    if len(set(np.diff(starts, append=len(columns)).tolist())) == 1:
        return np.arange(len(columns)) % (len(columns) // len(starts))
    rising = (np.diff(values)[np.diff(columns) == 0] > 0).all()
    return by_closeness(values, columns) if rising else None


def by_closeness(times: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Events end at gaps in time. The gap is the one that gives the most pairs of microphones without a repeat."""
    distinct, rows = np.unique(np.column_stack([np.nan_to_num(times), columns]), axis=0, return_inverse=True)
    gaps = np.diff(distinct[:, 0], prepend=distinct[0, 0])

    def merit(events: np.ndarray) -> float:
        counts = np.bincount(
            np.unique(events * (columns.max() + 1) + distinct[:, 1].astype(int)) // (columns.max() + 1)
        )
        return float((counts**2 * (counts == np.bincount(events))).sum())

    limits = np.geomspace(max(np.quantile(gaps, 0.3), 1e-9 * gaps.max(), 1e-300), max(gaps.max(), 1e-300), 60)
    return max((np.cumsum(gaps > limit) for limit in limits), key=merit)[rows.ravel()]
