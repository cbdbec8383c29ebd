"""Remedies. Each looks at an outcome and proposes other set-ups; the criterion decides whether they are better."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...stages.clocks import ChangePoint, lag_change
from ...stages.core import FEWEST_MICROPHONES, moment, search_events, wavefronts
from ...stages.matching import find_static_segments
from ...stages.signal_processing import LEVEL_STEP, crosstalk_in, find_sounds, may_share_latency
from .front_end import FrontEnd
from .setup import Given, Move, Outcome, Reordering, Setup, Splice

# Seconds within which a second step is what a splice still lacks.
_SAME_TIME = 1.5
# Chance matches hardly ever span all channels, so this share of events that do shows a common sound.
_HEARD_BY_ALL = 0.15


@dataclass(frozen=True)
class Proposal:
    """change and reason: in words, for the result.

    favoured: whether it wins a tie, because it has less freedom or its cause was measured.
    change_point: the one that it allows for.
    """

    setup: Setup
    change: str
    reason: str
    favoured: bool = False
    change_point: ChangePoint | None = None


Proposer = Callable[[Outcome, FrontEnd], Iterator[Proposal]]


def _in_doubt(outcome: Outcome) -> bool:
    """Whether another look at the sound could help. No sound fixes a degenerate array."""
    verdict = outcome.verdict
    return outcome.status != "ok" and not (verdict and verdict.explained and verdict.degenerate)


def _segmentation_is_open(outcome: Outcome, front_end: FrontEnd) -> bool:
    peaks, setup = outcome.measured.peaks, outcome.setup
    return bool(peaks and not peaks.pooled and not setup.segmentation and front_end.config.signal.sound == "auto")


def static_segments(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    measured = outcome.measured
    if _segmentation_is_open(outcome, front_end) and measured.peaks and not measured.peaks.separate:
        segments = find_static_segments(measured.arrivals, front_end.config.matching.tolerance)
        if segments is not None:
            setup = replace(outcome.setup, static_segments=tuple(map(tuple, segments.tolist())))
            yield Proposal(setup, "one event for each place", f"the source rested in {len(segments)} places", True)


def one_latency(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    frames = outcome.measured.frames
    if front_end.source.takes and frames and frames.runs is None and may_share_latency(frames):
        reason = "the sound begins at about the same time in every take"
        yield Proposal(replace(outcome.setup, one_latency=True), "one latency for all takes", reason, True)


def other_segmentation(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    peaks, setup = outcome.measured.peaks, outcome.setup
    if not (peaks and _in_doubt(outcome) and _segmentation_is_open(outcome, front_end)):
        return
    if peaks.separate:
        yield Proposal(
            replace(setup, segmentation="continuous"), "continuous sound", "there may be more between the sounds"
        )
    elif peaks.runs is None and find_sounds(front_end.audio(setup).excerpts, front_end.config.signal).doubtful:
        yield Proposal(
            replace(setup, segmentation="separate"), "separate sounds", "short sounds hold most of the power"
        )


def unmixed_crosstalk(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    # Crosstalk looks like a fixed source at no lag, or spoils the fit.
    suspect = outcome.measured.peaks and (outcome.measured.fixed_share or _in_doubt(outcome))
    if suspect and (coherence := crosstalk_in(front_end.audio(outcome.setup).excerpts)):
        reason = f"channels are {coherence:.0%} coherent at no lag, in every band"
        yield Proposal(replace(outcome.setup, crosstalk=True), "crosstalk taken out", reason, True)


def spliced_recorder(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, config = outcome.measured.channels, front_end.config
    changes = outcome.verdict.change_points if outcome.verdict and channels.has_several_clocks else ()
    # Where files are said to share a clock, a jump or a silence is far more often an echo or a shadow.
    suspect = outcome.measured.arrivals.devices is not None
    changes = [change for change in changes if change.kind not in ("move", "order")]
    for change in [change for change in changes if suspect or (change.kind == "delay" and change.confirmed)][:2]:
        files, seconds = np.unique(channels.files[list(change.columns)]).tolist(), -change.size / config.speed
        if len(files) == len(np.unique(channels.files)):
            continue
        if change.kind != "delay":
            # After a long gap a recorder matches nothing, and only its levels show where its sound went.
            other = next(file for file in channels.files if file not in files)
            seconds = -(lag_change(channels.tracks[other], channels.tracks[files[0]], change.time, config.clocks) or 0)
            seconds *= abs(seconds) > 2.5 * LEVEL_STEP
        splices = outcome.setup.splices
        for file in files:
            track = channels.tracks[file]
            at, samples = round((change.time - track.start) / track.stretch * track.rate), round(seconds * track.rate)
            splices = _joined(splices, Splice(file, at, samples), _SAME_TIME * track.rate)
        if samples:
            reason = f"its delay steps by {-samples} samples at {change.time:.1f} s"
            setup = replace(_same_events(outcome, front_end), splices=splices)
            yield Proposal(setup, f"{track.name} spliced", reason, change_point=change)


def changed_order(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    for change in outcome.verdict.change_points if outcome.verdict and not setup.moves else ():
        if change.kind == "order":
            lists = (tuple(channels.live[list(columns)].tolist()) for columns in (change.columns, change.carriers))
            mended = replace(setup, reorderings=(*setup.reorderings, Reordering(change.time, *lists)))
            reason = f"they fit in another order from {moment(change.time, channels.timed)}"
            yield Proposal(mended, "the channels put back in order", reason, True, change)


def moved_microphone(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    for change in outcome.verdict.change_points if outcome.verdict else ():
        # A second step of one microphone far more often shows that the first was misplaced.
        if change.kind == "move" and (channel := int(channels.live[change.columns[0]])) not in dict(channels.moves):
            name, moves = channels.input.channels[channel].name, (*setup.moves, Move(channel, change.time))
            reason = f"its position steps at {moment(change.time, channels.timed)}"
            yield Proposal(replace(setup, moves=moves), f"two places for {name}", reason, True, change)


def _same_events(outcome: Outcome, front_end: FrontEnd) -> Setup:
    """The set-up with its segmentation fixed, since the silence of a splice can pass for a pause between sounds."""
    if not (outcome.measured.peaks and _segmentation_is_open(outcome, front_end)) or outcome.setup.static_segments:
        return outcome.setup
    return replace(outcome.setup, segmentation="separate" if outcome.measured.peaks.separate else "continuous")


def _joined(splices: tuple[Splice, ...], new: Splice, reach: float) -> tuple[Splice, ...]:
    """With the new splice added to an old one within `reach` samples of it, or else beside the others."""
    same = next((old for old in splices if old.file == new.file and abs(old.at - new.at) < reach), None)
    new = replace(same, samples=same.samples + new.samples) if same else new
    return tuple(sorted([new, *(old for old in splices if old is not same)]))


def more_starts(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if outcome.verdict and _in_doubt(outcome) and not outcome.verdict.explained and not outcome.setup.restarts:
        yield Proposal(replace(outcome.setup, restarts=1), "more starts", "the fit leaves much unexplained")


def without_misfits(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, moved = outcome.measured.channels, [move.channel for move in outcome.setup.moves]
    if (
        outcome.verdict
        and 0
        < (lost := outcome.verdict.lost & ~np.isin(channels.live, moved)).sum()
        <= len(lost) - channels.input.fewest
    ):
        names = ", ".join(np.array(channels.names)[lost])
        setup = replace(outcome.setup, excluded=outcome.setup.excluded | set(channels.live[lost].tolist()))
        yield Proposal(setup, f"without {names}", f"{names} fits nowhere", True)


def own_clocks(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """For the channels of one file. Separate files get the verdict's advice, since a free clock can follow an echo."""
    measured, verdict = outcome.measured, outcome.verdict
    if (
        not (measured.peaks and verdict)
        or measured.channels.has_several_clocks
        or measured.arrivals.devices is not None
    ):
        return
    # Delays of metres can pass for an array that is explained, but far too large to be determined.
    unexplained = _in_doubt(outcome) and not (verdict.explained and outcome.status == "weak")
    if unexplained and np.isfinite(measured.arrivals.values).all(1).mean() > _HEARD_BY_ALL:
        reason = "all channels hear the same sound, yet no geometry fits"
        yield Proposal(replace(outcome.setup, own_clocks=True), "a delay for each channel", reason)


