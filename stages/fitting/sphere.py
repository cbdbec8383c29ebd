"""Capsules on a hard sphere. One in its shadow hears the sound that crept round, which comes late.

The delay is that of the peak of the whitened response, from the series for a plane wave on a rigid sphere (Rayleigh).
It is longer than the way round the surface, and the more so the lower the band.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

# The degree of the polynomial that is fitted to the delay. It resolves about ten degrees of angle.
_DEGREE = 16
# The band's lower edge over its upper one, as in the default settings. It hardly matters.
_BAND_RATIO = 0.03


def surface_pressure(cosines: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Compute the pressure on a rigid sphere over that of the plane wave at its centre, as (cosines, sizes).

    cosines: of the angles from the source.
    sizes: values of ka, the wavenumber times the radius.
    """
    from scipy.special import eval_legendre, spherical_jn, spherical_yn

    orders = np.arange(round(sizes.max()) + 12)[:, None]
    derivatives = spherical_jn(orders, sizes, True) - 1j * spherical_yn(orders, sizes, True)
    return eval_legendre(orders, cosines).T @ ((2 * orders + 1) * 1j ** (orders - 1) / (sizes**2 * derivatives))


@lru_cache(32)
def creeping_delay(top: float) -> Chebyshev:
    """Fit the path that a sphere adds to the straight one, in radii, as a polynomial in the angle's cosine.

    top: ka at the top of the band that is heard, which is the wavenumber times the radius.
    """
    sizes = np.linspace(_BAND_RATIO * top, top, 60)
    cosines = np.cos(np.linspace(0, np.pi, 61))
    responses = surface_pressure(cosines, sizes)
    lags = np.linspace(-1.6, 2.2, 761)
    peaks = (responses / np.abs(responses) @ np.exp(1j * np.outer(sizes, lags))).real.argmax(1)
    return Chebyshev.fit(cosines, lags[peaks] + cosines, _DEGREE, domain=[-1, 1])


@dataclass(frozen=True)
class Sphere:
    """A hard sphere, on whose surface each microphone is taken to lie.

    centre: (3,) in metres.
    top: ka at the top of the band that is heard, which is the wavenumber times the radius.
    """

    centre: np.ndarray
    top: float

    def radius(self, microphones: np.ndarray) -> float:
        """Compute the microphones' mean distance from the centre."""
        return float(np.linalg.norm(microphones - self.centre, axis=1).mean())

    def _polar(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points' directions (n, 3) and distances (n, 1) from the centre."""
        lengths = np.linalg.norm(points[:, :3] - self.centre, axis=1, keepdims=True) + 1e-300
        return (points[:, :3] - self.centre) / lengths, lengths

    def detours(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        """Compute the extra paths (events, microphones) in metres; 0 for an event without a position."""
        normals, radii = self._polar(nodes)
        directions, _ = self._polar(events)
        return np.nan_to_num(radii.T * creeping_delay(self.top)(directions @ normals.T))

    def jacobians(self, nodes: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute the detours' Jacobians by the source and by the microphone, each (events, microphones, 3)."""
        normals, radii = self._polar(nodes)
        directions, lengths = self._polar(events)
        delay = creeping_delay(self.top)
        cosines = (directions @ normals.T)[..., None]
        directions = directions[:, None]
        derivatives = delay.deriv()(cosines)
        by_source = derivatives * (normals - cosines * directions) * radii / lengths[:, None]
        return by_source, delay(cosines) * normals + derivatives * (directions - cosines * normals)
