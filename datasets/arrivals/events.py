"""Ways to group the rows of a table with one row for each value into events.

`channels` (rows,) is each row's microphone. Each way returns each row's event, or None if the rows do not fit it.
"""

import numpy as np

# The share of rows that must keep to a logger's round, or lie in events that lack no microphone.
_MOSTLY = 0.9


def clashes(events: np.ndarray, channels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the rows (rows,) whose microphone has another value in the same event. A repeated value is no clash.

    Raven repeats each value for each of its views.
    """
    _, firsts, cells = np.unique(events * (channels.max() + 1) + channels, return_index=True, return_inverse=True)
    return np.abs(values - values[firsts][cells]) > 0


def by_turns(channels: np.ndarray, times: np.ndarray | None = None) -> np.ndarray | None:
    """Group the rows of a logger that polls its microphones in turn: an event ends where one comes round again."""
    order = np.arange(len(channels)) if times is None else np.argsort(times, kind="stable")
    turns = channels[order]
    events = np.empty(len(channels), int)
    seen: set[int] = set()
    count = 0
    for row, channel in enumerate(turns.tolist()):
        if channel in seen:
            seen.clear()
            count += 1
        seen.add(channel)
        events[row] = count
    sizes = np.bincount(events)
    inside = np.diff(events) == 0  # whether each row and the next share an event
    full = sizes[events] == len(np.unique(channels))
    # The round is that of the largest event. Where microphones are missed, an event ends where it starts anew.
    places = np.argsort(np.argsort(_first_rows(np.r_[turns[events == sizes.argmax()], turns])))[turns]
    steps = np.diff(places)
    if full.mean() < _MOSTLY and ((steps[inside] > 0).sum() < 0.8 * inside.sum() or sizes.mean() < 3):
        return None
    if full.mean() < _MOSTLY or (steps[inside] > 0).mean() > _MOSTLY:
        events = np.r_[0, np.cumsum(steps <= 0)]
    return events[np.argsort(order)]


def _first_rows(channels: np.ndarray) -> np.ndarray:
    """Find the row (microphones,) in which each microphone first occurs."""
    firsts = np.full(channels.max() + 1, len(channels))
    np.minimum.at(firsts, channels, np.arange(len(channels)))
    return firsts


def by_rank(channels: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Group rows that are sorted by microphone: by their order if none is missing, or else by closeness in time."""
    starts = np.flatnonzero(np.diff(channels, prepend=-1))
    if len(starts) > len(np.unique(channels)):
        return None
    if len(set(np.diff(starts, append=len(channels)).tolist())) == 1:
        return np.arange(len(channels)) % (len(channels) // len(starts))
    rising = (np.diff(values)[np.diff(channels) == 0] > 0).all()
    return by_closeness(values, channels) if rising else None


def by_closeness(times: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Group rows by cutting at gaps in time.

    The shortest gap that cuts is chosen to give the most pairs of microphones in events where none occurs twice.
    """
    distinct, rows = np.unique(np.column_stack([np.nan_to_num(times), channels]), axis=0, return_inverse=True)
    gaps = np.diff(distinct[:, 0], prepend=distinct[0, 0])

    def score(events: np.ndarray) -> float:
        counts = np.bincount(
            np.unique(events * (channels.max() + 1) + distinct[:, 1].astype(int)) // (channels.max() + 1)
        )
        return float((counts**2 * (counts == np.bincount(events))).sum())

    limits = np.geomspace(max(np.quantile(gaps, 0.3), 1e-9 * gaps.max(), 1e-300), max(gaps.max(), 1e-300), 60)
    return max((np.cumsum(gaps > limit) for limit in limits), key=score)[rows.ravel()]
