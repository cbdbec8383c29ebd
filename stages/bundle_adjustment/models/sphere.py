"""Whether the microphones sit on a hard sphere, round which the sound bends."""

from dataclasses import replace

import numpy as np

from ...core import is_flat, radius
from ...fitting import Fit, Sphere, advantage, follow_events, ranked, refine, rules_out, shift_between, subsampled

# The highest that are heard, in radians a metre: from 2 kHz for dull speech to 16 kHz.
_WAVENUMBERS = np.geomspace(37, 290, 9)
# Metres: more than a head, or any spherical array that is sold.
_LARGEST = 0.25
# The share of the radius by which a fit that lacks the sphere may leave its surface.
_ROUND = 0.1
# The bending makes a sphere sound 13 to 35% larger.
_USUAL_GROWTH = 1.2


def centre_of_sphere(points: np.ndarray) -> np.ndarray | None:
    """(3,) that of the small sphere that points (n, 3) lie on, if there is one."""
    if len(points) < 5 or radius(points) > _LARGEST or is_flat(points):
        return None
    centre = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(1))[0][:3]
    radii = np.linalg.norm(points - centre, axis=1)
    return centre if radii.std() < _ROUND * radius(points) and radii.mean() < 2 * radius(points) else None


def select_sphere(open_air: Fit) -> tuple[Fit, np.ndarray]:
    """The fit with a hard sphere if that rules `open_air` out, and the shift (microphones, 3) under another band."""
    centre, no_doubt = centre_of_sphere(open_air.microphones), np.zeros_like(open_air.microphones)
    if centre is None or open_air.model.arrivals.flat:
        return open_air, no_doubt
    sample, points = subsampled(open_air), centre + (open_air.microphones - centre) / _USUAL_GROWTH
    tops = _WAVENUMBERS * np.linalg.norm(points - centre, axis=1).mean()
    # The middle one tells whether the rest are worth their time.
    middle = _on_sphere(sample, points, float(np.median(tops)))
    if advantage(middle, sample).nats < 0:
        return open_air, no_doubt
    fits = [_on_sphere(middle, middle.microphones, top) for top in tops.tolist()]
    best, runner_up, *others = ranked(fits)
    assert best.model.sphere
    whole = _on_sphere(open_air, best.microphones, best.model.sphere.top)
    if not rules_out(whole, open_air) or centre_of_sphere(whole.microphones) is None:
        return open_air, no_doubt
    shifts = [shift_between(best, fit) for fit in (runner_up, *others) if not rules_out(best, fit)]
    return whole, max([shift_between(best, runner_up) / 2, *shifts], key=lambda shift: (shift**2).sum())


def _on_sphere(fit: Fit, points: np.ndarray, top: float) -> Fit:
    """From these points (n, 3). The centre follows the microphones."""
    nodes = fit.model.nodes_like(np.hstack([points, fit.nodes[:, 3:]]))
    for _ in range(2):
        centre = centre_of_sphere(nodes[:, :3])
        model = replace(fit.model, sphere=Sphere(nodes[:, :3].mean(0) if centre is None else centre, top))
        fit = refine(follow_events(model, nodes, fit.events, fit.scale), 12)
        nodes = fit.nodes
    return fit
