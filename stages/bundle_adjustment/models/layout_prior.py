"""Holding a fit to a layout or to tape distances, as far as the sound agrees with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    MAD_TO_SIGMA,
    aligned_error,
    best_motion,
    conic_through,
    fit_plane_waves,
    is_flat,
    place_shares,
    radius,
    typical,
    unheard_stretches,
)
from ...fitting import (
    DelayPrior,
    DistancePrior,
    Fit,
    Information,
    Model,
    NodePrior,
    ShapePrior,
    advantage,
    node_terms,
    ranked,
    refine,
    released,
    rules_out,
    settle,
)
from ...geometry import Layout
from .wiring import rewired

# Shares of the array's radius: the best that a layout is taken to be, and the worst that still shows this array.
_FINEST, _ROUGHEST = 0.002, 0.25
# A noise that is this many times higher is no whim of the fit.
_LOOSER = 1.5
# An array's radius over the spread of its arrivals, if all sources are within five degrees.
_NARROWEST_CONE = 10.0
# An error may be three times its claim. Four devices lie 1.5 sigmas RMS from a true layout once in ten thousand.
_SHARPER, _CREDIBLE = 3.0, 1.5
_MEDIAN_SQUARE = 2.366  # of the length of a 3-D standard normal vector


@dataclass(frozen=True)
class LayoutComparison:
    """How a layout compares with the sound.

    layout: with one row for each channel as really wired. order, twin: its rows' numbers, and others as likely.
    sigmas: (n,) the errors that it was given. moved: (n,) true for microphones that are not where it has them.
    agrees: whether it was used. ratio: its size over the sound's, if only that differs.
    learnt: the share of the array's shape that the sound, and not the layout, decided.
    degenerate: whether the layout alone gave the array its length and width.
    undrawn: (n,) true for the rows that it lacks, which are filled in from the sound.
    """

    layout: Layout
    order: np.ndarray
    twin: np.ndarray | None
    sigmas: np.ndarray
    moved: np.ndarray
    agrees: bool
    ratio: float | None
    learnt: float
    degenerate: bool = False
    undrawn: np.ndarray | bool = False

    def doubt(self, microphones: np.ndarray) -> np.ndarray:
        """Estimate the error (n, 3) of the size and the three proportions that were taken from the layout, if any."""
        spokes = microphones - microphones.mean(0)
        if not (self.degenerate and self.agrees):
            return np.zeros_like(spokes)
        proportions = np.median(self.sigmas) * np.sqrt(3 / (spokes**2).sum())
        return spokes * np.hypot(proportions, self.layout.scale_sigma or 0)

    def outweighs(self, microphones: np.ndarray, errors: np.ndarray, *, echoed: bool) -> bool:
        """Whether a layout of devices that states its error is the safer answer. errors: (n,) of each coordinate.

        A device that hears mostly one echo is placed at its image, and takes the others along. So the sound must be
        several times sharper; and without echoes to bear it out, within what the layout's error makes credible.
        """
        if self.layout.sigmas is None:
            return False
        shifts = self.layout.shifts_to(microphones, self.weights) / self.sigmas[:, None]
        strayed = not echoed and np.sqrt(np.mean(shifts**2)) > _CREDIBLE
        return bool(strayed or _SHARPER * np.sqrt(np.mean((errors / self.sigmas) ** 2)) > 1)

    @property
    def weights(self) -> np.ndarray:
        """(n,) for laying the layout on the microphones."""
        return (~(self.moved | self.undrawn) + 1e-9) / self.sigmas**2


class _HeldFit(NamedTuple):
    """A fit under a layout with these errors (n,), which leaves out the microphones (n,) that have `moved`."""

    fit: Fit
    sigmas: np.ndarray
    moved: np.ndarray


def with_delay_prior(fit: Fit) -> Fit:
    """The fit, under a model that knows how far its arrivals can be trusted against a prior.

    Errors that events share make them count for less. Errors that a channel always has become small free delays.
    """
    information, count = Information.of(fit), len(fit.nodes)
    free = np.hstack([np.zeros((count, 0)), *fit.model.clock_patterns[:1]])
    small = DelayPrior(max(information.delays.spread, 0.2 * fit.noise), free)
    sharing = max(information.sharing, _repeats(fit) ** 0.5 if fit.model.arrivals.is_sparse else 1)
    # One device is set free, to check its shape. Several hold each other in place by their shapes alone.
    devices = fit.model.rigid_devices if fit.model.has_several_devices else []
    # A prior is weighed by the loss's scale, which for those is far tighter than the noise calls for.
    sharing *= CAUCHY_SIGMAS * fit.noise / fit.scale if devices else 1
    return released(fit, delays=np.eye(count), node_priors=(*devices, small), sharing=sharing)


def _repeats(fit: Fit) -> float:
    """Events for each place. A sparse table's fit takes up what they share, so its residuals do not show that."""
    return len(fit.sources) / max(float(place_shares(fit.sources, fit.microphones).sum()), 1)


