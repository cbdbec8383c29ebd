"""Arrivals at the channels that hear the source: where audio and tables meet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, Arrivals, Finding, copies
from ...stages.matching import Matches, match_peaks
from ...stages.range_differences import Peaks
from ...stages.signal_processing import Frames
from ...stages.verdict import STILL_SOURCE
from ..settings import Config
from .correlation_image import CorrelationImage, correlation_image
from .roster import Roster

# A channel with less than this share of a typical channel's arrivals, or with only this many, matched by chance.
_DEAF_SHARE, _DEAF_COUNT = 0.04, 15


@dataclass(frozen=True)
class Measured:
    """arrivals and peaks: of the roster's live channels. fixed_share: how much of the time a fixed sound led."""

    roster: Roster
    arrivals: Arrivals = field(default_factory=lambda: Arrivals(np.empty((0, 0))))
    peaks: Peaks | None = None
    image: CorrelationImage | None = None
    fixed_share: float = 0.0
    frames: Frames | None = None

    def noting(self, *findings: Finding) -> "Measured":
        return replace(self, roster=self.roster.noting(*findings))

    def without(self, reasons: Mapping[int, str], fewest: int) -> "Measured":
        roster = self.roster.without(reasons, fewest)
        kept = self.roster.columns_of(roster)
        peaks, frames = self.peaks and self.peaks.channels(kept), self.frames and self.frames.channels(kept)
        return replace(self, roster=roster, arrivals=self.arrivals.microphones(kept), peaks=peaks, frames=frames)


def from_matches(roster: Roster, frames: Frames, peaks: Peaks, matches: Matches, config: Config) -> Measured:
    inverted = dict.fromkeys(np.flatnonzero(peaks.inverted).tolist(), "inverted polarity, which was corrected")
    devices = None
    if config.clocks.unsynchronized:
        devices = roster.recorders if roster.has_several_clocks else np.arange(len(roster.live))
    return Measured(
        roster.remarking(inverted),
        replace(matches.arrivals, devices=devices),
        matches.peaks,
        correlation_image(frames, peaks, matches.arrivals, roster.live, config.speed),
        matches.fixed_share,
        frames,
    )


def unheard(measured: Measured) -> Finding | None:
    """Why nothing follows from the arrivals, if they are too few."""
    arrivals, source = measured.arrivals, measured.roster.input
    if 0 < arrivals.values.shape[1] < FEWEST_MICROPHONES and arrivals.kind == "tdoa" and source.played:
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
    if measured.fixed_share:
        return STILL_SOURCE
    return Finding(
        "failed",
        f"{source.label}: no sound was heard in common on five or more channels.",
        "Play a louder, broadband sound near the microphones, and check that the files are of one recording.",
    )


def without_deaf_channels(measured: Measured, config: Config) -> Measured:
    """Leave out the channels with next to no arrivals, and those that only follow another."""
    counts, names = np.isfinite(measured.arrivals.values).sum(0), measured.roster.names
    deaf = np.flatnonzero(counts < max(_DEAF_SHARE * np.median(counts), np.clip(np.median(counts) / 6, 3, _DEAF_COUNT)))
    reasons = {k: f"only follows {names[other]}" for k, other in copies(measured.arrivals).items()}
    reasons |= dict.fromkeys(deaf.tolist(), "heard nothing in common with the others")
    if not reasons or unheard(measured):
        return measured
    left = measured.without(reasons, measured.roster.input.fewest)
    if left.peaks is None:
        return left
    # A copy has voted twice, and a deaf channel has raised the bar for all.
    again = match_peaks(left.peaks, config.matching).arrivals
    return replace(left, arrivals=replace(again, devices=left.arrivals.devices))
