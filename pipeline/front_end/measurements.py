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
from .channel_set import ChannelSet, broken_channel
from .correlation_image import CorrelationImage, correlation_image, range_image

# A channel with less than this share of a typical channel's arrivals, or with only this many, matched by chance.
_DEAF_SHARE, _DEAF_COUNT = 0.04, 15
_OUT_OF_REACH = Finding("out_of_reach", remedies=("no_position", "play_round_it_or_map"))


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

    def without(self, faults: Mapping[int, Finding]) -> "Measurements":
        channels = self.channels.without(faults)
        kept = self.channels.columns_of(channels)
        peaks, frames = self.peaks and self.peaks.channels(kept), self.frames and self.frames.channels(kept)
        return replace(self, channels=channels, arrivals=self.arrivals.microphones(kept), peaks=peaks, frames=frames)


def from_matches(
    channels: ChannelSet, frames: Frames | None, peaks: Peaks, matches: Matches, config: Config
) -> Measurements:
    inverted = np.flatnonzero(peaks.inverted & ~_deaf(matches.arrivals))  # noise has either sign by chance
    return Measurements(
        channels.with_faults(dict.fromkeys(inverted.tolist(), Finding("inverted_channel"))),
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
    return (
        Finding("estimator_needs_more", "failed", (), {"text": unmet}, ("more_data_or_estimator",)) if unmet else None
    )


def _too_few(measured: Measurements) -> Finding | None:
    arrivals, source = measured.arrivals, measured.channels.input
    too_few = 0 < arrivals.values.shape[1] < FEWEST_MICROPHONES and arrivals.kind == "tdoa"
    if too_few and source.takes:
        return Finding("takes_give_no_distances", "failed", remedies=ONE_LATENCY)
    if too_few and source.played:
        return Finding("played_restarts", "failed", remedies=("play_unbroken",))
    if (np.isfinite(arrivals.values).sum(1) > arrivals.unknowns).sum() >= 4:
        return None
    values = {"input": source.label}
    if source.table:
        return Finding("too_few_events", "failed", (), values, ("longer_table",))
    if source.played and arrivals.runs is not None:
        values["played"] = source.played.name
        return Finding("played_not_followed", "failed", (), values, ("check_played_file", "play_louder"))
    if measured.fixed_share:
        return STILL_SOURCE
    return Finding("no_common_sound", "failed", (), values, ("louder_and_one_recording",))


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
        reasons = dict.fromkeys(deaf.tolist(), _OUT_OF_REACH)
        return measured if measured.channels.input.layout_prior else measured.without(reasons)
    reasons = {
        k: broken_channel("processed_copy", original=names[other]) for k, other in copies(measured.arrivals).items()
    }
    reasons |= dict.fromkeys(deaf.tolist(), broken_channel("deaf_channel"))
    if not reasons or _too_few(measured):
        return measured
    left = measured.without(reasons)
    if left.peaks is None:
        return left
    # A copy has voted twice, and a deaf channel has raised the bar for all.
    again = match_peaks(left.peaks, config.matching)
    return replace(left, arrivals=again.arrivals, peaks=replace(left.peaks, runs=again.peaks.runs))
