"""Rearranging the columns of measurements, to undo a change of channel order or to give a microphone two places."""

from dataclasses import replace

import numpy as np

from ...stages.core import Arrivals, Finding, when
from .channel_set import ChannelSet
from .measurements import Measurements
from .setup import Move, Reordering


def with_reordering(measured: Measurements, change: Reordering) -> Measurements:
    """Put the channels after a change back into the order of the start, and note it."""
    channels = measured.channels
    before = np.arange(len(channels.live))
    after = columns_after(channels, change)
    if after is None:
        return measured
    changed = np.flatnonzero(after != before)
    values = {
        **when(change.time, channels.timed),
        "carriers": [label.number for label in channels.labels_of(after[changed])],
    }
    shifts = np.unique((after - before) % len(before))
    if len(shifts) == 1:  # all channels slipped by the same number of slots
        values["slots"] = int(shifts[0])
    finding = Finding("channels_reordered", "ok", channels.labels_of(changed), values, ("tap_each",))
    return _route(measured, change.time, before, after).with_findings(finding)


def with_move(measured: Measurements, move: Move) -> Measurements:
    """Split a microphone's column in two: one for the events before its move, and the next for those after."""
    channels = measured.channels
    if move.channel not in channels.live:
        return measured
    column = int(np.searchsorted(channels.live, move.channel))
    columns = np.insert(np.arange(len(channels.live)), column, column)
    before, after = columns.copy(), columns.copy()
    before[column + 1] = -1
    after[column] = -1
    channels = replace(channels, live=channels.live[columns], moves=(*channels.moves, (move.channel, move.time)))
    if move.doubtful:
        channels = replace(channels, doubted=(*channels.doubted, move.channel))
    return replace(_route(measured, move.time, before, after), channels=channels)


def columns_after(channels: ChannelSet, change: Reordering) -> np.ndarray | None:
    """Find the column (columns,) that carries each microphone after a change; None if a changed one is left out."""
    if not np.isin(change.channels, channels.live).all():
        return None
    after = np.arange(len(channels.live))
    after[np.searchsorted(channels.live, change.channels)] = np.searchsorted(channels.live, change.carriers)
    return after


def events_after(arrivals: Arrivals, time: float) -> np.ndarray:
    """Mark the events (events,) after a time. Where events have no times, their numbers stand in."""
    return (np.arange(len(arrivals.values)) if arrivals.times is None else arrivals.times) > time


def _route(measured: Measurements, time: float, before: np.ndarray, after: np.ndarray) -> Measurements:
    """Fill new columns from the old ones.

    before, after: (new columns,) the old column that each takes on that side of `time`, or -1 for none.
    """
    routes = np.where(events_after(measured.arrivals, time)[:, None], after, before)
    changed = measured.channels.live[before[(before != after) & (before >= 0)]]
    image = measured.image
    if image and np.isin(image.pair, changed).any():
        image = None  # it would show two different pairs
    return replace(
        measured,
        arrivals=measured.arrivals.routed(routes),
        peaks=measured.peaks.routed(routes) if measured.peaks else None,
        frames=measured.frames.routed(routes) if measured.frames else None,
        image=image,
    )
