"""A layout, which is a drawing or a map of the microphones, as a prior that the sound can overrule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core import (
    CAUCHY_SIGMAS,
    INLIER_SIGMAS,
    MAD_TO_SIGMA,
    best_motion,
    conic_through,
    degenerate_stretches,
    fit_plane_waves,
    is_flat,
    radius,
    typical,
)
from ...fitting import Fit, Information, Model, NodePrior, ShapePrior, advantage, node_terms, refine, rules_out
from ...geometry import Layout
from ..layout_comparison import ROUGHEST_SHARE, LayoutComparison, fill_undrawn, size_ratio
from ..selection import Selection
from .priors import fit_from_best_start, with_priors
from .wiring import rewired

# No layout is taken to be better than this share of the array's radius, unless it says so.
_FINEST_SHARE = 0.002
# A noise that is this many times higher is no whim of the fit.
_LOOSER_FACTOR = 1.5
# An array's radius over the spread of its arrivals, if all sources are within five degrees.
_NARROWEST_CONE = 10.0
# The median of the chi-squared distribution with three degrees of freedom.
_CHI2_MEDIAN = 2.366


class _HeldFit(NamedTuple):
    """A fit under a layout.

    sigmas: (n,) the errors that the layout was given, in metres.
    exempt: (n,) true for the microphones that it does not hold, because they have moved or are not drawn.
    """

    fit: Fit
    sigmas: np.ndarray
    exempt: np.ndarray


@dataclass(frozen=True)
class _LayoutFitter:
    """Fits under one layout, whatever its errors and whichever microphones it holds.

    free: the fit without the layout.
    devices: the priors that keep the layout's devices rigid, if `free` lacks them.
    pinned: the stretches of a degenerate array that the sound cannot show, which the layout alone decides.
    """

    free: Fit
    layout: Layout
    devices: Sequence[NodePrior]
    pinned: np.ndarray | None

    def model(self, sigmas: np.ndarray, exempt: np.ndarray) -> Model:
        """Build the model that has the layout as its last prior."""
        return with_priors(self.free.model, *self.devices, self.layout.shape(sigmas, exempt, self.pinned))

    def fit(
        self, sigmas: np.ndarray, exempt: np.ndarray, starts: Sequence[np.ndarray], rng: np.random.Generator
    ) -> _HeldFit:
        """Fit under the layout. If it states no error, estimate that too, beginning with `sigmas`."""
        fit, count = fit_from_best_start(self.model(sigmas, exempt), starts, rng), len(sigmas)
        if self.layout.sigmas is None:
            finest = _FINEST_SHARE * radius(self.layout.points)
            for _ in range(5):
                # MacKay's update: a microphone is drawn away from the layout only as far as the sound has a say.
                variance = np.median(_residuals(fit, self.layout, exempt) ** 2) / _CHI2_MEDIAN * count / (count - 2)
                sigmas = np.full(count, max(np.sqrt(variance / max(_share_from_sound(fit), 0.1)), finest))
                fit = refine(replace(fit, model=self.model(sigmas, exempt)), 15, 1e-4)
        return _HeldFit(fit, sigmas, exempt)

    def exempt_moved(self, held: _HeldFit, rng: np.random.Generator) -> _HeldFit:
        """Let go of one microphone or device after another, while the sound shows that it is not where it was drawn."""
        count = len(held.exempt)
        most_exempt = max(count // 4, 1) + held.exempt.sum()
        while held.exempt.sum() < most_exempt and count - held.exempt.sum() > 4:
            # A tight layout holds a moved microphone at its old place, and then only the free fit shows which it is.
            # A free fit that is degenerate shows nothing. So both fits name a suspect.
            suspects = {_farthest(fit, self.layout, held.sigmas, held.exempt) for fit in (held.fit, self.free)}
            masks = [held.exempt | _device_of(self.layout, suspect) for suspect in sorted(suspects)]
            starts = [held.fit.nodes, self.free.nodes]
            trials = [self.fit(held.sigmas, exempt, starts, rng) for exempt in masks if (~exempt).sum() > 2]
            if not trials:
                break
            trial = trials[int(np.argmax([advantage(trial.fit, held.fit).nats for trial in trials]))]
            # The freedom may only have led to a better minimum, which the whole layout allows too.
            held = held._replace(fit=fit_from_best_start(held.fit.model, [held.fit.nodes, trial.fit.nodes], rng))
            if not _overrules(trial.fit, held.fit, self.layout, trial.exempt):
                break
            held = trial
        return held

    def agrees_with_sound(self, held: _HeldFit, degenerate: bool) -> bool:
        """Tell whether the sound leaves the layout standing."""
        size, arrivals = radius(self.layout.points), self.free.model.arrivals
        rival = self.free
        # A degenerate free fit deforms until it suits the noise, so it counts only if the layout fits far more loosely.
        if degenerate and held.fit.noise < _LOOSER_FACTOR * self.free.noise:
            loosely_held = self.model(np.full(len(held.sigmas), ROUGHEST_SHARE * size), held.exempt)
            rival = refine(replace(held.fit, model=loosely_held), 20, 1e-4)
        if _overrules(rival, held.fit, self.layout, held.exempt):
            return False
        if self.layout.sigmas is None and not held.sigmas[0] < ROUGHEST_SHARE * size:
            return False
        # A flat array of any size fits, with all sources in one narrow cone. Sparse arrivals show only a patch's size.
        return bool(arrivals.is_sparse or size < _NARROWEST_CONE * arrivals.size)


def try_layout_prior(selection: Selection, rng: np.random.Generator) -> Selection:
    """Hold the fit to the layout unless the two contradict each other, and record how they compare."""
    if not selection.known.layout:
        return selection
    assert selection.nodes_before_priors is not None
    fit, comparison = _select_layout(selection.fit, selection.known.layout, selection.nodes_before_priors, rng)
    selection = replace(selection, fit=fit, layout_comparison=comparison)
    return selection.with_shift("layout", comparison.doubt(fit.microphones))


def _select_layout(
    free: Fit, layout: Layout, searched: np.ndarray, rng: np.random.Generator
) -> tuple[Fit, LayoutComparison]:
    """Choose between `free` and the fit under the layout, allowing for crossed cables and moved microphones.

    searched: the nodes that the search found, with rigid devices held.
    """
    arrivals = free.model.arrivals
    # Let go of its map, a sparse table's fit drifts where little is heard.
    by_sound = searched[:, :3] if arrivals.is_sparse else free.microphones
    layout, undrawn = fill_undrawn(layout, by_sound)

    # Heard from afar, a flat array's fit may have wandered far, while its plane waves still show its pattern.
    far_and_flat = bool(free.model.distant) and is_flat(layout.points)
    pattern = fit_plane_waves(arrivals.values[free.inliers.any(1)], planar=True)[0] if far_and_flat else by_sound
    stated_sigma = None if layout.sigmas is None else float(np.median(layout.sigmas))
    order, twin = rewired(pattern, layout.points, stated_sigma, far_and_flat)
    size = radius(layout.points)
    layout, undrawn = layout.rows(order), undrawn[order]

    aligned = best_motion(layout.points, by_sound)(layout.points)
    if free.model.planar:
        aligned = aligned * [1, 1, 0]
    starts = [searched, np.hstack([aligned, free.nodes[:, 3:]])]
    if layout.devices:
        starts.append(free.nodes)
    sigmas = layout.sigmas
    if sigmas is None:
        guess = np.clip(typical(aligned - by_sound) * MAD_TO_SIGMA, _FINEST_SHARE * size, 0.2 * ROUGHEST_SHARE * size)
        sigmas = np.full(len(aligned), guess)

    conic = conic_through(free.microphones, free.noise) or conic_through(layout.points, free.noise)
    degenerate = far_and_flat or bool(conic and (conic.kind == "line" or not arrivals.flat))
    only_slide = bool(conic and conic.kind != "line" and not far_and_flat)
    pinned = degenerate_stretches(layout.points, only_slide=only_slide) if degenerate else None

    fitter = _LayoutFitter(free, layout, () if free.model.has_rigid_devices else layout.devices, pinned)
    held = fitter.exempt_moved(fitter.fit(sigmas, undrawn, starts, rng), rng)
    agrees = fitter.agrees_with_sound(held, degenerate)
    comparison = LayoutComparison(
        layout,
        order,
        twin,
        held.sigmas,
        moved=held.exempt & ~undrawn & agrees,
        agrees=agrees,
        ratio=size_ratio(layout.points, free.microphones),
        learnt=_share_from_sound(held.fit),
        degenerate=degenerate,
        undrawn=undrawn,
    )
    return held.fit if agrees else free, comparison


def _farthest(fit: Fit, layout: Layout, sigmas: np.ndarray, exempt: np.ndarray) -> int:
    """Find the microphone that lies most standard errors from the layout, among those that it still holds."""
    # An error in the speed of sound would otherwise make the outermost one seem to have moved.
    resized = layout.resized_to(fit.microphones, (~exempt).astype(float))
    return int(np.where(exempt, 0, _residuals(fit, resized, exempt) / sigmas).argmax())


def _device_of(layout: Layout, microphone: int) -> np.ndarray:
    """Mark (n,) this microphone, and all others on its rigid device."""
    same_device = (layout.groups == layout.groups[microphone]) & (layout.groups >= 0)
    return same_device | (np.arange(len(layout.points)) == microphone)


def _overrules(freer: Fit, held: Fit, layout: Layout, exempt: np.ndarray) -> bool:
    """Tell whether a freer fit both departs from the layout and rules out the fit that is held to it."""
    # A departure within one arrival's noise may be a bias that echoes give all of them, however well it fits.
    departs = _residuals(freer, layout, exempt).max() > INLIER_SIGMAS * freer.noise
    return bool(departs) and rules_out(freer, held)


def _residuals(fit: Fit, layout: Layout, exempt: np.ndarray) -> np.ndarray:
    """Measure each microphone's distance (n,) in metres from the layout, aligned on those that it holds."""
    return np.linalg.norm(layout.shifts_to(fit.microphones, (~exempt).astype(float)), axis=1)


def _share_from_sound(fit: Fit) -> float:
    """Estimate the share of the array's shape that the sound decided: one minus the layout prior's mean leverage."""
    information, shape = Information.of(fit), fit.model.node_priors[-1]
    assert isinstance(shape, ShapePrior)
    _, jacobian = node_terms([shape], fit.nodes, information.size)
    jacobian = jacobian * fit.model.sharing * fit.scale / CAUCHY_SIGMAS
    freedom = 3 * len(shape.members) - 6 if shape.heights and not fit.model.planar else 2 * len(shape.members) - 3
    return float(np.clip(1 - np.sum((jacobian @ information.inverse) * jacobian) / max(freedom, 1), 0, 1))
