"""Noticing that the source may have stayed at one height, even where the fit has bent its path."""

from dataclasses import replace

import numpy as np

from ..core import principal_frame
from ..fitting import Fit, Level, moved_by, refine, refutes

_SWAYS = (0.3, 0.1, Level.sway)


def as_level(fit: Fit) -> Fit | None:
    """The fit with its sources held near z = 0, if that explains the arrivals about as well."""
    if fit.model.planar or fit.model.distant or len(fit.sources) < 6:
        return None
    sources = fit.sources
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    level = moved_by(fit, principal_frame(sources[away <= np.quantile(away, 0.9)]))
    for sway in _SWAYS:
        model = replace(fit.model, level=Level(sway), stiffness=0.0)
        level = refine(replace(level, model=model), 12, 2e-3, fit.scale)
        if len(level.sources) < 0.8 * len(sources) or np.quantile(np.abs(level.sources[:, 2]), 0.7) > 2 * sway:
            return None
    return None if refutes(fit, level, 0, 0.75) else level
