"""Finding the channels that are late, and giving the model a delay for those alone."""

from dataclasses import replace

import numpy as np

from ..core import radius
from ..fitting import Delays, Fit, Information, Model, follow_events, refine, select_model, shift_between

# In standard errors of the score test: where a delay begins to be in doubt, and where it is worth a fit.
_DOUBTFUL, _LIKELY = 3.0, 5.0
_MOST_PATTERNS = 3
# Capsules differ by this many metres of delay, and that is no fault of the recorder.
LEAST_DELAY = 0.002
# Sound that bends round a small array's body passes for a delay of up to this share of its radius.
_BENDING = 0.2


def select_delays(fit: Fit, files: np.ndarray | None) -> tuple[Fit, np.ndarray]:
    """The fit with the delays that the criterion chooses, and the shift (microphones, 3) that others might cause.

    files: (microphones,) the number of each one's file. A clock for each channel of one file becomes a few delays.
    """
    arrivals, count = fit.model.arrivals, len(fit.nodes)
    own_clocks, no_doubt = files is None and arrivals.devices is not None, np.zeros((count, 3))
    if len(fit.events) < 10 or (arrivals.kind == "toa" and not own_clocks and not fit.model.runs):
        return fit, no_doubt
    base = replace(fit.model, arrivals=replace(arrivals, devices=None)) if own_clocks else fit.model
    free = _refitted(replace(base, delays=np.eye(count)), fit, fit.nodes[:, 3])
    # Far from the right delays, what a fit says of them is not to be trusted, so the free one chooses the patterns.
    information = Information.of(replace(free, model=base)).delays
    patterns, doubt = _fewest_patterns(information, free.nodes[:, 3], _patterns(count, files))
    tied = _tied(base, free, patterns) if patterns.size or own_clocks else fit
    chosen = select_model(tied, free, fit) if own_clocks else select_model(fit, tied, free)
    if chosen is fit:
        return fit, no_doubt if own_clocks else doubt if tied is fit else shift_between(fit, tied)
    if not own_clocks and may_be_bending(fit, chosen.nodes[:, 3]):
        return fit, shift_between(fit, chosen) / 2
    # Other patterns might have done as well, and the free fit spans them all.
    return chosen, shift_between(chosen, free)


def may_be_bending(fit: Fit, delays: np.ndarray) -> bool:
    """Whether delays in metres are no more than a small array's own body can cause."""
    return bool(fit.model.distant and np.ptp(delays) < _BENDING * radius(fit.microphones))


def _tied(base: Model, free: Fit, patterns: np.ndarray) -> Fit:
    both = np.hstack([patterns, *base.clock_patterns[:1]])
    sizes = np.linalg.lstsq(np.column_stack([both, np.ones(len(both))]), free.nodes[:, 3])[0]
    return _refitted(replace(base, delays=patterns if patterns.size else None), free, both @ sizes[:-1])


def _refitted(model: Model, fit: Fit, delays: np.ndarray) -> Fit:
    nodes = fit.nodes.copy()
    nodes[:, 3] = delays
    nodes[:, 4] *= model.node_size > 4
    return refine(refine(follow_events(model, nodes, fit.events, fit.scale), 12, scale=fit.scale), 12)


def _patterns(count: int, files: np.ndarray | None) -> np.ndarray:
    """(microphones, k): what hardware delays together: one input, a run of them, every other one, or a file's."""
    order, step = np.arange(count), 1 if count <= 16 else 4
    masks = [order == k for k in order] + [order % 2 == 1]
    masks += [(order >= a) & (order < b) for a in range(0, count, step) for b in range(a + 2 * step, count + 1, step)]
    masks += [] if files is None else [files == k for k in np.unique(files)]
    return np.unique([mask for mask in masks if not mask.all()], axis=0).T.astype(float)


def _fewest_patterns(delays: Delays, present: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Forward selection by the score test: the patterns (microphones, k), and the shift that the next might cause."""
    matrix, gradient, chosen = delays.matrix, delays.gradient + delays.matrix @ present, patterns[:, :0]
    while True:
        left = patterns - chosen @ np.linalg.pinv(chosen.T @ matrix @ chosen) @ chosen.T @ matrix @ patterns
        curvatures = np.einsum("ak,ab,bk->k", left, matrix, left)
        scores = (gradient @ left) * (curvatures > 1e-7 * np.trace(matrix))
        best = int((scores**2 / (curvatures + 1e-12)).argmax())
        size, sigmas = (
            scores[best] / (curvatures[best] + 1e-12),
            abs(scores[best]) / np.sqrt(delays.variances(left)[best]),
        )
        if not sigmas > _LIKELY or abs(size) < LEAST_DELAY or chosen.shape[1] == _MOST_PATTERNS:
            weight = np.nan_to_num(np.clip((sigmas - _DOUBTFUL) / (_LIKELY - _DOUBTFUL), 0, 1))
            return chosen, weight * size * delays.effects @ left[:, best]
        chosen = np.column_stack([chosen, patterns[:, best]])
