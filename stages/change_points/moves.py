"""A step in one microphone's position. It then has two columns, one for each place.

A shadow also makes a microphone seem elsewhere for a few seconds. But it sets in by degrees, only ever delays, and
no one place explains it for long. So both places must fit their parts, and the gain must be large, or else the step
unlike a shadow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core import INLIER_SIGMAS, cauchy_weights, is_path, ranges
from ..fitting import DelayPrior, Fit, is_close, place_events, refine, trilaterate
from .echo_witness import EchoWitness
from .segments import Candidate, ChangePoint, capped_costs, likeliest_time, located_without

# The shares of the arrivals before the times that are tried first; and the fewest that check a place.
_CUTS, _FEWEST = np.array([0.06, 0.12, 0.25, 0.4, 0.6, 0.75, 0.88, 0.94]), 5
_DRAWS, _MOST_FITTED, _FEW = 16, 3, 100
# The errors of a distance, in those of an arrival, beyond which the other microphones hardly place the source.
_VAGUE = 10
# The least robust cost that a second place takes away, for each event, and the least share of its part that each
# place fits. They were set above what nearly all shadows reached in simulated furnished rooms.
_ANY_STEP, _UNLIKE_A_SHADOW = (0.15, 0.65), (0.05, 0.8)
# The least gain of all; and one that echoes cannot overrule, since a move also blurs the sources and so the echoes.
_LEAST_GAIN, _BEYOND_ECHOES = 6.0, 40.0
# A sudden step is of so many standard deviations, within so many seconds. Or this share of a part is half as early.
_CLEAR, _SECONDS, _EARLY = 8.0, 3.0, 0.2
# A step of more metres, and never to an earlier arrival, is to an echo.
_KNOCK = 1.5


@dataclass(frozen=True)
class _Distances:
    """One microphone's distances from the sources (n, 3), as the other microphones place them.

    spreads: (n,) the errors of those `lengths`, in those of an arrival.
    """

    times: np.ndarray
    sources: np.ndarray
    lengths: np.ndarray
    spreads: np.ndarray

    def residuals(self, places: np.ndarray) -> np.ndarray:
        """Return the residuals (places, n) at these places, scaled to the errors of an arrival."""
        return (self.lengths - ranges(places, self.sources)) / self.spreads


@dataclass(frozen=True)
class _Guess:
    """A possible move of one microphone.

    places: (2, 3) before and after `time`.
    gain: the robust cost that the second place takes away.
    """

    column: int
    time: float
    places: np.ndarray
    gain: float


def moves(fit: Fit, echoes: EchoWitness, rng: np.random.Generator) -> Iterator[Candidate]:
    """Yield fits in which one microphone has two places. None of a small array or of a rigid device moves alone.

    A move that direct sound cannot tell from a shadow is not `confirmed`, and only echoes at its new place can do that.
    """
    if fit.model.distant or fit.model.has_rigid_devices:
        return
    count = len(fit.events)
    guesses = [guess for column in range(len(fit.nodes)) if (guess := _two_places(fit, column, rng))]
    for guess in sorted(guesses, key=lambda guess: -guess.gain)[:_MOST_FITTED]:
        step = [guess.column], guess.time
        promising = guess.gain > max(_UNLIKE_A_SHADOW[0] * count, _LEAST_GAIN)
        promising &= guess.gain > _BEYOND_ECHOES or not echoes.stayed(*step)
        # Few events show little, and a pass on them is quick.
        suspect = guess.gain > _LEAST_GAIN / 2 and (echoes.lapsed(*step) or (count < _FEW and echoes.hits is not None))
        if not (promising or suspect):
            continue
        candidate = _fitted(fit, guess, rng)
        if promising and is_close(candidate.fit) and any(guess.gain > k * count for k in _gains_needed(fit, candidate)):
            yield candidate
        elif suspect and candidate.change.size < _KNOCK:
            yield replace(candidate, change=replace(candidate.change, confirmed=False))


def _distances(fit: Fit, column: int) -> _Distances:
    fit = fit.on(np.flatnonzero(np.isfinite(fit.model.arrivals.values[:, column])))
    others, arrivals = located_without(fit, np.arange(len(fit.nodes)) == column), fit.model.arrivals
    assert arrivals.times is not None
    jacobian = np.nan_to_num(others.model.linearise(fit.nodes, others.events).by_event)
    weighted = jacobian * cauchy_weights(others.residuals, fit.scale)[..., None]
    information, own = weighted.transpose(0, 2, 1) @ jacobian + 1e-9 * np.eye(arrivals.event_size), jacobian[:, column]
    spreads = np.sqrt(1 + np.abs((own * np.linalg.solve(information, own[..., None])[..., 0]).sum(1)))
    lengths = fit.model.corrected(fit.nodes)[:, column] - others.events[:, 3]
    agreeing = (np.abs(others.residuals) < INLIER_SIGMAS * fit.noise).sum(1)
    rows = np.isfinite(lengths) & (agreeing >= min(arrivals.unknowns + 1, len(fit.nodes) - 1)) & (spreads < _VAGUE)
    return _Distances(arrivals.times[rows], others.events[rows, :3], lengths[rows], spreads[rows])


def _two_places(fit: Fit, column: int, rng: np.random.Generator) -> _Guess | None:
    """Guess a move by robust trilateration: of one place, of two for a few times, and again at the best time."""
    distances = _distances(fit, column)
    if (count := len(distances.times)) < 2 * _FEWEST:
        return None
    later = np.arange(count) >= np.clip(_CUTS * count, _FEWEST, count - _FEWEST)[:, None]
    places = np.tile([*fit.microphones[column], 0], (2 * len(later) + 1, 1))
    scale, flat = fit.scale * float(np.median(distances.spreads)), fit.model.arrivals.flat and fit.model.planar
    for _ in range(2):
        parts = np.where(np.vstack([np.ones(count, bool), ~later, later]), distances.lengths, np.nan)
        draws = rng.random((_DRAWS, 4))
        places = trilaterate(
            parts,
            distances.sources,
            offsets=False,
            scale=scale,
            draws=draws,
            start=places,
            flat=flat,
        )
        costs = capped_costs(distances.residuals(places[:, :3]), fit.scale)
        splits = [likeliest_time(before, after, distances.times) for before, after in zip(*np.split(costs[1:], 2))]
        best = int(np.nan_to_num([cost for _, cost in splits], nan=np.inf).argmin())
        time, cost = splits[best]
        places, later = places[[0, 1 + best, 1 + len(later) + best]], distances.times[None] > time
    checked = _FEWEST <= later.sum() <= count - _FEWEST and np.isfinite(places).all()
    return _Guess(column, time, places[1:, :3], float(costs[0].sum() - cost)) if checked else None


def _fitted(fit: Fit, guess: _Guess, rng: np.random.Generator) -> Candidate:
    """Size and time a move by a joint fit, which has the later place as its last node."""
    model, arrivals, column = fit.model, fit.model.arrivals, guess.column
    assert arrivals.times is not None
    columns = np.append(np.arange(len(fit.nodes)), column)
    nodes, events, time = fit.nodes[columns], fit.events, guess.time
    nodes[[column, -1], :3] = guess.places * [1, 1, not model.planar]
    priors = tuple(
        replace(prior, patterns=prior.patterns[columns]) if isinstance(prior, DelayPrior) else prior
        for prior in model.node_priors
    )
    model = replace(model.with_patterns_of(columns), node_priors=priors)
    for _ in range(2):
        split = arrivals.microphones(columns)
        split.values[arrivals.times > time, column] = split.values[arrivals.times <= time, -1] = np.nan
        moved = refine(refine(place_events(replace(model, arrivals=split), nodes, rng, fit.scale, events), 10), 10)
        nodes, events = moved.nodes, moved.events
        residuals = arrivals.values[:, column] - moved.model.predicted(nodes, events)[:, [column, -1]].T
        before, after = np.nan_to_num(capped_costs(residuals, moved.scale))
        time = likeliest_time(before, after, arrivals.times)[0]
    size = float(np.linalg.norm(nodes[-1, :3] - nodes[column, :3]))
    return Candidate(ChangePoint("move", (column,), time, size), moved)


def _gains_needed(fit: Fit, candidate: Candidate) -> list[float]:
    """List the gains per event, any of which tells this move from a shadow. The list is empty if none would do."""
    moved, change, (column,) = candidate.fit, candidate.change, candidate.change.columns
    distances = _distances(replace(fit, nodes=moved.nodes[:-1], events=moved.events, noise=moved.noise), column)
    before, after = distances.residuals(moved.microphones[[column, -1]]) / moved.noise
    later = distances.times > change.time
    fitting = np.abs(np.where(later, after, before)) < 3
    last, first = np.flatnonzero(fitting & ~later)[-2:], np.flatnonzero(fitting & later)[:2]
    if not (len(last) and len(first)):
        return []
    shorter, others_residuals = (later, before) if later.mean() < 0.5 else (~later, after)
    early = np.mean(others_residuals[shorter & fitting] < -_CLEAR / 2) > _EARLY
    if change.size > _KNOCK and not early:
        return []
    jump, gap = np.median((before - after)[np.r_[last, first]]), distances.times[first[0]] - distances.times[last[-1]]
    sudden = abs(jump) > _CLEAR and gap < _SECONDS
    # Off a path, no shadow lasts from one event to the next.
    unlike = early or (sudden and first[0] - last[-1] <= _FEWEST) or not is_path(fit.model.arrivals)
    # With one arrival to spare, a step at any microphone passes for one at any other.
    limits = [_ANY_STEP, _UNLIKE_A_SHADOW][: 1 + bool(unlike and len(fit.nodes) > fit.model.arrivals.unknowns + 1)]
    return [gain for gain, share in limits if min(fitting[later].mean(), fitting[~later].mean()) > share]
