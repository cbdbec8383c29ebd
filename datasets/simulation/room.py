"""Sound from a moving source in a box-shaped room: image sources with Doppler, and a diffuse tail."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import soxr

from ...stages.core import fast_length, irfft, kernel, rfft
from .furniture import BAND_CENTRES, Furniture, microphone_response
from .scene import Scene
from .sounds import shaped

_ORDER = 2
# Linear interpolation of a signal this oversampled is a good fractional delay.
_OVERSAMPLING = 4
PATH_RATE = 100
_TAIL_STARTS = 0.015
# What grass reflects, in amplitude.
_GROUND = 0.5


class Room:
    """Renders `signal`, played from `path` (n, 3) sampled at `PATH_RATE`, wherever a microphone is."""

    def __init__(
        self, size: np.ndarray, scene: Scene, signal: np.ndarray, path: np.ndarray, furniture: Furniture | None
    ) -> None:
        rate, rt60 = scene.sample_rate, scene.rt60 * (not scene.outdoors)
        self._wind = np.append(scene.wind, 0) / scene.speed_of_sound
        self._rate, self._rt60, self._speed, self._signal = rate, rt60, scene.speed_of_sound, signal
        self._path, self._furniture = path, furniture
        # The whole signal, then its bands, which shadows weaken unequally.
        shares = np.eye(len(BAND_CENTRES))[: None if furniture else 0]
        bands = [shaped(signal, rate, partial(_band, share)) for share in shares]
        self._fine = [soxr.resample(part.astype(np.float32), rate, rate * _OVERSAMPLING) for part in (signal, *bands)]
        volume, surface = size.prod(), 2 * (size * np.roll(size, 1)).sum()
        absorbed = 1 - math.exp(-0.161 * volume / (surface * rt60)) if rt60 else 1.0  # Eyring
        self._images = [
            (np.array(cell) % 2 > 0, np.multiply(cell, size), math.sqrt(1 - absorbed) ** order)
            for cell in itertools.product(range(-_ORDER, _ORDER + 1), repeat=3)
            if (order := sum(map(abs, cell))) <= (_ORDER if rt60 else 0)
        ]
        if scene.outdoors:
            self._images.append((np.array([False, False, True]), np.array([0, 0, -size[2]]), _GROUND))
        self._size = size
        # What the images leave of the diffuse field's power, relative to the direct sound at 1 m.
        self._tail_power = 16 * math.pi * (1 - absorbed) ** (_ORDER + 1) / (surface * absorbed)

    def _ways(self, position: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each way to a microphone: the signal that takes it, and its length and gain at each point of the path."""
        path, furniture = self._path, self._furniture
        for flipped, shift, gain in self._images:
            image = np.where(flipped, self._size - (position - shift), position - shift)
            lengths = np.maximum(np.linalg.norm(path - image, axis=1), 0.05)
            lengths /= 1 + (image - path) @ self._wind / lengths
            if not furniture:
                yield self._fine[0], lengths, gain / lengths
            elif shift.any():
                yield self._fine[0], lengths, gain * (0.75 + 0.25 * furniture.cosines(path, image)) / lengths
            else:
                detours, gains = furniture.direct(path, position, self._speed)
                yield from (
                    (band, lengths + detours, band_gains / lengths) for band, band_gains in zip(self._fine[1:], gains)
                )
        for lengths, gains in furniture.side_paths(path, position) if furniture else ():
            yield self._fine[0], lengths, gains

    def record(
        self, position: np.ndarray, start: float, ppm: float, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """`count` samples by a clock that starts at `start` seconds and runs `ppm` fast."""
        recorded, period = np.zeros(count, np.float32), 1 / (self._rate * (1 + 1e-6 * ppm))
        for fine, distances, gains in self._ways(position):
            # Emission times and gains on a regular grid of reception times.
            grid = np.arange(len(distances)) / PATH_RATE
            sent = np.interp(grid, grid + distances / self._speed, grid, left=-1)
            steps = start * PATH_RATE, period * PATH_RATE
            _add_delayed(fine, sent * self._rate * _OVERSAMPLING, np.interp(sent, grid, gains), *steps, recorded)
        if self._tail_power:
            t = np.arange(int((self._rt60 + _TAIL_STARTS) * self._rate) + 2) / self._rate
            response = rng.normal(size=len(t)) * 10 ** (-3 * t / self._rt60) * (t > _TAIL_STARTS)
            response *= math.sqrt(self._tail_power / (response**2).sum())
            size = fast_length(len(self._signal) + len(t))
            tail = irfft(rfft(self._signal, size) * rfft(response, size), size)
            recorded += tail[
                np.clip(np.rint((start + np.arange(count) * period) * self._rate).astype(int), 0, size - 1)
            ]
        if self._furniture:
            return shaped(recorded, self._rate, partial(microphone_response, rng=rng))
        return recorded


def _band(shares: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    return np.interp(frequencies, BAND_CENTRES, shares)


@kernel
def _add_delayed(
    signal: np.ndarray, sent: np.ndarray, gains: np.ndarray, first: float, step: float, recorded: np.ndarray
) -> None:
    for n in range(len(recorded)):
        place = first + n * step
        k = int(place)
        if 0 <= k < len(sent) - 1 and sent[k] >= 0:
            at = sent[k] + (place - k) * (sent[k + 1] - sent[k])
            i = int(at)
            if i + 1 < len(signal):
                recorded[n] += gains[k] * (signal[i] + (at - i) * (signal[i + 1] - signal[i]))
