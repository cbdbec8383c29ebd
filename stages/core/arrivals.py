"""The table of arrivals, which the audio stages produce and the geometric stages consume."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .errors import InputError
from .robust import row_medians

# The fewest microphones that can be calibrated from unknown sounds, and from a played sound that is known.
FEWEST_MICROPHONES = 6
FEWEST_WITH_PLAYED = 4
# A table is dense if the typical microphone shares an event with more than this share of the microphones.
# Gaps at random leave every pair some event in common.
_DENSE_LINK_SHARE = 0.75


@dataclass(frozen=True)
class Arrivals:
    """When each event reached each microphone, times the speed of sound.

    values: (events, microphones) in metres; NaN is missing.
    kind: "tdoa" if each row holds an unknown offset, "toa" if the values are distances.
    times: (events,) in seconds, if known.
    quality: (events,), higher for events that deserve more trust.
    devices: (microphones,) the number of each one's clock, from 0; None if all share one.
    runs: (events,) for distances to a played sound, the number of each one's unbroken run of playback, from 0. The
        values of a run are then too long by one unknown amount. If `drifting`, it follows the player's clock.
    flat: whether the sources are taken to lie at z = 0, and the microphones in or near that plane.
    senders: (events,) for the microphones' distances from each other, the one that each row is measured from.
    """

    values: np.ndarray
    kind: Literal["tdoa", "toa"] = "tdoa"
    times: np.ndarray | None = None
    quality: np.ndarray | None = None
    devices: np.ndarray | None = None
    runs: np.ndarray | None = None
    drifting: bool = True
    flat: bool = False
    senders: np.ndarray | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.values) != 2:
            raise InputError(f"arrivals must have shape (events, microphones), not {np.shape(self.values)}")
        if self.kind not in ("tdoa", "toa"):
            raise InputError(f"kind must be 'tdoa' or 'toa', not {self.kind!r}")
        object.__setattr__(self, "values", np.ascontiguousarray(self.values, dtype=float))
        for name, axis in (("times", 0), ("quality", 0), ("devices", 1), ("runs", 0), ("senders", 0)):
            given, expected = getattr(self, name), (self.values.shape[axis],)
            if given is not None and np.shape(given) != expected:
                raise InputError(f"{name} must have shape {expected}, not {np.shape(given)}")

    def events(self, chosen: np.ndarray | slice) -> Arrivals:
        """Return the table with only the chosen rows."""
        times, quality, runs, senders = (
            None if column is None else column[chosen] for column in (self.times, self.quality, self.runs, self.senders)
        )
        return replace(self, values=self.values[chosen], times=times, quality=quality, runs=runs, senders=senders)

    def microphones(self, chosen: np.ndarray) -> Arrivals:
        """Return the table with only the chosen columns, and its clocks numbered from 0 again."""
        devices = None if self.devices is None else np.unique(self.devices[chosen], return_inverse=True)[1]
        kept = replace(self, values=self.values[:, chosen], devices=devices)
        if self.senders is None:
            return kept
        sent = self.senders[:, None] == np.arange(self.values.shape[1])[chosen]
        return replace(kept, senders=sent.argmax(1)).events(sent.any(1))

    def routed(self, routes: np.ndarray) -> Arrivals:
        """Return the table with each event's values moved to other columns.

        routes: (events, new columns) the column that each value comes from, or -1 for no value.
        """
        values = np.where(routes < 0, np.nan, np.take_along_axis(self.values, routes, 1))
        return replace(self, values=values, devices=None if self.devices is None else self.devices[routes.max(0)])

    def as_differences(self) -> Arrivals:
        """Give each event of a played sound its own emission time. Other arrivals stay as they are."""
        return self if self.runs is None else replace(self, kind="tdoa", runs=None)

    @property
    def unknowns(self) -> int:
        """How many numbers each event adds to the problem."""
        if self.is_mutual:
            return 0
        return self.event_size - 1 if self.flat else self.event_size

    @property
    def event_size(self) -> int:
        """The width of an event's Jacobian: x, y, z and any offset. In a flat problem, the column for z is zero."""
        return 4 if self.kind == "tdoa" else 3

    @cached_property
    def patches(self) -> int:
        """About how many patches make up the array, if each event reaches only a few neighbours; otherwise 1."""
        heard = np.isfinite(self.values).astype(np.float32)
        heard = heard[heard.sum(1) > 2]
        if self.is_mutual or not heard.size or heard.mean() > 0.5:
            return 1
        if np.median((heard.T @ heard > 0).mean(1)) > _DENSE_LINK_SHARE:
            return 1
        return round(1 / float(heard.mean()))

    @property
    def is_mutual(self) -> bool:
        """Whether the values are the microphones' distances from each other."""
        return self.senders is not None

    @property
    def is_sparse(self) -> bool:
        """Whether each event reaches only a few neighbouring microphones."""
        return self.patches > 1

    @cached_property
    def centred(self) -> np.ndarray:
        """The values with each row's median taken off, so free of offsets."""
        return self.values - row_medians(self.values)[:, None]

    @cached_property
    def size(self) -> float:
        """A robust length in metres, near the array's RMS radius."""
        spread = np.abs(self.centred[np.isfinite(self.centred)])
        return max(2 * float(np.quantile(spread, 0.65)), 1e-6) if len(spread) else 1.0
