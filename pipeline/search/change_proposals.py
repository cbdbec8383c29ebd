"""Proposals that allow for a change point: a splice, another order of the channels, or two places for a microphone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.change_points import ChangePoint
from ...stages.core import when
from ...stages.signal_processing import LEVEL_STEP_SECONDS
from ...stages.synchronisation import lag_change
from ..front_end import ChannelSet, FrontEnd, Move, Reordering, Setup, Splice
from ..settings import Config
from .outcome import Outcome
from .proposal import Proposal, Reason, segmentation_is_open

# A step in delay this near to a splice corrects that splice, and is not another one.
_SAME_SPLICE_SECONDS = 1.5


def allow_for_changes(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose a set-up for each of the three likeliest change points."""
    for change in outcome.change_points[:3]:
        if change.kind == "order":
            yield from _propose_reordering(change, outcome)
        elif change.kind == "move":
            yield from _propose_move(change, outcome)
        else:
            yield from _propose_splice(change, outcome, front_end)


def _propose_reordering(change: ChangePoint, outcome: Outcome) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    if setup.moves:
        return
    changed = tuple(channels.live[list(change.columns)].tolist())
    carriers = tuple(channels.live[list(change.carriers)].tolist())
    setup = replace(setup, reorderings=(*setup.reorderings, Reordering(change.time, changed, carriers)))
    # Within a rigid device, an exchange moves an arrival by hardly more than a stray echo does.
    favoured = not (outcome.direct and outcome.direct.model.has_rigid_devices)
    yield Proposal(setup, _reason("reordering", change, channels), favoured, change)


def _propose_move(change: ChangePoint, outcome: Outcome) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    channel = int(channels.live[change.columns[0]])
    if channel in dict(channels.moves):
        return  # a second step of one microphone far more often shows that the first was misplaced
    moved = replace(setup, moves=(*setup.moves, Move(channel, change.time, change.doubtful)))
    yield Proposal(moved, _reason("move", change, channels), favoured=not setup.moves, change_point=change)


def _propose_splice(change: ChangePoint, outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels = outcome.measured.channels
    # Where files are said to share a clock, a jump or a silence is far more often an echo or a shadow.
    plausible = outcome.measured.arrivals.devices is not None or (change.kind == "delay" and change.confirmed)
    if not (channels.has_several_clocks and plausible and len(change.columns) < len(channels.live)):
        return
    files = np.unique(channels.files[list(change.columns)]).tolist()
    seconds = _lost_seconds(change, files, channels, front_end.config)
    splices = outcome.setup.splices
    for file in files:
        track = channels.tracks[file]
        at = round((change.time - track.start) / track.stretch * track.rate)
        samples = round(seconds * track.rate)
        splices = _add_splice(splices, Splice(file, at, samples), _SAME_SPLICE_SECONDS * track.rate)
    if samples and not _undoes_a_splice(splices, outcome.setup.splices):
        setup = replace(_with_segmentation_fixed(outcome, front_end), splices=splices)
        reason = _reason("splice", change, channels, file=track.name, step=-samples)
        yield Proposal(setup, reason, change_point=change)


def _reason(code: str, change: ChangePoint, channels: ChannelSet, **values: object) -> Reason:
    """Identify a change by its channels and its time, to a tenth of a second."""
    moment = {key: round(value, 1) for key, value in when(float(change.time), channels.timed).items()}
    return Reason(code, channels.labels_of(change.columns), {**moment, **values})


def _lost_seconds(change: ChangePoint, files: list[int], channels: ChannelSet, config: Config) -> float:
    """Estimate how much audio these files lost at the change. It is negative if they repeated some."""
    if change.kind == "delay":
        return -change.size / config.speed
    # After a long gap a recorder matches nothing, and only its levels show where its sound went.
    other = next(file for file in channels.files if file not in files)
    seconds = -(lag_change(channels.tracks[other], channels.tracks[files[0]], change.time, config.clocks) or 0)
    return seconds if abs(seconds) > 2.5 * LEVEL_STEP_SECONDS else 0.0


def _with_segmentation_fixed(outcome: Outcome, front_end: FrontEnd) -> Setup:
    """Keep the outcome's kind of events, since the silence of a splice can pass for a pause between sounds."""
    if not (outcome.measured.peaks and segmentation_is_open(outcome, front_end)) or outcome.setup.static_segments:
        return outcome.setup
    return replace(outcome.setup, segmentation="separate" if outcome.measured.peaks.separate else "continuous")


def _add_splice(splices: tuple[Splice, ...], new: Splice, reach: float) -> tuple[Splice, ...]:
    """Merge a new splice into an old one within `reach` samples of it, or else put it beside the others."""
    nearby = next((old for old in splices if old.file == new.file and abs(old.at - new.at) < reach), None)
    if nearby:
        new = replace(nearby, samples=nearby.samples + new.samples)
    return tuple(sorted([new, *(old for old in splices if old is not nearby)]))


def _undoes_a_splice(splices: tuple[Splice, ...], before: tuple[Splice, ...]) -> bool:
    """Tell whether a second step takes back most of a splice. If so, it has only detected that splice itself."""
    sizes = {(splice.file, splice.at): abs(splice.samples) for splice in splices}
    return any(sizes[old.file, old.at] < abs(old.samples) / 2 for old in before)
