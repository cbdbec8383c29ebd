"""Holding a fit to a drawing or to tape distances, as far as the sound agrees with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import (
    CAUCHY_SIGMAS,
    MAD_TO_SIGMA,
    aligned_error,
    best_motion,
    conic_through,
    fit_plane_waves,
    is_flat,
    radius,
    typical,
)
from ..fitting import (
    REFUTED,
    Fit,
    Information,
    Model,
    NodePrior,
    SmallDelays,
    Tapes,
    node_terms,
    ranked,
    refine,
    refutes,
    released,
    settle,
)
from ..geometry import Drawing
from .wiring import rewired

# In chi-squared: what one microphone's three coordinates gain when it is not where it was drawn.
_MOVED = 25.0
# Shares of the array's radius: the best that a drawing is taken to be, and the worst that still shows this array.
_FINEST, _ROUGHEST = 0.002, 0.25
# The radius that an array can have, over the size that its arrivals show.
_SIZES = (0.35, 5.0)
_MEDIAN_SQUARE = 2.366  # of the length of a 3-D standard normal vector


@dataclass(frozen=True)
class Comparison:
    """How a drawing compares with the sound.

    drawing: with one row for each channel as really wired. order, twin: its rows' numbers, and others as likely.
    sigmas: (n,) the errors that it was given. moved: (n,) true for microphones that are not where it has them.
    agrees: whether it was used. ratio: its size over the sound's, if only that differs.
    learnt: the share of the array's shape that the sound, and not the drawing, decided.
    slides: whether the drawing alone gave the array its length and width.
    """

    drawing: Drawing
    order: np.ndarray
    twin: np.ndarray | None
    sigmas: np.ndarray
    moved: np.ndarray
    agrees: bool
    ratio: float | None
    learnt: float
    slides: bool = False

    def doubt(self, microphones: np.ndarray) -> np.ndarray | None:
        """(n, 3): the error of the three proportions that were taken from the drawing, if they were."""
        spokes = microphones - microphones.mean(0)
        return spokes * np.median(self.sigmas) * np.sqrt(3 / (spokes**2).sum()) if self.slides and self.agrees else None

    @property
    def weights(self) -> np.ndarray:
        """(n,) for laying the drawing on the microphones."""
        return (~self.moved + 1e-9) / self.sigmas**2


def ready_for_priors(fit: Fit) -> Fit:
    """The fit, under a model that knows how far its arrivals can be trusted against a prior.

    Errors that events share make them count for less. Errors that a channel always has become small free delays.
    """
    information, count = Information.of(fit), len(fit.nodes)
    free = np.hstack([np.zeros((count, 0)), *fit.model.clock_patterns[:1]])
    small = SmallDelays(max(information.delays.spread, 0.2 * fit.noise), free)
    return released(fit, delays=np.eye(count), node_priors=(small,), sharing=information.sharing)


def _holding(free: Fit, *priors: NodePrior) -> Model:
    return replace(free.model, node_priors=(*free.model.node_priors, *priors))


def _best_from(model: Model, starts: Sequence[np.ndarray], rng: np.random.Generator) -> Fit:
    return refine(ranked([settle(model, nodes, rng) for nodes in starts])[0], 20, 1e-4)


def _strain(held: Fit, free: Fit) -> float:
    """The chi-squared that holding costs, arrivals and priors together."""
    noise = min(held.noise, free.noise)
    return float(held.costs(noise).sum() - free.costs(noise).sum()) / free.model.sharing**2


def _bearable(freedom: int) -> float:
    from scipy.special import chdtri  # slow to import

    return float(chdtri(max(freedom, 1), 1e-6))


def held_to_tapes(free: Fit, tapes: Tapes, rng: np.random.Generator) -> Fit:
    """Where the sound plainly has another scale, the tapes hold only their ratios, and rescale the result later."""
    factor = float(np.median(tapes.lengths / tapes.found(free.nodes)))
    scaled = np.hstack([factor * free.microphones, free.nodes[:, 3:]])
    held = _best_from(_holding(free, tapes), [free.nodes, scaled], rng)
    slides = conic_through(free.microphones, free.noise) and held.noise < free.noise / REFUTED
    if slides or _strain(held, free) < _bearable(len(tapes.lengths)):
        return held
    return _best_from(_holding(free, replace(tapes, stretch=100.0)), [free.nodes], rng)


def held_to_drawing(
    free: Fit, drawing: Drawing, searched: np.ndarray, rng: np.random.Generator
) -> tuple[Fit, Comparison]:
    """The fit with the drawing as a prior, or `free` if the two contradict each other.

    searched: the nodes that the search found, with rigid devices held.
    """
    count, stated = len(free.nodes), drawing.sigmas
    sigma = None if stated is None else float(np.median(stated))
    undrawn = np.isnan(drawing.points).any(1)
    by_sound = best_motion(free.microphones, drawing.points)(free.microphones)
    drawing = replace(drawing, points=np.where(undrawn[:, None], by_sound, drawing.points))
    # Heard from afar, a flat array's fit may have wandered far, while its plane waves still show its pattern.
    values, stretchy = free.model.arrivals.values, bool(free.model.distant) and is_flat(drawing.points)
    heard = fit_plane_waves(values[free.inliers.any(1)], planar=True)[0] if stretchy else free.microphones
    order, twin = rewired(heard, drawing.points, sigma, stretchy)
    drawing, size = drawing.rows(order), radius(drawing.points)
    laid = best_motion(drawing.points, free.microphones)(drawing.points) * [1, 1, not free.model.planar]
    starts = [searched, np.hstack([laid, free.nodes[:, 3:]]), *[free.nodes] * bool(drawing.devices)]
    guess = float(np.clip(typical(laid - free.microphones) * MAD_TO_SIGMA, _FINEST * size, 0.2 * _ROUGHEST * size))
    sigmas, moved = np.full(count, guess) if drawing.sigmas is None else drawing.sigmas, undrawn

    slides = stretchy or bool(conic_through(free.microphones, free.noise) or conic_through(drawing.points, free.noise))

    def holding(sigmas: np.ndarray, moved: np.ndarray) -> Model:
        return _holding(free, *drawing.devices, drawing.shape(sigmas, moved, slides))

    held = _best_from(holding(sigmas, moved), starts, rng)
    for _ in range(5 if stated is None else 0):
        # MacKay's update: a microphone is drawn away from the drawing only as far as the sound has a say.
        squares = np.median(_misses(held, drawing, moved) ** 2) / _MEDIAN_SQUARE * count / (count - 2)
        sigmas = np.full(count, max(np.sqrt(squares / max(_learnt(held), 0.1)), _FINEST * size))
        held = refine(replace(held, model=holding(sigmas, moved)), 15, 1e-4)
    while moved.sum() < max(count // 4, 1) + undrawn.sum() and count - moved.sum() > 4:
        worst = int((_misses(held, drawing, moved) / sigmas * ~moved).argmax())
        more = moved | (np.arange(count) == worst) | ((drawing.groups == drawing.groups[worst]) & (drawing.groups >= 0))
        trial = _best_from(holding(sigmas, more), [held.nodes, free.nodes], rng) if count - more.sum() > 2 else held
        away = (_misses(trial, drawing, more)[worst] / sigmas[worst]) ** 2 / (
            1 + 6 * (more & ~moved).sum() / (~more).sum().clip(1)
        )
        if min(_strain(held, free) - _strain(trial, free), away) < _MOVED:
            break
        held, moved = trial, more
    # Real arrivals always fit a little worse when held, so only a marked rise counts, or the drawing's own misfit.
    misfit = float((held.model.node_priors[-1].linearise(held.nodes)[0] ** 2).sum())
    agrees = misfit < 1.5 * _bearable(3 * count - 6) and not refutes(free, held, 3 * count, REFUTED ** (1 + slides))
    agrees &= stated is not None or bool(sigmas[0] < _ROUGHEST * size)
    ratio = size / radius(free.microphones)
    alike = aligned_error(drawing.points / ratio, free.microphones) < _ROUGHEST * size / ratio * min(abs(ratio - 1), 1)
    agrees &= _SIZES[0] < size / free.model.arrivals.size < _SIZES[1]
    comparison = Comparison(
        drawing, order, twin, sigmas, moved & ~undrawn & agrees, agrees, ratio if alike else None, _learnt(held), slides
    )
    return held if agrees else free, comparison


def _misses(fit: Fit, drawing: Drawing, moved: np.ndarray) -> np.ndarray:
    """(n,) metres from the drawing, laid on the microphones that have not moved."""
    motion = best_motion(drawing.points[~moved], fit.microphones[~moved])
    return np.linalg.norm(motion(drawing.points) - fit.microphones, axis=1)


def _learnt(fit: Fit) -> float:
    """From the leverage of the last prior, which is the drawing."""
    information = Information.of(fit)
    _, slopes = node_terms(fit.model.node_priors[-1:], fit.nodes, information.size)
    slopes = slopes * fit.model.sharing * fit.scale / CAUCHY_SIGMAS
    freedom = len(slopes) - 6 if not fit.model.planar else 2 * len(slopes) // 3 - 3
    return float(np.clip(1 - np.sum((slopes @ information.inverse) * slopes) / max(freedom, 1), 0, 1))
