"""Tests of a fit that need no ground truth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .alignment import aligned_error
from .fitting import Fit, measured, refine, settle
from .path_shape import PathShape, path_shape
from .screening import evenly, movement
from .uncertainty import source_covariances

# A difference in cost, on the scale of chi-squared, below which nothing is decided.
_DECISIVE = 20.0
_TRIAL_EVENTS = 300


def clearly_better(fit: Fit, other: Fit, extra_parameters: int = 0) -> bool:
    """Whether `fit` beats `other` on the same arrivals by more than chance and its extra parameters would."""
    noise = min(fit.noise, other.noise)
    gains = other.costs(noise) - fit.costs(noise)
    if len(gains) < 2:
        return False
    # Student's test on the events' gains, at three sigma.
    chance = special.stdtrit(len(gains) - 1, special.ndtr(3)) * np.sqrt(len(gains)) * gains.std(ddof=1)
    return bool(gains.sum() > max(_DECISIVE, chance) + 2 * extra_parameters)


@dataclass(frozen=True)
class Evidence:
    """All lengths are in metres.

    inlier_shares: per microphone, of the arrivals as they were before any re-matching.
    surplus: inliers beyond the events' own unknowns, over the number of the microphones' unknowns.
    chance_noise: the noise that a fit reaches once each microphone's arrivals are shuffled; inf if not in doubt.
    movement: how much arrivals change along the table.
    halves: the distance between the geometries from the first and the second half; 0 if they agree.
    rival: the distance to the farthest other minimum that fits as well; 0 if there is none.
    size: the array's radius as the arrivals alone suggest it.
    planar: whether the fit holds the microphones to a plane.
    """

    noise: float
    inlier_shares: np.ndarray
    surplus: float
    chance_noise: float
    movement: float
    halves: float
    rival: float
    size: float
    planar: bool
    path: PathShape


def gather_evidence(fit: Fit, rivals: list[Fit], rng: np.random.Generator) -> Evidence:
    """`fit` must be of arrivals that were matched blindly: re-matched ones would bear out any geometry."""
    arrivals, inliers = fit.model.arrivals, fit.inliers
    used = inliers.any(1)
    sample = trial_fit(fit)
    moved = movement(sample.model.arrivals)
    return Evidence(
        noise=fit.noise,
        inlier_shares=inlier_shares(fit),
        surplus=float(inliers.sum() - arrivals.unknowns * used.sum()) / fit.model.shared_unknowns,
        chance_noise=chance_noise(sample, rng) if fit.noise > 0.02 * moved else np.inf,
        movement=moved,
        halves=_halves(sample),
        rival=max((aligned_error(other.microphones, fit.microphones) for other in rivals), default=0.0),
        size=arrivals.size,
        planar=fit.model.planar,
        path=path_shape(fit.sources, source_covariances(fit)[used], fit.microphones.mean(0)),
    )


def inlier_shares(fit: Fit) -> np.ndarray:
    """(microphones,), of the arrivals in events that have more of them than unknowns."""
    heard = np.isfinite(fit.model.arrivals.values)
    return fit.inliers.sum(0) / np.maximum(heard[heard.sum(1) > fit.model.arrivals.unknowns].sum(0), 1)


def trial_fit(fit: Fit) -> Fit:
    """The fit on a few hundred of its events."""
    rows = np.flatnonzero(np.isfinite(fit.residuals).sum(1) > fit.model.arrivals.unknowns)
    return fit.on(rows[evenly(len(rows), _TRIAL_EVENTS)])


def _halves(fit: Fit) -> float:
    middle = len(fit.events) // 2
    if middle < 4:
        return 0.0
    joint = [
        measured(h.model, h.nodes, h.events, h.residuals) for h in map(fit.on, (slice(middle), slice(middle, None)))
    ]
    early, late = (refine(half, 12) for half in joint)
    # Half of a path fixes the geometry poorly, so distance alone proves nothing: a half must also fit better there.
    if not any(refutes(own, half, fit.model.basis.shape[1], 0.85) for own, half in zip((early, late), joint)):
        return 0.0
    # A microphone that one half did not hear has nothing to say.
    heard = (early.inliers.sum(0) > middle / 10) & (late.inliers.sum(0) > middle / 10)
    return aligned_error(early.microphones[heard], late.microphones[heard]) if heard.sum() > 3 else 0.0


def chance_noise(fit: Fit, rng: np.random.Generator) -> float:
    arrivals = fit.model.arrivals
    values = np.array(arrivals.centred if arrivals.kind == "tdoa" else arrivals.values)
    for column in values.T:
        column[np.isfinite(column)] = rng.permutation(column[np.isfinite(column)])
    return settle(replace(fit.model, arrivals=replace(arrivals, values=values)), fit.nodes, rng).noise


def unflattened(fit: Fit) -> Fit:
    """A planar fit, with its microphones set free."""
    return _released(fit, planar=False)


def with_shared_delay(fit: Fit) -> Fit:
    return _released(fit, shared_delay=True)


def with_own_clocks(fit: Fit, devices: np.ndarray) -> Fit:
    return _released(fit, arrivals=replace(fit.model.arrivals, devices=devices))


def _released(fit: Fit, **changes: Any) -> Fit:
    # Events stay in their minima: next to a plane, each could otherwise pick the side that suits its noise.
    return refine(refine(replace(fit, model=replace(fit.model, **changes)), 12), 12)


def refutes(free: Fit, fit: Fit, extra_parameters: int, share: float) -> bool:
    """Whether a freer fit is clearly better, and brings the noise below `share` of what it was."""
    return free.noise < share * fit.noise and clearly_better(free, fit, extra_parameters)
