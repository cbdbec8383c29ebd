"""Impulse responses of capsules on a hard sphere."""

import numpy as np

from ...stages.fitting import surface_pressure

_LENGTH, _LATENCY = 2048, 0.004
_ECHOES = 8


def sphere_responses(
    capsules: np.ndarray, direction: np.ndarray, rng: np.random.Generator, *, top: float = 7000.0, rate: int = 16000
) -> np.ndarray:
    """(samples, capsules) for capsules (n, 3) round the origin, and a far source in `direction` (3,), with echoes.

    top: in Hz, where the source falls off.
    """
    frequencies, radii = np.fft.rfftfreq(_LENGTH, 1 / rate)[1:], np.linalg.norm(capsules, axis=1)
    ways = np.vstack([direction, rng.normal(size=(_ECHOES, 3))])
    cosines = ways @ capsules.T / np.outer(np.linalg.norm(ways, axis=1), radii)
    lags = np.append(0, rng.uniform(0.002, 0.03, _ECHOES))
    waves = np.append(1, 0.5 * np.exp(-lags[1:] / 0.02)) * np.exp(-2j * np.pi * np.outer(frequencies, lags + _LATENCY))
    pressures = surface_pressure(cosines.ravel(), 2 * np.pi * frequencies * radii.mean() / 343)
    spectra = np.einsum("wcf,fw->fc", pressures.reshape(*cosines.shape, -1), waves)
    return np.fft.irfft(np.pad(spectra * np.exp(-((frequencies[:, None] / top) ** 8)), ((1, 0), (0, 0))), axis=0)
