"""Sounds to play through a loudspeaker."""

import math

import numpy as np


def exponential_sweep(seconds: float, rate: int, low: float, high: float) -> np.ndarray:
    """From `low` to `high` Hz at unit amplitude, faded in and out so that it does not click."""
    times, growth = np.arange(round(seconds * rate)) / rate, math.log(high / low) / seconds
    return np.sin(2 * np.pi * low * np.expm1(growth * times) / growth) * _fades(len(times), round(0.02 * rate))


def _fades(count: int, length: int) -> np.ndarray:
    return np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / length, 1)) ** 2
