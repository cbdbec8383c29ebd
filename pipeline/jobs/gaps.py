"""Finding where a recorder dropped samples, and putting silence in their place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.core import Finding, row_medians
from ...stages.signal_processing import LEVEL_STEP, lag_change, spliced
from ...stages.verdict import find_jump, likeliest_step
from ..inputs import Input
from ..settings import Config
from .roster import Roster
from .sequence import Outcome


@dataclass(frozen=True)
class Gap:
    """The clock numbered `recorder` lost `seconds` at `time` on the common clock. Negative: it repeated as much."""

    recorder: int
    time: float
    seconds: float


def find_gap(outcome: Outcome, config: Config) -> Gap | None:
    """The likeliest one, if the outcome gives cause to look."""
    first, adjustment, verdict = outcome.first or outcome.measured, outcome.adjustment, outcome.verdict
    if not (adjustment and verdict and first.roster.has_several_clocks and first.peaks):
        return None
    if outcome.status == "ok" and not verdict.lapses and outcome.first is None:
        return None
    fit, rng, gaps = adjustment.blind, np.random.default_rng(config.seed), list[Gap]()
    roster, kept = first.roster, first.roster.columns_of(outcome.measured.roster)
    if np.median(verdict.inlier_shares) < config.verdict.min_inliers:
        return None
    # Each event's offset is carried over from the fit's arrivals to these, which were matched with all channels.
    values = first.arrivals.values + row_medians(fit.model.arrivals.values - first.arrivals.values[:, kept])[:, None]
    for recorder, column in enumerate(np.unique(roster.recorders, return_index=True)[1]):
        if jump := find_jump(fit, values[:, column], rng):
            gaps.append(Gap(recorder, jump.time, -jump.size / config.speed))
    if not gaps and (step := verdict.step):
        column = kept[outcome.measured.roster.recorders == step.device][0]
        gaps.append(Gap(roster.recorders[column], step.time, -step.size / config.speed))
    # After a long gap a recorder matches nothing, and only its levels show where its sound went.
    for lapse in () if gaps else verdict.lapses[:2]:
        recorder, files = roster.recorders[kept[lapse.microphone]], roster.recorder_files
        own, other = roster.tracks[files[recorder]], roster.tracks[files[recorder - 1]]
        if (change := lag_change(other, own, lapse.time, config.clocks)) and abs(change) > 2 * LEVEL_STEP:
            gaps.append(Gap(recorder, lapse.time, -change))
    return max(gaps, key=lambda gap: abs(gap.seconds), default=None)


def with_gap(gaps: Sequence[Gap], new: Gap) -> list[Gap]:
    """A second measurement of the same gap corrects the first."""
    same = next((gap for gap in gaps if gap.recorder == new.recorder and abs(gap.time - new.time) < 1.5), None)
    return [
        *(gap for gap in gaps if gap is not same),
        replace(same, seconds=same.seconds + new.seconds) if same else new,
    ]


def mended(source: Input, roster: Roster, gaps: Sequence[Gap]) -> Roster:
    """A fresh roster of the input with the gaps filled. `roster` has the clocks that their times refer to."""
    fresh = Roster.of(source)
    tracks, findings = list(fresh.tracks), []
    for gap in sorted(gaps, key=lambda gap: gap.time):
        for file in np.unique(roster.files[roster.recorders == gap.recorder]):
            track, clock = tracks[file], roster.tracks[file]
            time, count = (gap.time - clock.start) / clock.stretch, round(gap.seconds * track.rate)
            tracks[file] = spliced(track, round(time * track.rate), count)
            cause = f"{track.name} {'dropped' if count > 0 else 'repeated'} about {abs(count)} samples at {time:.1f} s."
            findings.append(Finding("ok", f"{cause} Both parts were used.", "Give that recorder a larger buffer."))
    return replace(fresh, tracks=tuple(tracks)).noting(*findings)


def remainder(outcome: Outcome, gap: Gap, config: Config) -> Gap | None:
    """What a mended gap still lacks, if that is a sample or more."""
    roster = outcome.measured.roster
    if (
        outcome.first
        or not outcome.adjustment
        or not (step := likeliest_step(outcome.adjustment.blind, (gap.recorder, gap.time)))
    ):
        return None
    seconds = -step.size / config.speed
    return (
        replace(gap, seconds=seconds) if abs(seconds) * roster.tracks[0].rate > 0.5 and step.explained > 0.005 else None
    )
