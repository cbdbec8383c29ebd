"""Microphones on a hard sphere, round which the sound bends."""

from dataclasses import replace

import numpy as np

from ...core import is_flat, radius
from ...fitting import Fit, Sphere, advantage, follow_events, ranked, refine, rules_out, shift_between, subsample_fit
from ..selection import Selection

# The top of the sound's band, in radians a metre: from 2 kHz for dull speech to 16 kHz.
_TOP_WAVENUMBERS = np.geomspace(37, 290, 9)
# Metres: more than a head, or any spherical array that is sold.
_MAX_RADIUS = 0.25
# The share of the radius by which a fit that lacks the sphere may leave its surface.
_ROUNDNESS_TOLERANCE = 0.1
# The bending makes a sphere sound 13 to 35% larger than it is.
_USUAL_GROWTH = 1.2


def try_sphere(selection: Selection, _rng: np.random.Generator) -> Selection:
    """Fit a small round array on a hard sphere, and adopt that if it rules out the open array."""
    fit, shift = select_sphere(selection.fit)
    return replace(selection, fit=fit).with_shift("sphere", shift)


def select_sphere(open_air: Fit) -> tuple[Fit, np.ndarray]:
    """Choose between a fit in open air and fits on a hard sphere, one for each band that the sound may have.

    Return the chosen fit, and the shift (microphones, 3) in metres that another band would bring.
    """
    centre, no_shift = centre_of_sphere(open_air.microphones), np.zeros_like(open_air.microphones)
    if centre is None or open_air.model.arrivals.flat:
        return open_air, no_shift
    sample = subsample_fit(open_air)
    points = centre + (open_air.microphones - centre) / _USUAL_GROWTH
    tops = _TOP_WAVENUMBERS * np.linalg.norm(points - centre, axis=1).mean()
    # The middle band tells whether the others are worth their time.
    middle = _fit_on_sphere(sample, points, float(np.median(tops)))
    if advantage(middle, sample).nats < 0:
        return open_air, no_shift
    best, runner_up, *others = ranked([_fit_on_sphere(middle, middle.microphones, top) for top in tops.tolist()])
    assert best.model.sphere
    whole = _fit_on_sphere(open_air, best.microphones, best.model.sphere.top)
    if not rules_out(whole, open_air) or centre_of_sphere(whole.microphones) is None:
        return open_air, no_shift
    shifts = [shift_between(best, fit) for fit in (runner_up, *others) if not rules_out(best, fit)]
    return whole, max([shift_between(best, runner_up) / 2, *shifts], key=lambda shift: (shift**2).sum())


def centre_of_sphere(points: np.ndarray) -> np.ndarray | None:
    """Fit a sphere to points (n, 3), and return its centre (3,) if it is small and they lie on it."""
    if len(points) < 5 or radius(points) > _MAX_RADIUS or is_flat(points):
        return None
    centre = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(1))[0][:3]
    radii = np.linalg.norm(points - centre, axis=1)
    on_sphere = radii.std() < _ROUNDNESS_TOLERANCE * radius(points) and radii.mean() < 2 * radius(points)
    return centre if on_sphere else None


def _fit_on_sphere(fit: Fit, points: np.ndarray, top: float) -> Fit:
    """Refit from microphones at `points` (n, 3), with a hard sphere whose centre follows them.

    top: the band's highest wavenumber times the sphere's radius.
    """
    nodes = fit.model.nodes_like(np.hstack([points, fit.nodes[:, 3:]]))
    for _ in range(2):
        centre = centre_of_sphere(nodes[:, :3])
        model = replace(fit.model, sphere=Sphere(nodes[:, :3].mean(0) if centre is None else centre, top))
        fit = refine(follow_events(model, nodes, fit.events, fit.scale), 12)
        nodes = fit.nodes
    return fit