def unsteady_player(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    arrivals = outcome.measured.arrivals
    timed = arrivals.runs is not None and arrivals.drifting
    if timed and arrivals.values.shape[1] >= FEWEST_MICROPHONES and outcome.verdict and _in_doubt(outcome):
        setup = replace(outcome.setup, unsteady_player=True)
        yield Proposal(setup, "an emission time for each event", "the player's clock may jump")


def other_wavefronts(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if not outcome.adjustment or front_end.config.geometry.distant != "auto" or outcome.setup.far_field is not None:
        return
    arrivals, far = outcome.measured.arrivals, bool(outcome.adjustment.fit.model.distant)
    if (_in_doubt(outcome) or not far) and wavefronts(search_events(arrivals)).small:
        change = "near sources" if far else "distant sources"
        yield Proposal(replace(outcome.setup, far_field=not far), change, "the wavefronts are nearly flat", not far)


def without_knowledge(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    source, adjustment = front_end.source, outcome.adjustment
    enough = len(source.channels) - (source.cabled is not None) >= FEWEST_MICROPHONES
    # Stage 6 has already weighed a layout or a tape against the sound, but from a start that they may have spoilt.
    explained = outcome.verdict and outcome.verdict.explained
    used: dict[Given, object] = {
        "played": source.played and enough,
        "layout": source.layout and not explained,
        "tapes": adjustment and adjustment.tapes and not explained,
    }
    for name in (name for name in used if used[name] and _in_doubt(outcome)):
        setup = replace(outcome.setup, ignored=outcome.setup.ignored | {name}, unsteady_player=False)
        yield Proposal(setup, f"without the {_KNOWLEDGE[name]}", f"the data may overrule the {_KNOWLEDGE[name]}")


_KNOWLEDGE = {"played": "played sound", "layout": "layout", "tapes": "tape distances"}

# Those that measure a definite cause come before those that only try something else.
PROPOSERS: tuple[Proposer, ...] = (
    static_segments,
    one_latency,
    unmixed_crosstalk,
    changed_order,
    moved_microphone,
    spliced_recorder,
    unsteady_player,
    without_knowledge,
    other_segmentation,
    other_wavefronts,
    own_clocks,
    without_misfits,
    more_starts,
)