def _holding(free: Fit, *priors: NodePrior) -> Model:
    return replace(free.model, node_priors=(*free.model.node_priors, *priors))


def _best_from(model: Model, starts: Sequence[np.ndarray], rng: np.random.Generator) -> Fit:
    return refine(ranked([settle(model, nodes, rng) for nodes in starts])[0], 20, 1e-4)


def select_distances(free: Fit, tapes: DistancePrior, rng: np.random.Generator) -> tuple[Fit, DistancePrior | None]:
    """The fit under the tape distances, and those; or `free` and None, if that rules them out."""
    factor = float(np.median(tapes.lengths / tapes.found(free.nodes)))
    held = _best_from(
        _holding(free, tapes), [free.nodes, np.hstack([factor * free.microphones, free.nodes[:, 3:]])], rng
    )
    return (free, None) if rules_out(free, held) else (held, tapes)


def select_layout(
    free: Fit, layout: Layout, searched: np.ndarray, rng: np.random.Generator
) -> tuple[Fit, LayoutComparison]:
    """The fit with the layout as a prior, or `free` if the two contradict each other.

    searched: the nodes that the search found, with rigid devices held.
    """
    count, stated = len(free.nodes), layout.sigmas
    sigma = None if stated is None else float(np.median(stated))
    undrawn = np.isnan(layout.points).any(1)
    # Let go of its map, a sparse table's fit drifts where little is heard.
    found = searched[:, :3] if free.model.arrivals.is_sparse else free.microphones
    by_sound = best_motion(found, layout.points)(found)
    layout = replace(layout, points=np.where(undrawn[:, None], by_sound, layout.points))
    # Heard from afar, a flat array's fit may have wandered far, while its plane waves still show its pattern.
    values, stretchy = free.model.arrivals.values, bool(free.model.distant) and is_flat(layout.points)
    fitted = fit_plane_waves(values[free.inliers.any(1)], planar=True)[0] if stretchy else found
    order, twin = rewired(fitted, layout.points, sigma, stretchy)
    layout, undrawn, size = layout.rows(order), undrawn[order], radius(layout.points)
    laid = best_motion(layout.points, found)(layout.points) * [1, 1, not free.model.planar]
    starts = [searched, np.hstack([laid, free.nodes[:, 3:]]), *[free.nodes] * bool(layout.devices)]
    devices = () if free.model.has_rigid_devices else layout.devices
    guess = float(np.clip(typical(laid - found) * MAD_TO_SIGMA, _FINEST * size, 0.2 * _ROUGHEST * size))
    sigmas, moved = np.full(count, guess) if layout.sigmas is None else layout.sigmas, undrawn

    conic = conic_through(free.microphones, free.noise) or conic_through(layout.points, free.noise)
    degenerate = stretchy or bool(conic and (conic.kind == "line" or not free.model.arrivals.flat))

    only_slide = bool(conic and conic.kind != "line" and not stretchy)
    pinned = unheard_stretches(layout.points, only_slide=only_slide) if degenerate else None

    def holding(sigmas: np.ndarray, moved: np.ndarray) -> Model:
        return _holding(free, *devices, layout.shape(sigmas, moved, pinned))

    def fitted_without(moved: np.ndarray, sigmas: np.ndarray, starts: Sequence[np.ndarray]) -> _HeldFit:
        held = _best_from(holding(sigmas, moved), starts, rng)
        for _ in range(5 if stated is None else 0):
            # MacKay's update: a microphone is drawn away from the layout only as far as the sound has a say.
            squares = np.median(_residuals(held, layout, moved) ** 2) / _MEDIAN_SQUARE * count / (count - 2)
            sigmas = np.full(count, max(np.sqrt(squares / max(_learnt(held), 0.1)), _FINEST * size))
            held = refine(replace(held, model=holding(sigmas, moved)), 15, 1e-4)
        return _HeldFit(held, sigmas, moved)

    held, sigmas, moved = fitted_without(moved, sigmas, starts)
    while moved.sum() < max(count // 4, 1) + undrawn.sum() and count - moved.sum() > 4:
        # A tight layout holds a moved microphone at its old place, and then only the free fit shows which it is.
        # A free fit that is degenerate shows nothing, so both name a suspect.
        suspects = {_farthest(fit, layout, sigmas, moved) for fit in (held, free)}
        candidates = [moved | _device_of(layout, suspect) for suspect in sorted(suspects)]
        trials = [fitted_without(more, sigmas, [held.nodes, free.nodes]) for more in candidates if (~more).sum() > 2]
        if not trials:
            break
        trial = max(trials, key=lambda trial: advantage(trial.fit, held).nats)
        # Freedom may only have led to a better minimum, which the whole layout allows too.
        held = _best_from(held.model, [held.nodes, trial.fit.nodes], rng)
        if not _overrules(trial.fit, held, layout, trial.moved):
            break
        held, sigmas, moved = trial
    # A free fit slides until it suits the noise, so it overrules the layout only if that fits far more loosely.
    if degenerate and held.noise < _LOOSER * free.noise:
        rival = refine(replace(held, model=holding(np.full(count, _ROUGHEST * size), moved)), 20, 1e-4)
    else:
        rival = free
    agrees = not _overrules(rival, held, layout, moved) and (stated is not None or bool(sigmas[0] < _ROUGHEST * size))
    # A flat array of any size fits, with all sources in one narrow cone. Sparse arrivals show only a patch's size.
    agrees &= free.model.arrivals.is_sparse or size < _NARROWEST_CONE * free.model.arrivals.size
    comparison = LayoutComparison(
        layout,
        order,
        twin,
        sigmas,
        moved & ~undrawn & agrees,
        agrees,
        size_ratio(layout.points, free.microphones),
        _learnt(held),
        degenerate,
        undrawn,
    )
    return held if agrees else free, comparison


def _farthest(fit: Fit, layout: Layout, sigmas: np.ndarray, moved: np.ndarray) -> int:
    """Find the microphone that lies most standard errors from the layout, among those not yet found to have moved."""
    # An error in the speed of sound would otherwise make the outermost one seem to have moved.
    resized = layout.resized_to(fit.microphones, 1.0 * ~moved)
    return int(np.where(moved, 0, _residuals(fit, resized, moved) / sigmas).argmax())


def _device_of(layout: Layout, microphone: int) -> np.ndarray:
    """Mark (n,) this microphone, and all others on its rigid device."""
    same_device = (layout.groups == layout.groups[microphone]) & (layout.groups >= 0)
    return same_device | (np.arange(len(layout.points)) == microphone)


def unused_layout(layout: Layout, microphones: np.ndarray) -> LayoutComparison:
    """Compare microphones (n, 3) with a layout that had no part in their fit, so that it can still give the frame."""
    undrawn, count = np.isnan(layout.points).any(1), len(microphones)
    by_sound = best_motion(microphones, layout.points)(microphones)
    layout = replace(layout, points=np.where(undrawn[:, None], by_sound, layout.points))
    sigmas = np.full(count, _ROUGHEST * radius(layout.points)) if layout.sigmas is None else layout.sigmas
    return LayoutComparison(
        layout, np.arange(count), None, sigmas, np.zeros(count, bool), False, None, 1.0, undrawn=undrawn
    )


def _overrules(freer: Fit, held: Fit, layout: Layout, moved: np.ndarray) -> bool:
    """A departure within one arrival's noise may be a bias that echoes give all of them, however well it fits."""
    return bool(_residuals(freer, layout, moved).max() > INLIER_SIGMAS * freer.noise) and rules_out(freer, held)


def size_ratio(drawn: np.ndarray, microphones: np.ndarray) -> float | None:
    """How many times larger the drawn points (n, 3) are, if that is what differs. Rows of NaN are undrawn."""
    drawn, microphones = (points[np.isfinite(drawn).all(1)] for points in (drawn, microphones))
    size = radius(microphones)
    ratio = radius(drawn) / size
    return ratio if aligned_error(drawn / ratio, microphones) < _ROUGHEST * size * min(abs(ratio - 1), 1) else None


def _residuals(fit: Fit, layout: Layout, moved: np.ndarray) -> np.ndarray:
    """(n,) metres from the layout, laid on the microphones that have not moved."""
    return np.linalg.norm(layout.shifts_to(fit.microphones, 1.0 * ~moved), axis=1)


def _learnt(fit: Fit) -> float:
    """From the leverage of the last prior, which is the layout."""
    information, shape = Information.of(fit), fit.model.node_priors[-1]
    assert isinstance(shape, ShapePrior)
    _, jacobian = node_terms([shape], fit.nodes, information.size)
    jacobian = jacobian * fit.model.sharing * fit.scale / CAUCHY_SIGMAS
    freedom = 3 * len(shape.members) - 6 if shape.heights and not fit.model.planar else 2 * len(shape.members) - 3
    return float(np.clip(1 - np.sum((jacobian @ information.inverse) * jacobian) / max(freedom, 1), 0, 1))
