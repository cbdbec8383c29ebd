"""The one change-point detector: a time at which something of one channel or device steps.

The sources are located without the device, so that its residuals show all of the step. Robust two-segment regression
then finds the likeliest time and size, while the microphone may move to undo whatever the step did to its fit.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core import CAUCHY_SIGMAS, MAD_TO_SIGMA, Arrivals, cauchy_weights, is_path, row_medians, running_medians
from ..fitting import Fit, Model, follow_events, is_explained, place_events, refine, rules_out, subsampled

_EVENTS, _FEWEST_EVENTS, _TIMES = 300, 40, 15
_ROUNDS = 6
# A step is worth a joint fit if it takes this share off one channel's robust cost.
_PROMISING = 0.2
# Metres a second by which a walker changes one arrival against most others; and the metres that noise adds.
_WALKING, _LEAST_LEAP = 1.2, 0.1
# A channel has fallen silent if its share of arrivals drops this far, for at least this share of the events.
_SILENT, _LASTING = 0.2, 0.15


@dataclass(frozen=True)
class ChangePoint:
    """At `time`, these columns' arrivals came `delay` metres later; or they "vanish", or "appear".

    time: in seconds, or the number of the event if there are no times. confirmed: by a fit that allows for it.
    """

    kind: Literal["delay", "vanish", "appear"]
    columns: tuple[int, ...]
    time: float
    delay: float = 0.0
    confirmed: bool = True


def find_change_points(fit: Fit, devices: np.ndarray | None, rng: np.random.Generator) -> list[ChangePoint]:
    """The step that the criterion accepts, if there is one, and then the devices that fit for a part of the time only.

    devices: (microphones,) the number of each one's clock, if there are several.
    """
    fit = _timed(fit)
    sample = subsampled(fit, _EVENTS)
    if len(sample.events) < _FEWEST_EVENTS:
        return []
    labels = np.arange(len(fit.nodes)) if devices is None else devices
    groups = [labels == label for label in np.unique(labels)]
    candidates = [
        found for members in groups if devices is not None and (found := _likeliest_step(sample, members, rng))
    ]
    for _, step in sorted(candidates, key=lambda found: -found[0])[:2]:
        if confirmed := _confirmed(sample, step, rng):
            return [confirmed]
    lapses = [lapse for members in groups if (lapse := _lapse(fit, members))]
    if devices is None or not is_path(fit.model.arrivals) or (is_explained(fit) and not lapses):
        return lapses
    suspects = [np.isin(np.arange(len(labels)), lapse.columns) for lapse in lapses] or groups
    excess, leap = max((_leap(fit.model.arrivals, members) for members in suspects), key=lambda found: found[0])
    return lapses + [leap] * bool(excess > 1)


def _timed(fit: Fit) -> Fit:
    if (arrivals := fit.model.arrivals).times is not None:
        return fit
    arrivals = replace(arrivals, times=np.arange(len(arrivals.values), dtype=float))
    return replace(fit, model=replace(fit.model, arrivals=arrivals, span=Model.of(arrivals).span))


def _likeliest_step(fit: Fit, members: np.ndarray, rng: np.random.Generator) -> tuple[float, ChangePoint] | None:
    """And the share of the robust cost that it takes away."""
    model, arrivals = fit.model, fit.model.arrivals
    assert arrivals.times is not None
    others = replace(model, arrivals=replace(arrivals, values=np.where(members, np.nan, arrivals.values)))
    events = follow_events(others, fit.nodes, fit.events, fit.scale).events
    terms, column = model.linearise(fit.nodes, events), int(np.argmax(members * np.isfinite(arrivals.values).sum(0)))
    rows = np.flatnonzero(np.isfinite(terms.residuals[:, column]))
    if len(rows) < _FEWEST_EVENTS:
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
    best = int(_costs(left[1:], scale).sum(1).argmin()) + 1
    time, cost = _likeliest_time(left[best] + later[best] * sizes[best, 0], sizes[best, 0], times, scale)
    gain = 1 - cost / (_costs(left[0], scale).sum() + 1e-300)
    step = ChangePoint("delay", tuple(np.flatnonzero(members).tolist()), time, sizes[best, 0])
    return (gain, step) if gain > _PROMISING else None


def _costs(residuals: np.ndarray, scale: float) -> np.ndarray:
    """Cauchy's, capped."""
    return np.log1p(np.minimum((residuals / scale) ** 2, CAUCHY_SIGMAS**2))


