"""Sound from a moving source in a box-shaped room: image sources with Doppler, and a diffuse tail."""

import itertools
import math

import numpy as np
import soxr
from scipy import fft

from ..stages.core import kernel

_ORDER = 2
# Linear interpolation of a signal this oversampled is a good fractional delay.
_OVERSAMPLING = 4
PATH_RATE = 100
_TAIL_STARTS = 0.015


class Room:
    """Renders `signal` (at `rate` Hz), played from `path` (n, 3) sampled at `PATH_RATE`, wherever a microphone is."""

    def __init__(
        self, size: np.ndarray, rt60: float, speed_of_sound: float, signal: np.ndarray, rate: int, path: np.ndarray
    ) -> None:
        self._rate, self._rt60, self._speed, self._signal = rate, rt60, speed_of_sound, signal
        self._fine = soxr.resample(signal.astype(np.float32), rate, rate * _OVERSAMPLING)
        volume, surface = size.prod(), 2 * (size * np.roll(size, 1)).sum()
        absorbed = 1 - math.exp(-0.161 * volume / (surface * rt60)) if rt60 else 1.0  # Eyring
        self._images = [
            (np.where(np.array(cell) % 2, size - path, path) + cell * size, math.sqrt(1 - absorbed) ** order)
            for cell in itertools.product(range(-_ORDER, _ORDER + 1), repeat=3)
            if (order := sum(map(abs, cell))) <= (_ORDER if rt60 else 0)
        ]
        # What the images leave of the diffuse field's power, relative to the direct sound at 1 m.
        self._tail_power = 16 * math.pi * (1 - absorbed) ** (_ORDER + 1) / (surface * absorbed)

    def record(
        self, position: np.ndarray, start: float, ppm: float, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """`count` samples by a clock that starts at `start` seconds and runs `ppm` fast."""
        heard, period = np.zeros(count, np.float32), 1 / (self._rate * (1 + 1e-6 * ppm))
        for path, gain in self._images:
            distances = np.maximum(np.linalg.norm(path - position, axis=1), 0.05)
            # Emission times and gains on a regular grid of reception times.
            grid = np.arange(len(path)) / PATH_RATE
            sent = np.interp(grid, grid + distances / self._speed, grid, left=-1)
            gains = gain / np.interp(sent, grid, distances)
            steps = start * PATH_RATE, period * PATH_RATE
            _add_delayed(self._fine, sent * self._rate * _OVERSAMPLING, gains, *steps, heard)
        if self._tail_power:
            t = np.arange(int((self._rt60 + _TAIL_STARTS) * self._rate) + 2) / self._rate
            response = rng.normal(size=len(t)) * 10 ** (-3 * t / self._rt60) * (t > _TAIL_STARTS)
            response *= math.sqrt(self._tail_power / (response**2).sum())
            size = fft.next_fast_len(len(self._signal) + len(t), real=True)
            tail = fft.irfft(fft.rfft(self._signal, size) * fft.rfft(response, size), size)
            heard += tail[np.minimum(np.rint((start + np.arange(count) * period) * self._rate).astype(int), size - 1)]
        return heard


@kernel
def _add_delayed(
    signal: np.ndarray, sent: np.ndarray, gains: np.ndarray, first: float, step: float, heard: np.ndarray
) -> None:
    for n in range(len(heard)):
        place = first + n * step
        k = int(place)
        if k + 1 < len(sent) and sent[k] >= 0:
            at = sent[k] + (place - k) * (sent[k + 1] - sent[k])
            i = int(at)
            if i + 1 < len(signal):
                heard[n] += gains[k] * (signal[i] + (at - i) * (signal[i + 1] - signal[i]))
