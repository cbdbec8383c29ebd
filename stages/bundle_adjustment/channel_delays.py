"""Finding the channels that are late, and giving the model a delay for those alone."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import is_flat
from ..fitting import REFUTED, Delays, Fit, Information, Model, follow_events, refine, refutes, shift_between

# In standard errors: where a delay begins to be in doubt, and where it is beyond doubt.
_DOUBTFUL, _CERTAIN = 3.0, 5.0
_MOST_PATTERNS = 3
# Capsules differ by this many metres of delay, and that is no fault of the recorder.
LEAST_DELAY = 0.002
# Noise above this share of the array's size hides the curvature of the wavefronts.
_ROUGH = 0.01


@dataclass(frozen=True)
class Lateness:
    """fit: under the model with the delays that the data support. doubt: (microphones, 3) what one more might shift."""

    fit: Fit
    doubt: np.ndarray


def with_channel_delays(fit: Fit, files: np.ndarray | None) -> Lateness:
    """`files` (microphones,) numbers each one's file. A clock for each channel of one file becomes a few delays."""
    arrivals, count = fit.model.arrivals, len(fit.nodes)
    own_clocks = files is None and arrivals.devices is not None
    if len(fit.events) < 10 or (arrivals.kind == "toa" and not own_clocks and not fit.model.runs):
        return Lateness(fit, np.zeros((count, 3)))
    base = replace(fit.model, arrivals=replace(arrivals, devices=None)) if own_clocks else fit.model
    if not own_clocks and (fit.model.distant or fit.noise > _ROUGH * arrivals.size) and is_flat(fit.microphones):
        return Lateness(fit, np.zeros((count, 3)))  # such an array can bend to suit any delays
    free = _refitted(replace(base, delays=np.eye(count)), fit, fit.nodes[:, 3])
    if own_clocks and refutes(fit, free, count, REFUTED):
        return Lateness(fit, np.zeros((count, 3)))  # they drift too
    patterns, gross = (
        _patterns(count, files),
        own_clocks or (refutes(free, fit, count, REFUTED) and free.nodes[:, 3].std() > LEAST_DELAY),
    )
    if not gross:
        chosen, doubt = _fewest_patterns(Information.of(fit).delays, np.zeros(count), patterns)
        if not chosen.size:
            return Lateness(fit, doubt)
    # Far from the right delays, what a fit says of them is not to be trusted, so the free one chooses the patterns.
    closer, doubt = _fewest_patterns(Information.of(replace(free, model=base)).delays, free.nodes[:, 3], patterns)
    options = [closer] if gross else [own for own in (closer, chosen) if own.size]
    tied = min(
        (_tied(base, free, own) for own in options),
        key=lambda own: own.costs(free.noise).sum() * 1.03**own.model.shared_unknowns,
    )
    if refutes(free, tied, count, REFUTED):
        # Many files, each with a delay of its own, are more likely to share no clock at all.
        return Lateness(free if files is None else fit, 0 * doubt)
    if not (gross or refutes(tied, fit, 1, 0.97)):
        return Lateness(fit, shift_between(fit, tied))
    # Other patterns might have done as well, and the free fit spans them all.
    return Lateness(
        tied, shift_between(tied, free) * (0.7 if tied.model.shared_unknowns <= base.shared_unknowns + 1 else 1)
    )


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
    """Those that the data demand (microphones, k), and the shift that the next might cause."""
    matrix, gradient, chosen = delays.matrix, delays.gradient + delays.matrix @ present, patterns[:, :0]
    while True:
        inverse = np.linalg.pinv(chosen.T @ matrix @ chosen)
        left = patterns - chosen @ inverse @ chosen.T @ matrix @ patterns
        stiffness = np.einsum("ak,ab,bk->k", left, matrix, left)
        pulls = (gradient @ left) * (stiffness > 1e-7 * np.trace(matrix))
        best = int((pulls**2 / (stiffness + 1e-12)).argmax())
        size, strength = (
            pulls[best] / (stiffness[best] + 1e-12),
            abs(pulls[best]) / np.sqrt(delays.variances(left)[best]),
        )
        if (
            not strength > _CERTAIN
            or abs(size) < max(1.5 * delays.noise, LEAST_DELAY)
            or chosen.shape[1] == _MOST_PATTERNS
        ):
            weight = np.nan_to_num(np.clip((strength - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1))
            return chosen, weight * size * delays.effects @ left[:, best]
        chosen = np.column_stack([chosen, patterns[:, best]])