def _likeliest_time(residuals: np.ndarray, size: float, times: np.ndarray, scale: float) -> tuple[float, float]:
    """Of a step of known size, since each residual says which side it is on; and the cost that is left."""
    before, after = _costs(residuals, scale), _costs(residuals - size, scale)
    totals = after.sum() + np.cumsum(before - after)[:-1]
    cut = int(totals.argmin())
    return float(times[cut : cut + 2].mean()), float(totals[cut])


def _robust_regressions(
    designs: np.ndarray, values: np.ndarray, sizes: np.ndarray, least_scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (k, p) and residuals (k, n) for designs (k, n, p), by Cauchy-weighted least squares from `sizes`."""
    for _ in range(_ROUNDS):
        left = values - (designs @ sizes[..., None])[..., 0]
        weighted = (
            designs * cauchy_weights(left, np.maximum(row_medians(np.abs(left)), least_scale)[:, None])[..., None]
        )
        normal = weighted.transpose(0, 2, 1) @ designs + 1e-6 * np.eye(designs.shape[2])
        sizes = sizes + np.linalg.solve(normal, weighted.transpose(0, 2, 1) @ left[..., None])[..., 0]
    return sizes, values - (designs @ sizes[..., None])[..., 0]


def _confirmed(fit: Fit, step: ChangePoint, rng: np.random.Generator) -> ChangePoint | None:
    """The step as a fit of everything together sizes and times it, if that fit rules out the one without it."""
    members = np.isin(np.arange(len(fit.nodes)), step.columns)
    model = replace(fit.model, steps=((step.time, members),))
    nodes = model.nodes_like(fit.nodes).copy()
    nodes[members, -1] = step.delay
    # The fit may have followed either side of the step.
    nodes[members, 3] -= np.nan_to_num(-row_medians(model.linearise(nodes, fit.events).residuals[:, members].ravel()))
    stepped = refine(place_events(model, nodes, rng, 4 * fit.scale, fit.events), 8, scale=4 * fit.scale)
    stepped = refine(refine(place_events(model, stepped.nodes, rng, fit.scale, stepped.events), 12), 12)
    if not rules_out(stepped, fit):
        return None
    # The microphone is now in its place, so its residuals time the step more sharply than before.
    times, delay = fit.model.arrivals.times, float(stepped.nodes[members, -1][0])
    assert times is not None
    rows = np.flatnonzero(np.isfinite(residuals := row_medians(stepped.residuals[:, members])))
    stepless = residuals[rows] + delay * (times[rows] > step.time)
    return replace(step, time=_likeliest_time(stepless, delay, times[rows], stepped.scale)[0], delay=delay)


def _leap(arrivals: Arrivals, members: np.ndarray) -> tuple[float, ChangePoint]:
    """The largest jump in a device's TDOAs, which needs no geometry; and its size over what a walker could do."""
    assert arrivals.times is not None
    column, columns = int(members.argmax()), tuple(np.flatnonzero(members).tolist())
    rows = np.flatnonzero(np.isfinite(arrivals.values[:, column]))
    if len(rows) < _FEWEST_EVENTS:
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


def _lapse(fit: Fit, members: np.ndarray) -> ChangePoint | None:
    """A cumulative-sum test on whether the device's arrivals fit."""
    used, times = fit.inliers.any(1), fit.model.arrivals.times
    assert times is not None
    if (count := int(used.sum())) < _FEWEST_EVENTS:
        return None
    fitting, cuts = fit.inliers[used][:, members].mean(1), np.arange(int(_LASTING * count), int((1 - _LASTING) * count))
    running = np.cumsum(fitting)[cuts - 1]
    before, after = running / cuts, (fitting.sum() - running) / (count - cuts)
    at = int((np.abs(before - after) * np.sqrt(cuts * (count - cuts))).argmax())
    if min(before[at], after[at]) >= _SILENT * max(before[at], after[at]):
        return None
    columns, time = tuple(np.flatnonzero(members).tolist()), float(times[used][cuts[at]])
    return ChangePoint("vanish" if before[at] > after[at] else "appear", columns, time)
