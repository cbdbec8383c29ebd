"""The hard sphere that the microphones sit on, between a fit and a result."""

import numpy as np

from ...stages.core import Finding, Motion
from ...stages.fitting import Fit, Sphere
from .records import HardSphere


def as_sphere(fit: Fit, placing: Motion, factor: float) -> HardSphere | None:
    """factor: of the scale."""
    if not (sphere := fit.model.sphere):
        return None
    centre, radius = placing(factor * sphere.centre).tolist(), factor * sphere.radius(fit.microphones)
    return HardSphere(centre=centre, radius=radius, wavenumber=sphere.top / radius)


def sphere_in(frame: Motion, saved: HardSphere | None) -> Sphere | None:
    return Sphere(frame(np.array(saved.centre)), saved.wavenumber * saved.radius) if saved else None


def sphere_told(sphere: HardSphere) -> Finding:
    return Finding("hard_sphere", values={"radius_mm": 1000 * sphere.radius})
