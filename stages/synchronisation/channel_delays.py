"""Finding the channels that are late, and giving the model a delay for those alone.

A "pattern" is a set of channels that share one delay, written as a column of ones and zeros. Delays are in metres.
"""

from dataclasses import replace

import numpy as np

from ..core import radius
from ..fitting import Delays, Fit, Information, Model, follow_events, refine, select_model, shift_between

# From this many standard errors of the score test on, a possible delay widens the error bars.
_DOUBTFUL_SIGMAS = 3.0
# From this many on, it is worth a fit.
_LIKELY_SIGMAS = 5.0
# Forward selection ends after this many patterns.
_MOST_PATTERNS = 3
# Capsules differ by this many metres of delay, and that is no fault of the recorder.
LEAST_DELAY_METRES = 0.002
# Sound that diffracts round a small array's body passes for a delay of up to this share of its radius.
_DIFFRACTION_SHARE = 0.2


def select_delays(fit: Fit, files: np.ndarray | None) -> tuple[Fit, np.ndarray]:
    """Choose between no channel delays, a few shared ones, and one for each channel, by model selection.

    files: (microphones,) the number of each one's file. If it is None and the fit has several clocks, those belong to
        the channels of one file, and a few delays may replace them.

    Returns the chosen fit, and the shift (microphones, 3) by which other plausible delays might move its microphones.
    """
    arrivals = fit.model.arrivals
    count = len(fit.nodes)
    clock_per_channel = files is None and arrivals.devices is not None
    no_shift = np.zeros((count, 3))
    if len(fit.events) < 10 or (arrivals.kind == "toa" and not clock_per_channel and not fit.model.runs):
        return fit, no_shift
    base = replace(fit.model, arrivals=replace(arrivals, devices=None)) if clock_per_channel else fit.model
    free = _refit(replace(base, delays=np.eye(count)), fit, fit.nodes[:, 3])
    # A score test is unreliable far from the right delays, so it is made at the fit in which all are free.
    information = Information.of(replace(free, model=base)).delays
    patterns, next_shift = _select_patterns(information, free.nodes[:, 3], _candidate_patterns(count, files))
    tied = _fit_patterns(base, free, patterns) if patterns.size or clock_per_channel else fit
    # The score test is only linear, so the last pattern must also prove itself against the fit without it.
    if patterns.shape[1] > 1:
        tied = select_model(_fit_patterns(base, free, patterns[:, :-1]), tied)

    if clock_per_channel:
        chosen = select_model(tied, free, fit)
        if chosen is fit:
            return fit, no_shift
    else:
        chosen = select_model(fit, tied, free)
        if chosen is fit:
            return fit, next_shift if tied is fit else shift_between(fit, tied)
        if may_be_diffraction(fit, chosen.nodes[:, 3]):
            return fit, shift_between(fit, chosen) / 2
    # Other patterns might have done as well, and the free fit spans them all.
    return chosen, shift_between(chosen, free)


def may_be_diffraction(fit: Fit, delays: np.ndarray) -> bool:
    """Tell whether delays (microphones,) in metres are no more than diffraction round a small array can cause."""
    return bool(fit.model.distant and np.ptp(delays) < _DIFFRACTION_SHARE * radius(fit.microphones))


def group_clocks(drifts: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Group the channels whose fitted drifts agree, by single linkage, and return each one's group (microphones,).

    drifts, sigmas: (microphones,) the metres that each channel gains in half of the take, and their standard errors.
    """
    order = np.argsort(drifts)
    # The reference channel has no error of its own, so none is taken to be more precise than the median.
    errors = np.maximum(sigmas, np.median(sigmas))[order]
    least_gaps = np.maximum(_LIKELY_SIGMAS * np.hypot(errors[1:], errors[:-1]), LEAST_DELAY_METRES)
    return np.cumsum(np.r_[0, np.diff(drifts[order]) > least_gaps])[np.argsort(order)]


def _fit_patterns(base: Model, free: Fit, patterns: np.ndarray) -> Fit:
    """Fit one delay for each pattern (microphones, k), starting from the least-squares match to the free delays."""
    with_clocks = np.hstack([patterns, *base.clock_patterns[:1]])
    delays = np.linalg.lstsq(np.column_stack([with_clocks, np.ones(len(with_clocks))]), free.nodes[:, 3])[0]
    return _refit(replace(base, delays=patterns if patterns.size else None), free, with_clocks @ delays[:-1])


def _refit(model: Model, fit: Fit, delays: np.ndarray) -> Fit:
    """Fit another model, starting from this fit's positions and from these delays (microphones,)."""
    nodes = fit.nodes.copy()
    nodes[:, 3] = delays
    if model.node_size <= 4:
        nodes[:, 4] = 0  # this model has no clock drift
    start = follow_events(model, nodes, fit.events, fit.scale)
    return refine(refine(start, 12, scale=fit.scale), 12)


def _candidate_patterns(count: int, files: np.ndarray | None) -> np.ndarray:
    """List (microphones, k) what hardware delays together: one input, every other one, adjacent ones, or a file's."""
    inputs = np.arange(count)
    step = 1 if count <= 16 else 4
    masks = [inputs == k for k in inputs] + [inputs % 2 == 1]
    for first in range(0, count, step):
        masks += [(inputs >= first) & (inputs < stop) for stop in range(first + 2 * step, count + 1, step)]
    if files is not None:
        masks += [files == k for k in np.unique(files)]
    return np.unique([mask for mask in masks if not mask.all()], axis=0).T.astype(float)


def _select_patterns(information: Delays, delays: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose the few patterns that explain the delays, by forward selection with the score test.

    information: the normal equations for the delays, taken at `delays` (microphones,).
    candidates: (microphones, patterns).

    Returns the chosen patterns (microphones, k), and the shift (microphones, 3) that the next best might cause.
    """
    matrix = information.matrix
    gradient = information.gradient + matrix @ delays
    chosen = candidates[:, :0]
    while True:
        # The part of each candidate that the chosen patterns cannot make up.
        novel = candidates - chosen @ np.linalg.pinv(chosen.T @ matrix @ chosen) @ chosen.T @ matrix @ candidates
        curvatures = np.einsum("ak,ab,bk->k", novel, matrix, novel)
        scores = (gradient @ novel) * (curvatures > 1e-7 * np.trace(matrix))
        best = int((scores**2 / (curvatures + 1e-12)).argmax())
        delay = scores[best] / (curvatures[best] + 1e-12)
        sigmas = abs(scores[best]) / np.sqrt(information.variances(novel)[best])
        if not sigmas > _LIKELY_SIGMAS or abs(delay) < LEAST_DELAY_METRES or chosen.shape[1] == _MOST_PATTERNS:
            weight = np.nan_to_num(np.clip((sigmas - _DOUBTFUL_SIGMAS) / (_LIKELY_SIGMAS - _DOUBTFUL_SIGMAS), 0, 1))
            return chosen, weight * delay * information.effects @ novel[:, best]
        chosen = np.column_stack([chosen, candidates[:, best]])
