"""Converting the hard sphere that microphones may sit on between a fit and a result."""

import numpy as np

from ....stages.core import Motion
from ....stages.fitting import Fit, Sphere
from ...records import HardSphere


def sphere_record(fit: Fit, motion: Motion, factor: float) -> HardSphere | None:
    """Convert the fit's sphere, if it has one, to a record: scaled by `factor`, and then moved by `motion`."""
    if not (sphere := fit.model.sphere):
        return None
    radius = factor * sphere.radius(fit.microphones)
    return HardSphere(centre=motion(factor * sphere.centre).tolist(), radius=radius, wavenumber=sphere.top / radius)


def sphere_model(frame: Motion, saved: HardSphere | None) -> Sphere | None:
    """Convert a saved sphere, if there is one, to the model of a fit that runs in this frame."""
    return Sphere(frame(np.array(saved.centre)), saved.wavenumber * saved.radius) if saved else None
