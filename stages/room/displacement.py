"""Detecting, from the echoes of the last events, that a microphone has left its fitted place.

A shadow makes direct sound seem to come to another place for a while. Echoes come from all sides, so only a true move
takes several along. They also give several arrivals for each event, and so show a move from a few seconds of sound.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..change_points import ChangePoint
from ..core import in_threads
from ..fitting import Fit
from ..visibility import Echoes, PlaceLikelihood, Plane, ball_of_places, best_places, climb
from .images import CLOSE, echo_hits, planes_of, planes_to_fit, with_images
from .relocation import PITCH
from .witnesses import witnesses_at

# The shares of the events, counted from the end, that a later place is sought from; and the fewest on either side.
_ENDS, _FEWEST = (0.07, 0.13, 0.25, 0.45), 4
# The lapse below which a fit with images is worth its time, and the most microphones that are looked for.
_LAPSED, _MOST_SUSPECTS = 0.6, 10
# Metres within which a later place is sought.
_REACH = 0.7
# Metres of delay that can hide in a place. Direct sound shows larger ones.
_LATEST = 0.3
# The least log-likelihood ratio that it gains, and the most of its score that the place that was left may keep.
# Both only choose which moves are worth a pass. `echoes_show_moves` then decides.
_LEAST_GAIN, _LEFT = 30.0, 0.5
# The gain that the rest must keep without the best late echo, which may have passed the direct sound's obstacle.
_BEYOND_A_SHADOW = _LEAST_GAIN / 2


class Displacement(NamedTuple):
    """A step of one microphone to another place.

    first: the first event after the step.
    size: its length in metres.
    earlier: the log-likelihood ratio of the fitted place, over the events from `first` on.
    later: the same of the other place.
    doubtful: whether a shadow on one echo would gain nearly as much.
    """

    first: int
    size: float
    earlier: float
    later: float
    doubtful: bool

    @property
    def gain(self) -> float:
        """The other place's lead over the fitted one, or over no echoes at all if that does worse."""
        return self.later - max(self.earlier, 0)


def late_move(
    fit: Fit, echoes: Echoes, planes: Sequence[Plane], rng: np.random.Generator, echoed: Fit | None = None
) -> ChangePoint | None:
    """Find the likeliest move of a microphone away from its fitted place, if the echoes show one.

    echoed: the same fit with images, if it has been made.
    """
    times, count = fit.model.arrivals.times, len(fit.nodes)
    if times is None or not planes or fit.model.has_rigid_devices or len(echoes.rows) < 3 * _FEWEST:
        return None
    if fit.model.level:
        return None  # its heights themselves rest on echoes, which therefore cannot vouch for a move
    lapses = _lapses(fit, echoes, planes)
    if echoed is None:
        if not (lapses < _LAPSED).any():
            return None
        solid = replace(fit, model=replace(fit.model, planar=False))
        echoed = with_images(solid, echoes, planes[: planes_to_fit(count)], free_delays=False)
    suspects = np.argsort(lapses)[: min(np.isfinite(lapses).sum(), _MOST_SUSPECTS)].tolist()
    rngs = dict(zip(suspects, rng.spawn(len(suspects))))
    moves = in_threads(lambda column: _move_of(column, echoed, echoes, times, rngs[column]), suspects)
    return max(filter(None, moves), key=lambda move: move.echo_gain, default=None)


def _move_of(
    column: int, echoed: Fit, echoes: Echoes, times: np.ndarray, rng: np.random.Generator
) -> ChangePoint | None:
    """Find one microphone's likeliest move, from a fit with images and the times (events,) of all events."""
    heard, rows = witnesses_at(column, echoed, echoes, planes_of(echoed))
    if not (step := displacement(heard, echoed.microphones[column], rng)):
        return None
    time = float(times[echoes.rows[rows]][step.first - 1 : step.first + 1].mean())
    inside = step.size < _REACH - 2 * PITCH  # one at the edge only points to a further place, and is ill timed
    move = ChangePoint("move", (column,), time, step.size, inside)
    return replace(move, echo_gain=step.gain, doubtful=step.doubtful)


