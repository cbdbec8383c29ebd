"""A step in one device's delay: dropped or repeated samples.

Robust two-segment regression finds the likeliest time and size, while the microphone may move to undo whatever the
step did to its fit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import MAD_TO_SIGMA, Arrivals, cauchy_weights, row_medians, running_medians
from ..fitting import Fit, place_events, refine, rules_out
from .segments import FEWEST_EVENTS, Candidate, ChangePoint, capped_costs, likeliest_time, located_without

_TIMES, _ROUNDS = 15, 6
# A step is worth a joint fit if it takes this share off one channel's robust cost.
_PROMISING = 0.2
# Metres a second by which a walker changes one arrival against most others; and the metres that noise adds.
_WALKING, _LEAST_LEAP = 1.2, 0.1


def delay_steps(fit: Fit, devices: Sequence[np.ndarray], rng: np.random.Generator) -> Iterator[Candidate]:
    """Yield fits with a step in one device's delay, up to the first that the criterion confirms.

    Drift takes up much of a step, so where each device has its own, one that is not confirmed is offered too.

    devices: a mask (microphones,) for each device.
    """
    guesses = [found for members in devices if (found := _likeliest_step(fit, members))]
    for _, step in sorted(guesses, key=lambda found: -found[0])[:2]:
        candidate = _fitted(fit, step, rng)
        if candidate.change.confirmed:
            yield candidate
            return
        if fit.model.arrivals.devices is not None:
            yield candidate


def _likeliest_step(fit: Fit, members: np.ndarray) -> tuple[float, ChangePoint] | None:
    """Find the likeliest step in one device's delay, by two-segment robust regression.

    Return the share of the robust cost that it takes away, and the step; or None if that share is small.
    """
    model, arrivals = fit.model, fit.model.arrivals
    assert arrivals.times is not None
    events = located_without(fit, members).events
    terms, column = model.linearise(fit.nodes, events), int(np.argmax(members * np.isfinite(arrivals.values).sum(0)))
    rows = np.flatnonzero(np.isfinite(terms.residuals[:, column]))
    if len(rows) < FEWEST_EVENTS:
        return None
    residuals, times, jacobian = terms.residuals[rows, column], arrivals.times[rows], terms.by_node[rows, column]
    width = len(rows) // (_TIMES + 1)
    medians = row_medians(residuals[: width * (_TIMES + 1)].reshape(-1, width))
    # The first candidate has no step at all.
    later = np.arange(len(rows)) >= np.append(len(rows), width * np.arange(1, _TIMES + 1))[:, None]
    designs = np.dstack([later, np.ones(later.shape), np.broadcast_to(jacobian, (len(later), *jacobian.shape))])
    sizes = np.zeros((len(later), designs.shape[2]))
    sizes[1:, 0] = np.diff(medians)
    sizes[:, 1] = row_medians(residuals - later * sizes[:, :1])
    sizes, left = _robust_regressions(designs, residuals, sizes, fit.scale)
    scale = max(fit.scale, MAD_TO_SIGMA * float(row_medians(np.abs(left)).min()))
    best = int(capped_costs(left[1:], scale).sum(1).argmin()) + 1
    time, cost = _time_of(left[best] + later[best] * sizes[best, 0], sizes[best, 0], times, scale)
    gain = 1 - cost / (capped_costs(left[0], scale).sum() + 1e-300)
    step = ChangePoint("delay", tuple(np.flatnonzero(members).tolist()), time, sizes[best, 0])
    return (gain, step) if gain > _PROMISING else None


def _time_of(residuals: np.ndarray, size: float, times: np.ndarray, scale: float) -> tuple[float, float]:
    """Find the time of a step of known size, and return it with the cost that is left."""
    return likeliest_time(capped_costs(residuals, scale), capped_costs(residuals - size, scale), times)


def _robust_regressions(
    designs: np.ndarray, values: np.ndarray, sizes: np.ndarray, least_scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve designs (k, n, p) by Cauchy IRLS from `sizes`. Return coefficients (k, p) and residuals (k, n)."""
    for _ in range(_ROUNDS):
        left = values - (designs @ sizes[..., None])[..., 0]
        weighted = (
            designs * cauchy_weights(left, np.maximum(row_medians(np.abs(left)), least_scale)[:, None])[..., None]
        )
        normal = weighted.transpose(0, 2, 1) @ designs + 1e-6 * np.eye(designs.shape[2])
        sizes = sizes + np.linalg.solve(normal, weighted.transpose(0, 2, 1) @ left[..., None])[..., 0]
    return sizes, values - (designs @ sizes[..., None])[..., 0]


def _fitted(fit: Fit, step: ChangePoint, rng: np.random.Generator) -> Candidate:
    """Size and time a step by a joint fit. It is confirmed if that rules out the fit without it."""
    members = np.isin(np.arange(len(fit.nodes)), step.columns)
    model = replace(fit.model, steps=((step.time, members),))
    nodes = model.nodes_like(fit.nodes).copy()
    nodes[members, -1] = step.size
    # The fit may have followed either side of the step.
    nodes[members, 3] -= np.nan_to_num(-row_medians(model.linearise(nodes, fit.events).residuals[:, members].ravel()))
    stepped = refine(place_events(model, nodes, rng, 4 * fit.scale, fit.events), 8, scale=4 * fit.scale)
    stepped = refine(refine(place_events(model, stepped.nodes, rng, fit.scale, stepped.events), 12), 12)
    # The microphone is now in its place, so its residuals time the step more sharply than before.
    times, delay = fit.model.arrivals.times, float(stepped.nodes[members, -1][0])
    assert times is not None
    rows = np.flatnonzero(np.isfinite(residuals := row_medians(stepped.residuals[:, members])))
    stepless = residuals[rows] + delay * (times[rows] > step.time)
    time = _time_of(stepless, delay, times[rows], stepped.scale)[0] if len(rows) > 1 else step.time
    return Candidate(replace(step, time=time, size=delay, confirmed=rules_out(stepped, fit)), stepped)


def largest_leap(arrivals: Arrivals, members: np.ndarray) -> tuple[float, ChangePoint]:
    """Find the largest lasting jump in a device's TDOAs, which needs no geometry.

    Return its size over what a walker could cause, and the step.
    """
    assert arrivals.times is not None
    column, columns = int(members.argmax()), tuple(np.flatnonzero(members).tolist())
    rows = np.flatnonzero(np.isfinite(arrivals.values[:, column]))
    if len(rows) < FEWEST_EVENTS:
        return 0.0, ChangePoint("delay", columns, 0.0)
    times, lags = (
        arrivals.times[rows],
        running_medians(arrivals.values[rows, column, None] - arrivals.values[rows][:, ~members], 3),
    )
    steps, gaps = np.nan_to_num(row_medians(lags[7:] - lags[:-7])), times[7:] - times[:-7]
    excess = np.abs(steps) / (_LEAST_LEAP + _WALKING * gaps)
    # An echo that wins for a while comes back; dropped samples do not.
    for at in np.argsort(-excess)[:20]:
        if not ((np.abs(times[:-7] - times[at]) < 4) & (excess > 0.7) & (steps / steps[at] < -0.7)).any():
            return excess[at], ChangePoint("delay", columns, float(times[at + 3 : at + 5].mean()), steps[at], False)
    return 0.0, ChangePoint("delay", columns, 0.0)
