"""Remedies for change points: a splice, another order of the channels, or two places for a microphone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.change_points import ChangePoint, EchoWitness, needs_both_orders
from ...stages.core import INLIER_SIGMAS, when
from ...stages.fitting import Fit
from ...stages.signal_processing import LEVEL_STEP
from ...stages.synchronisation import lag_change
from ...stages.wording import moment
from ..front_end import FrontEnd, Move, Reordering, Setup, Splice, columns_after, events_after
from .outcome import Outcome
from .proposal import Proposal, segmentation_is_open

# Seconds within which a second step is what a splice still lacks.
_SAME_TIME = 1.5
# A new place's share of echoes on time, over the other microphones'. It was chosen to have many, so the bar is high.
_BORNE_OUT = 0.75
# A recorder's share of arrivals that fit, over the others'. Below it, the verdict takes a microphone for lost.
_FITS_TOO = 0.3


def change_allowed_for(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    remedies = {"order": _reordered, "move": _two_places}
    for change in outcome.change_points[:3]:
        yield from remedies.get(change.kind, _spliced)(change, outcome, front_end)


def _spliced(change: ChangePoint, outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, config = outcome.measured.channels, front_end.config
    # Where files are said to share a clock, a jump or a silence is far more often an echo or a shadow.
    suspect = outcome.measured.arrivals.devices is not None or (change.kind == "delay" and change.confirmed)
    if not (channels.has_several_clocks and suspect and len(change.columns) < len(channels.live)):
        return
    files, seconds = np.unique(channels.files[list(change.columns)]).tolist(), -change.size / config.speed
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
    if samples and not _undoes(splices, outcome.setup.splices):
        reason = f"its delay steps by {-samples} samples at {change.time:.1f} s"
        setup = replace(_same_events(outcome, front_end), splices=splices)
        yield Proposal(setup, f"{track.name} spliced", reason, change_point=change)


def _reordered(change: ChangePoint, outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    if not setup.moves:
        lists = (tuple(channels.live[list(columns)].tolist()) for columns in (change.columns, change.carriers))
        mended = replace(setup, reorderings=(*setup.reorderings, Reordering(change.time, *lists)))
        reason = f"they fit in another order from {moment(when(change.time, channels.timed))}"
        # Within a device, an exchange moves an arrival by hardly more than a stray echo does.
        telling = not (outcome.direct and outcome.direct.model.has_rigid_devices)
        yield Proposal(mended, "the channels put back in order", reason, telling, change)


def _two_places(change: ChangePoint, outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, setup = outcome.measured.channels, outcome.setup
    # A second step of one microphone far more often shows that the first was misplaced.
    if (channel := int(channels.live[change.columns[0]])) not in dict(channels.moves):
        name, moves = channels.input.channels[channel].name, (*setup.moves, Move(channel, change.time, change.doubtful))
        reason = f"its position steps at {moment(when(change.time, channels.timed))}"
        yield Proposal(replace(setup, moves=moves), f"two places for {name}", reason, not setup.moves, change)


def is_true_reordering(trial: Outcome, rng: np.random.Generator) -> bool:
    """Whether the trial bears out its last change of order. A pass can also win by merely finding a better minimum."""
    fit, change = trial.direct, trial.setup.reorderings[-1]
    if not fit or (order := columns_after(trial.measured.channels, change)) is None:
        return False
    return needs_both_orders(fit, events_after(fit.model.arrivals, change.time), order, rng)


def is_true_move(trial: Outcome, change: ChangePoint | None) -> bool:
    """Whether the trial bears out its last move. Where echoes put both places together, it was a shadow that moved."""
    adjustment, move = trial.adjustment, trial.setup.moves[-1]
    both = np.flatnonzero(trial.measured.channels.live == move.channel)
    if not (adjustment and change and change.kind == "move" and len(both) == 2):
        return False
    step, error = np.linalg.norm(np.subtract(*adjustment.microphones[both])), 3 * np.hypot(*adjustment.sigmas[both])
    if change.confirmed:
        # A vague earlier place may be let go at no harm. A vague later one may not, since it is the answer.
        earlier, later = adjustment.sigmas[both]
        least = min(error, change.size / 2) if later > earlier else error
        return bool(step > max(INLIER_SIGMAS * adjustment.blind_fit.noise, least))
    echoes = EchoWitness(trial.echoes.hits, adjustment.fit.model.arrivals.times)
    on_time = (echoes.shares(both.tolist(), move.time) > _BORNE_OUT).all()
    return bool(on_time and step > max(INLIER_SIGMAS * adjustment.blind_fit.noise, error))


def fits_on_both_sides(fit: Fit, splice: ChangePoint) -> bool:
    """Whether the spliced recorder fits before and after. A false splice can gain by hiding one side's echoes."""
    spliced, times = np.isin(np.arange(len(fit.nodes)), splice.columns), fit.model.arrivals.times
    assert times is not None
    sides = (fit.inliers[side] for side in (times < splice.time, times >= splice.time) if side.any())
    return all(side[:, spliced].mean() >= _FITS_TOO * side[:, ~spliced].mean() for side in sides)


def _same_events(outcome: Outcome, front_end: FrontEnd) -> Setup:
    """The set-up with its segmentation fixed, since the silence of a splice can pass for a pause between sounds."""
    if not (outcome.measured.peaks and segmentation_is_open(outcome, front_end)) or outcome.setup.static_segments:
        return outcome.setup
    return replace(outcome.setup, segmentation="separate" if outcome.measured.peaks.separate else "continuous")


def _joined(splices: tuple[Splice, ...], new: Splice, reach: float) -> tuple[Splice, ...]:
    """With the new splice added to an old one within `reach` samples of it, or else beside the others."""
    same = next((old for old in splices if old.file == new.file and abs(old.at - new.at) < reach), None)
    new = replace(same, samples=same.samples + new.samples) if same else new
    return tuple(sorted([new, *(old for old in splices if old is not same)]))


def _undoes(splices: tuple[Splice, ...], before: tuple[Splice, ...]) -> bool:
    """Whether a second step takes back most of a splice. Then it has only found that splice itself."""
    sizes = {(splice.file, splice.at): abs(splice.samples) for splice in splices}
    return any(sizes[old.file, old.at] < abs(old.samples) / 2 for old in before)
