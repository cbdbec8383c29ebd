"""Finding where a recorder dropped samples, and putting silence in their place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...stages.core import Finding
from ...stages.signal_processing import LEVEL_STEP, lag_change, spliced
from ...stages.verdict import likeliest_jump, likeliest_step, sudden_jump
from ..inputs import Input
from ..settings import Config
from .roster import Roster
from .sequence import Outcome, is_rough


@dataclass(frozen=True)
class Gap:
    """The clock numbered `recorder` lost `seconds` at `time` on the common clock. Negative: it repeated as much."""

    recorder: int
    time: float
    seconds: float
    rough: bool = False  # mending it may not help until it has been measured again


def likely_gaps(outcome: Outcome, config: Config) -> Iterator[Gap]:
    """The likeliest first, if the outcome gives cause to look. Only mending one shows whether it is real."""
    first = outcome.first or outcome
    roster, adjustment, verdict = first.measured.roster, first.adjustment, first.verdict
    if not (adjustment and verdict and roster.has_several_clocks and first.measured.peaks):
        return
    rough = is_rough(adjustment, config)  # as when the fit has spread a gap over all recorders
    if np.median(verdict.inlier_shares) < config.verdict.min_inliers or first.measured.peaks.pooled:
        return
    if (first.status == "ok" or verdict.explained) and not (verdict.lapses or verdict.step or rough or outcome.first):
        return
    if (rough or first.status == "failed") and (jump := sudden_jump(adjustment.blind.model.arrivals, roster.recorders)):
        yield Gap(jump.recorder, jump.time, -jump.size / config.speed)
    if jump := likeliest_jump(adjustment.blind, roster.recorders, np.random.default_rng(config.seed)):
        yield Gap(jump.recorder, jump.time, -jump.size / config.speed)
    if step := verdict.step:
        yield Gap(step.device, step.time, -step.size / config.speed)
    # After a long gap a recorder matches nothing, and only its levels show where its sound went.
    for lapse in verdict.lapses[:2]:
        recorder, files = roster.recorders[lapse.microphone], roster.recorder_files
        own, other = roster.tracks[files[recorder]], roster.tracks[files[recorder - 1]]
        if (change := lag_change(other, own, lapse.time, config.clocks)) and abs(change) > 2.5 * LEVEL_STEP:
            yield Gap(recorder, lapse.time, -change, rough=True)


def helped(gap: Gap, trial: Outcome, last: Outcome, config: Config) -> bool:
    """Whether mending it brought a fit closer. One that stays rough varies much by chance, so its noise must halve."""
    before, after = (last.first or last).adjustment, trial.adjustment
    if not (before and after and fitting(trial) > fitting(last) - gap.rough):
        return False
    return gap.rough or not is_rough(after, config) or after.blind.noise < before.blind.noise / 2


def fitting(outcome: Outcome) -> float:
    """How many arrivals fit with all channels in, and how closely. Each channel counts alike, as a gap spoils one."""
    adjustment = (outcome.first or outcome).adjustment
    if adjustment is None:
        return -np.inf
    return float(np.log1p(adjustment.blind.inliers.sum(0)).sum() - 2 * np.log(adjustment.blind.noise))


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
        Gap(gap.recorder, gap.time, seconds)
        if abs(seconds) * roster.tracks[0].rate > 0.5 and step.explained > 0.005
        else None
    )
