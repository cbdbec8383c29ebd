"""Measurements with a change of order undone or a moved microphone in two places, and what is told of those."""

from dataclasses import replace

import numpy as np

from ...stages.core import Arrivals, Finding, when
from .channel_set import ChannelSet
from .measurements import Measurements
from .setup import Move, Reordering


def reordered(measured: Measurements, change: Reordering) -> Measurements:
    channels, before = measured.channels, np.arange(len(measured.channels.live))
    if (after := columns_after(channels, change)) is None:
        return measured
    changed, slots = np.flatnonzero(after != before), np.unique((after - before) % len(before))
    values = {
        **when(change.time, channels.timed),
        "carriers": [label.number for label in channels.labels_of(after[changed])],
    }
    if len(slots) == 1:
        values["slots"] = int(slots[0])
    told = Finding("channels_reordered", "ok", channels.labels_of(changed), values, ("tap_each",))
    return _routed(measured, change.time, before, after).noting(told)


def columns_after(channels: ChannelSet, change: Reordering) -> np.ndarray | None:
    """(live,) the column in which each microphone went on; None if one that changed has been left out."""
    if not np.isin(change.channels, channels.live).all():
        return None
    after = np.arange(len(channels.live))
    after[np.searchsorted(channels.live, change.channels)] = np.searchsorted(channels.live, change.carriers)
    return after


def events_after(arrivals: Arrivals, time: float) -> np.ndarray:
    """(events,) of bool. Where events have no times, their numbers stand in."""
    return (np.arange(len(arrivals.values)) if arrivals.times is None else arrivals.times) > time


def with_move(measured: Measurements, move: Move) -> Measurements:
    channels = measured.channels
    if move.channel not in channels.live:
        return measured
    column = int(np.searchsorted(channels.live, move.channel))
    columns, places = np.insert(np.arange(len(channels.live)), column, column), np.arange(len(channels.live) + 1)
    routed = _routed(measured, move.time, *(np.where(places == absent, -1, columns) for absent in (column + 1, column)))
    moves, doubted = (*channels.moves, (move.channel, move.time)), channels.doubted + (move.channel,) * move.doubtful
    return replace(routed, channels=replace(channels, live=channels.live[columns], moves=moves, doubted=doubted))


def _routed(measured: Measurements, time: float, before: np.ndarray, after: np.ndarray) -> Measurements:
    arrivals, peaks, frames = measured.arrivals, measured.peaks, measured.frames
    routes = np.where(events_after(arrivals, time)[:, None], after, before)
    peaks, frames = peaks and peaks.routed(routes), frames and frames.routed(routes)
    # The picture of a pair that changed would be of two pairs.
    changed, image = measured.channels.live[before[(before != after) & (before >= 0)]], measured.image
    image = None if image and np.isin(image.pair, changed).any() else image
    return replace(measured, arrivals=arrivals.routed(routes), peaks=peaks, frames=frames, image=image)
