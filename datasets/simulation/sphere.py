"""Simulate the impulse responses of capsules on a rigid sphere."""

import numpy as np

from ...stages.fitting import surface_pressure

# The length of a response, and when its direct sound reaches the sphere.
_SAMPLES = 2048
_LATENCY_SECONDS = 0.004
# How many echoes come from random directions.
_ECHOES = 8


def sphere_responses(
    capsules: np.ndarray, direction: np.ndarray, rng: np.random.Generator, *, top: float = 7000.0, rate: int = 16000
) -> np.ndarray:
    """Simulate the responses (samples, capsules) to a far source, with echoes.

    capsules: (n, 3) in metres, on a sphere round the origin.
    direction: (3,) towards the source.
    top: the frequency in Hz at which the source falls off.
    """
    frequencies = np.fft.rfftfreq(_SAMPLES, 1 / rate)[1:]
    radii = np.linalg.norm(capsules, axis=1)
    directions = np.vstack([direction, rng.normal(size=(_ECHOES, 3))])
    cosines = directions @ capsules.T / np.outer(np.linalg.norm(directions, axis=1), radii)
    lags = np.append(0, rng.uniform(0.002, 0.03, _ECHOES))
    amplitudes = np.append(1, 0.5 * np.exp(-lags[1:] / 0.02))
    waves = amplitudes * np.exp(-2j * np.pi * np.outer(frequencies, lags + _LATENCY_SECONDS))
    pressures = surface_pressure(cosines.ravel(), 2 * np.pi * frequencies * radii.mean() / 343)
    spectra = np.einsum("wcf,fw->fc", pressures.reshape(*cosines.shape, -1), waves)
    return np.fft.irfft(np.pad(spectra * np.exp(-((frequencies[:, None] / top) ** 8)), ((1, 0), (0, 0))), axis=0)
