"""Capsules on a hard sphere. One in its shadow hears the sound that crept round, which comes late.

The delay is that of the peak of the whitened response, from the series for a plane wave on a rigid sphere (Rayleigh).
It is longer than the way round the surface, and the more so the lower the band.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

# Resolves the delay's course to about ten degrees.
_DEGREE = 16
# The band's lower edge over its upper one, as in the default settings. It hardly matters.
_LOWEST = 0.03


def surface_pressure(cosines: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(cosines, sizes) the spectrum on the sphere over that of the plane wave at its centre.

    cosines: of the angles from the source. sizes: wavenumbers times the radius.
    """
    from scipy.special import eval_legendre, spherical_jn, spherical_yn

    orders = np.arange(round(sizes.max()) + 12)[:, None]
    slopes = spherical_jn(orders, sizes, True) - 1j * spherical_yn(orders, sizes, True)
    return eval_legendre(orders, cosines).T @ ((2 * orders + 1) * 1j ** (orders - 1) / (sizes**2 * slopes))


@lru_cache(32)
def creeping_delay(top: float) -> Chebyshev:
    """What a sphere adds to the straight way, in radii, by the cosine of the angle from the source.

    top: the highest wavenumber that is heard, times the radius.
    """
    sizes, cosines = np.linspace(_LOWEST * top, top, 60), np.cos(np.linspace(0, np.pi, 61))
    responses, lags = surface_pressure(cosines, sizes), np.linspace(-1.6, 2.2, 761)
    peaks = (responses / np.abs(responses) @ np.exp(1j * np.outer(sizes, lags))).real.argmax(1)
    return Chebyshev.fit(cosines, lags[peaks] + cosines, _DEGREE, domain=[-1, 1])


@dataclass(frozen=True)
class Sphere:
    """centre: (3,) in metres. top: as for `creeping_delay`. Each microphone is taken to lie on the surface."""

    centre: np.ndarray
    top: float

    def radius(self, microphones: np.ndarray) -> float:
        return float(np.linalg.norm(microphones - self.centre, axis=1).mean())

    def _polar(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lengths = np.linalg.norm(points[:, :3] - self.centre, axis=1, keepdims=True) + 1e-300
        return (points[:, :3] - self.centre) / lengths, lengths

    def detours(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        """(events, microphones) in metres; 0 for an event without a place."""
        (normals, radii), (ways, _) = self._polar(nodes), self._polar(events)
        return np.nan_to_num(radii.T * creeping_delay(self.top)(ways @ normals.T))

    def jacobians(self, nodes: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the detours, by the source's place and by the microphone's. Both are (events, microphones, 3)."""
        (normals, radii), (ways, lengths), delay = self._polar(nodes), self._polar(events), creeping_delay(self.top)
        cosines, ways = (ways @ normals.T)[..., None], ways[:, None]
        slopes = delay.deriv()(cosines)
        by_source = slopes * (normals - cosines * ways) * radii / lengths[:, None]
        return by_source, delay(cosines) * normals + slopes * (ways - cosines * normals)