def _lapses(fit: Fit, echoes: Echoes, planes: Sequence[Plane]) -> np.ndarray:
    """Measure (microphones,) how often direct sound is on time at the end over before, times the same for echoes.

    NaN for the columns of a microphone that already has two places.
    """
    on_time = np.array(
        [np.abs(fit.residuals[echoes.rows]) < max(CLOSE, 1.5 * fit.noise), echo_hits(fit, echoes, planes)[echoes.rows]]
    )
    factors = [on_time[:, cut:].mean(1) / (on_time[:, :cut].mean(1) + 1e-9) for cut in _cuts(len(echoes.rows))]
    return np.prod(factors, axis=1).min(0)


def displacement(heard: PlaceLikelihood, place: np.ndarray, rng: np.random.Generator) -> Displacement | None:
    """Find the time and the other place that gain most, by a cumulative sum from the end; None if it is no move."""
    witnesses = heard.only_echoes()
    count, steps = len(witnesses.sources), []
    if count < 3 * _FEWEST:
        return None
    for cut in _cuts(count):
        other = best_places(
            witnesses.on(slice(cut, None)), [place], [ball_of_places(place, _REACH, PITCH)], PITCH, rng
        )[0]
        if (size := float(np.linalg.norm(other - place))) > 2 * CLOSE:
            scores = _scores_by_event(heard, place, other)
            earlier, later = np.cumsum(scores[::-1], axis=0)[::-1].T
            first = _FEWEST + int((later - earlier)[_FEWEST : count - _FEWEST + 1].argmax())
            doubtful = _gain_beyond_a_shadow(witnesses.on(slice(first, None)), place, other) < _BEYOND_A_SHADOW
            steps.append(Displacement(first, size, float(earlier[first]), float(later[first]), doubtful))
    step = max(steps, key=lambda step: step.gain, default=None)
    if not (step and step.gain > _LEAST_GAIN and step.earlier < _LEFT * step.later):
        return None
    # Dropped samples shift all echoes alike, which another place can partly mimic. So does a channel that was always
    # late, with one place for each part of the walk.
    end, delays = witnesses.on(slice(step.first, None)), np.arange(-_REACH, _REACH, witnesses.step / 2)
    delayed = max(replace(end, starts=end.starts + delay).scores(place[None])[0] for delay in delays)
    before = witnesses.on(slice(step.first)).scores(place[None])[0]
    return step if step.later > delayed and before + step.later > _best_if_late(witnesses, place, rng) else None


def _scores_by_event(heard: PlaceLikelihood, place: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Score (events, 2) the fitted place and another. Direct sound speaks only for the first: shadows mimic moves."""
    direct, echoes = replace(heard, stretch=1).by_stretch(np.array([place, other]))
    echoes[:, 0] += np.maximum(direct[:, 0] - direct[:, 1], 0)
    return echoes


def _best_if_late(heard: PlaceLikelihood, place: np.ndarray, rng: np.random.Generator) -> float:
    """Find the best score with a steady delay, which a fit takes for a place (3,) that is further from the sources."""
    rays = place - heard.sources[:, 0]
    away = (rays / np.linalg.norm(rays, axis=1)[:, None]).mean(0)
    delayed = (
        (replace(heard, starts=heard.starts - delay), delay) for delay in np.arange(-_LATEST, _LATEST, heard.step)
    )
    return max(late.scores(climb(late, (place - delay * away)[None], PITCH, rng))[0] for late, delay in delayed)


def _gain_beyond_a_shadow(witnesses: PlaceLikelihood, place: np.ndarray, other: np.ndarray) -> float:
    """Measure what the other place gains over this one, less the most that one echo gains by coming later."""
    places, images = np.array([place, other]), range(1, witnesses.sources.shape[1])
    gains = np.ravel([np.diff(witnesses.with_paths([0, k]).scores(places)) for k in images])
    before, after = np.linalg.norm(witnesses.sources[:, 1:] - places[:, None, None], axis=3)
    return float(gains.sum() - gains[np.median(after - before, axis=0) > 0].max(initial=0))


def _cuts(count: int) -> list[int]:
    return sorted({count - max(round(share * count), _FEWEST) for share in _ENDS})
