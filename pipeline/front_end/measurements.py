"""Arrivals at the channels that hear the source: where audio and tables meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, Arrivals, Finding, copies, movement, search_events
from ...stages.geometry import Estimator, unmet_need
from ...stages.matching import Matches, match_peaks
from ...stages.range_differences import Peaks
from ...stages.signal_processing import Frames
from ...stages.verdict import NOTHING_IN_COMMON, ONE_LATENCY, STILL_SOURCE
from ..settings import Config
from .channel_set import ChannelSet
from .correlation_image import CorrelationImage, correlation_image, range_image

# A channel with less than this share of a typical channel's arrivals, or with only this many, matched by chance.
_DEAF_SHARE, _DEAF_COUNT = 0.04, 15
_OUT_OF_REACH = "It has no position. Play a sound at places round it, or give a map with --layout."


@dataclass(frozen=True)
class Measurements:
    """arrivals and peaks: of the live channels. fixed_share: how much of the time a fixed sound led."""

    channels: ChannelSet
    arrivals: Arrivals = field(default_factory=lambda: Arrivals(np.empty((0, 0))))
    peaks: Peaks | None = None
    image: CorrelationImage | None = None
    fixed_share: float = 0.0
    frames: Frames | None = None

    def noting(self, *findings: Finding) -> "Measurements":
        return replace(self, channels=self.channels.noting(*findings))

    def with_own_clocks(self) -> "Measurements":
        """A clock for each file; or, in one file or a table, for each channel."""
        channels = self.channels
        devices = (
            channels.recorders if channels.has_several_clocks else np.unique(channels.live, return_inverse=True)[1]
        )
        return replace(self, arrivals=replace(self.arrivals, devices=devices))

    def as_plan(self) -> "Measurements":
        return replace(self, arrivals=replace(self.arrivals, flat=True))

    def with_free_emissions(self) -> "Measurements":
        """Distances to a played sound, taken only as differences."""
        return (
            self
            if self.arrivals.runs is None
            else replace(self, arrivals=replace(self.arrivals, kind="tdoa", runs=None))
        )

    def without(self, reasons: Mapping[int, str], *remedy: str) -> "Measurements":
        channels = self.channels.without(reasons, *remedy)
        kept = self.channels.columns_of(channels)
        peaks, frames = self.peaks and self.peaks.channels(kept), self.frames and self.frames.channels(kept)
        return replace(self, channels=channels, arrivals=self.arrivals.microphones(kept), peaks=peaks, frames=frames)


def from_matches(
    channels: ChannelSet, frames: Frames | None, peaks: Peaks, matches: Matches, config: Config
) -> Measurements:
    inverted = np.flatnonzero(peaks.inverted & ~_deaf(matches.arrivals))  # noise has either sign by chance
    return Measurements(
        channels.remarking(dict.fromkeys(inverted.tolist(), "inverted polarity, which was corrected")),
        matches.arrivals,
        matches.peaks,
        correlation_image(frames, peaks, matches.arrivals, channels.live, config.speed)
        if frames
        else range_image(peaks, matches.arrivals, channels.live),
        matches.fixed_share,
        frames,
    )


def unsolvable(measured: Measurements, estimators: Sequence[Estimator]) -> Finding | None:
    """Why no geometry can follow from the arrivals, with these estimators, if that is plain from the start."""
    if cause := _too_few(measured):
        return cause
    events = search_events(measured.arrivals)
    if len(events.values) < 4:
        return NOTHING_IN_COMMON
    if not events.is_mutual and movement(events) <= 1e-4 * events.size:
        return STILL_SOURCE
    unmet = next(filter(None, (unmet_need(estimator, events) for estimator in estimators)), None)
    return Finding("failed", f"The {unmet}.", "Give more, or choose another estimator.") if unmet else None


def _too_few(measured: Measurements) -> Finding | None:
    arrivals, source = measured.arrivals, measured.channels.input
    too_few = 0 < arrivals.values.shape[1] < FEWEST_MICROPHONES and arrivals.kind == "tdoa"
    if too_few and source.takes:
        return Finding(
            "failed",
            f"With under {FEWEST_MICROPHONES} microphones the takes must give distances, and these do not fit as such.",
            ONE_LATENCY,
        )
    if too_few and source.played:
        return Finding(
            "failed",
            "The sound was started afresh for each place, which tells nothing of its delay, so "
            f"{FEWEST_MICROPHONES} microphones are needed.",
            "Play one long file without a break, such as that of `micsurvey signal stand`, or record it by cable.",
        )
    if (np.isfinite(arrivals.values).sum(1) > arrivals.unknowns).sum() >= 4:
        return None
    if source.table:
        return Finding("failed", f"{source.label}: too few events have enough values.", "Give a longer table.")
    if source.played and arrivals.runs is not None:
        cause = f"{source.label}: the sound of {source.played.name} could not be followed at four microphones at once."
        return Finding("failed", cause, "Check that it is the very file that was played. If so, play it louder.")
    if measured.fixed_share:
        return STILL_SOURCE
    return Finding(
        "failed",
        f"{source.label}: no sound was heard in common on five or more channels.",
        "Play a louder, broadband sound near the microphones, and check that the files are of one recording.",
    )


def _deaf(arrivals: Arrivals) -> np.ndarray:
    """(microphones,) true for those with next to no arrivals."""
    counts = np.isfinite(arrivals.values).sum(0)
    return counts < max(_DEAF_SHARE * np.median(counts), np.clip(np.median(counts) / 6, 3, _DEAF_COUNT))


def without_deaf_channels(measured: Measurements, config: Config) -> Measurements:
    """Leave out the channels with next to no arrivals, and those that only follow another."""
    if measured.arrivals.is_mutual:
        return measured
    deaf, names = np.flatnonzero(_deaf(measured.arrivals)), measured.channels.names
    if measured.arrivals.is_sparse:
        # A map holds those that little reaches.
        reasons = dict.fromkeys(deaf.tolist(), "too few events reach it")
        return measured if measured.channels.input.layout_prior else measured.without(reasons, _OUT_OF_REACH)
    reasons = {k: f"only follows {names[other]}" for k, other in copies(measured.arrivals).items()}
    reasons |= dict.fromkeys(deaf.tolist(), "heard nothing in common with the others")
    if not reasons or _too_few(measured):
        return measured
    left = measured.without(reasons)
    if left.peaks is None:
        return left
    # A copy has voted twice, and a deaf channel has raised the bar for all.
    again = match_peaks(left.peaks, config.matching)
    return replace(left, arrivals=again.arrivals, peaks=replace(left.peaks, runs=again.peaks.runs))
