"""The result of stage 2: candidate range differences for each pair of microphones in each frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core import shaped

# A microphone can spare the pairs within its device if it has this many others: twice the votes that it mostly needs.
_FEWEST_PARTNERS = 8


@dataclass(frozen=True)
class Peaks:
    """The highest correlation peaks, strongest first, of the pairs i < j in the order of `numpy.triu_indices`.

    differences: (frames, pairs, peaks) the range at i minus the range at j, in metres.
    strengths: the same shape, in standard deviations of the correlation; 0 where there is no peak.
    times: (frames,) in seconds.
    window: the largest difference that was searched, in metres.
    inverted: (channels,) true for the channels whose polarity was corrected.
    separate, taper, pooled, drifting: as in `Frames`.
    runs: (frames,) each frame's run of playback. If it is set, each "pair" is one microphone and the played sound.
    speeds: shaped like `differences`, how fast each range grows in m/s, if that was measured.
    """

    differences: np.ndarray
    strengths: np.ndarray
    times: np.ndarray
    window: float
    inverted: np.ndarray
    separate: bool
    taper: float
    pooled: bool = False
    runs: np.ndarray | None = None
    drifting: bool = True
    speeds: np.ndarray | None = None

    def only(self, chosen: np.ndarray) -> Peaks:
        """Keep only these frames, given as indices or as a mask."""
        return replace(
            self,
            differences=self.differences[chosen],
            strengths=self.strengths[chosen],
            times=self.times[chosen],
            runs=None if self.runs is None else self.runs[chosen],
            speeds=None if self.speeds is None else self.speeds[chosen],
        )

    def channels(self, chosen: np.ndarray) -> Peaks:
        """Keep only the pairs among the channels with these indices, which must rise."""
        kept = np.isin(np.arange(len(self.inverted)), chosen)
        if self.runs is None:
            first, second = np.triu_indices(len(kept), 1)
            kept = kept[first] & kept[second]
        if kept.all():
            return self
        return replace(
            self,
            differences=self.differences[:, kept],
            strengths=self.strengths[:, kept],
            speeds=None if self.speeds is None else self.speeds[:, kept],
            inverted=self.inverted[chosen],
        )

    def without_pairs_within(self, groups: np.ndarray) -> Peaks:
        """Drop the peaks of pairs within one device, if its microphones have enough partners outside it.

        Between close microphones, echoes merge with the direct peak and draw it some 4% towards zero lag, which passes
        for a higher source. Between distant ones they have peaks of their own.

        groups: (channels,) the number of each one's device, or -1 for none.
        """
        within = (groups[:, None] == groups) & (groups >= 0)
        within &= (~within).sum(1) >= _FEWEST_PARTNERS
        if self.runs is not None or not within.any():
            return self
        return replace(self, strengths=self.strengths * ~within[np.triu_indices(len(groups), 1)][:, None])

    def routed(self, routes: np.ndarray) -> Peaks:
        """Rearrange the channels, frame by frame.

        routes: (frames, new channels) the channel that each new one is taken from, or -1 for none.
        """
        # A sign is -1 where a pair's order is reversed, and 0 where the pair does not exist.
        if self.runs is None:
            first, second = (routes[:, ends] for ends in np.triu_indices(routes.shape[1], 1))
            pairs = pair_numbers(len(self.inverted))[first, second]
            signs = np.sign(second - first) * (np.minimum(first, second) >= 0)
        else:
            pairs = routes
            signs = routes >= 0
        signs = signs.astype(np.float32)[..., None]
        frames = np.arange(len(routes))[:, None]
        return replace(
            self,
            differences=self.differences[frames, pairs] * signs,
            strengths=self.strengths[frames, pairs] * np.abs(signs),
            speeds=None if self.speeds is None else self.speeds[frames, pairs],
            inverted=self.inverted[routes.max(0)],
        )


def pair_numbers(channels: int) -> np.ndarray:
    """Return (channels, channels) the index in `Peaks` of the pair of any two channels, in either order."""
    numbers = np.zeros((channels, channels), np.int64)
    first, second = np.triu_indices(channels, 1)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return numbers


def valid_peaks(peaks: Peaks, frames: int, channels: int) -> Peaks:
    """Check peaks that come from outside, and bring them into the form that matching needs, or raise `ValueError`.

    A peak that is not finite counts as none, and the others are sorted by strength.
    """
    pairs = channels * (channels - 1) // 2 if peaks.runs is None else channels
    differences = shaped(peaks.differences, "differences", (frames, pairs, "peaks"), np.float32)
    strengths = shaped(peaks.strengths, "strengths", differences.shape, np.float32)
    if not (differences.shape[2] and peaks.window > 0 and peaks.taper > 0):
        raise ValueError("there must be room for a peak in each frame, and window and taper must be positive")
    present = np.isfinite(differences) & np.isfinite(strengths)
    differences, strengths = np.where(present, differences, 0), np.where(present, strengths.clip(0), 0)
    speeds = None if peaks.speeds is None else shaped(peaks.speeds, "speeds", differences.shape, np.float32)
    order = np.argsort(-strengths, axis=2, kind="stable")
    return replace(
        peaks,
        differences=np.take_along_axis(differences, order, 2),
        strengths=np.take_along_axis(strengths, order, 2),
        speeds=None if speeds is None else np.take_along_axis(speeds, order, 2),
        times=shaped(peaks.times, "times", (frames,)),
        inverted=shaped(peaks.inverted, "inverted", (channels,), bool),
        runs=None if peaks.runs is None else shaped(peaks.runs, "runs", (frames,), int),
    )
