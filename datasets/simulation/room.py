"""Render a moving source in a shoebox room, by image sources with Doppler shift and a diffuse tail."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import soxr

from ...stages.core import fast_length, irfft, kernel, rfft
from .furniture import BAND_CENTRES, Furniture, microphone_response
from .scene import Scene
from .sounds import apply_filter

# The most reflections of an image source. Later sound is left to the diffuse tail.
_ORDER = 2
# Linear interpolation of a signal this oversampled is a good fractional delay.
_OVERSAMPLING = 4
# In Hz: how often the source's position is sampled.
PATH_RATE = 100
# The diffuse tail begins so long after a sound is emitted.
_TAIL_START_SECONDS = 0.015
# The reflection coefficient of grass, in amplitude.
_GROUND_REFLECTION = 0.5


class Room:
    """A room with a sounding source in it, which can be recorded at any position.

    size: (3,) in metres.
    signal: (samples,) what the source emits.
    path: (n, 3) its positions, sampled at `PATH_RATE`.
    """

    def __init__(
        self, size: np.ndarray, scene: Scene, signal: np.ndarray, path: np.ndarray, furniture: Furniture | None
    ) -> None:
        rate = scene.sample_rate
        rt60 = 0.0 if scene.outdoors else scene.rt60
        self._wind = np.append(scene.wind, 0) / scene.speed_of_sound
        self._rate = rate
        self._rt60 = rt60
        self._speed = scene.speed_of_sound
        self._signal = signal
        self._path = path
        self._furniture = furniture
        # The whole signal, then its bands, which shadows weaken unequally.
        bands = []
        if furniture:
            bands = [apply_filter(signal, rate, partial(_band_gain, gains)) for gains in np.eye(len(BAND_CENTRES))]
        self._whole, *self._bands = (
            soxr.resample(part.astype(np.float32), rate, rate * _OVERSAMPLING) for part in (signal, *bands)
        )
        volume = size.prod()
        surface = 2 * (size * np.roll(size, 1)).sum()
        absorbed = 1 - math.exp(-0.161 * volume / (surface * rt60)) if rt60 else 1.0  # Eyring
        # For each image: along which axes it is mirrored, its shift, and its gain.
        self._images = [
            (np.array(cell) % 2 > 0, np.multiply(cell, size), math.sqrt(1 - absorbed) ** order)
            for cell in itertools.product(range(-_ORDER, _ORDER + 1), repeat=3)
            if (order := sum(map(abs, cell))) <= (_ORDER if rt60 else 0)
        ]
        if scene.outdoors:
            self._images.append((np.array([False, False, True]), np.array([0, 0, -size[2]]), _GROUND_REFLECTION))
        self._size = size
        # What the images leave of the diffuse field's power, relative to the direct sound at 1 m.
        self._tail_power = 16 * math.pi * (1 - absorbed) ** (_ORDER + 1) / (surface * absorbed)

    def _rays(self, position: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield each ray to a microphone: its oversampled signal, and its length and gain along the source's path."""
        path, furniture = self._path, self._furniture
        for flipped, shift, gain in self._images:
            image = np.where(flipped, self._size - (position - shift), position - shift)
            lengths = np.maximum(np.linalg.norm(path - image, axis=1), 0.05)
            lengths /= 1 + (image - path) @ self._wind / lengths
            if not furniture:
                yield self._whole, lengths, gain / lengths
            elif shift.any():  # a reflection of a source that is louder towards its front
                yield self._whole, lengths, gain * (0.75 + 0.25 * furniture.cosines(path, image)) / lengths
            else:  # the direct sound, which may be shadowed
                detours, gains = furniture.direct(path, position, self._speed)
                for band, band_gains in zip(self._bands, gains):
                    yield band, lengths + detours, band_gains / lengths
        if furniture:
            for lengths, gains in furniture.side_paths(path, position):
                yield self._whole, lengths, gains

    def record(
        self, position: np.ndarray, start: float, ppm: float, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Record `count` samples at a position, by a clock that starts at `start` seconds and runs `ppm` fast."""
        recorded = np.zeros(count, np.float32)
        period = 1 / (self._rate * (1 + 1e-6 * ppm))
        for signal, distances, gains in self._rays(position):
            # Emission times and gains on a regular grid of reception times.
            grid = np.arange(len(distances)) / PATH_RATE
            emitted = np.interp(grid, grid + distances / self._speed, grid, left=-1)
            steps = start * PATH_RATE, period * PATH_RATE
            _add_delayed(
                signal, emitted * self._rate * _OVERSAMPLING, np.interp(emitted, grid, gains), *steps, recorded
            )
        if self._tail_power:
            t = np.arange(int((self._rt60 + _TAIL_START_SECONDS) * self._rate) + 2) / self._rate
            response = rng.normal(size=len(t)) * 10 ** (-3 * t / self._rt60) * (t > _TAIL_START_SECONDS)
            response *= math.sqrt(self._tail_power / (response**2).sum())
            size = fast_length(len(self._signal) + len(t))
            tail = irfft(rfft(self._signal, size) * rfft(response, size), size)
            recorded += tail[
                np.clip(np.rint((start + np.arange(count) * period) * self._rate).astype(int), 0, size - 1)
            ]
        if self._furniture:
            return apply_filter(recorded, self._rate, partial(microphone_response, rng=rng))
        return recorded


def _band_gain(gains: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Interpolate gains, which are given at `BAND_CENTRES`, to these frequencies."""
    return np.interp(frequencies, BAND_CENTRES, gains)


@kernel
def _add_delayed(
    signal: np.ndarray, emitted: np.ndarray, gains: np.ndarray, first: float, step: float, recorded: np.ndarray
) -> None:
    """Add a signal to `recorded` with a time-varying delay, by linear interpolation.

    emitted: for each point of a grid of reception times, the sample of `signal` that arrives then; negative if none.
    gains: on the same grid.
    first, step: where on that grid the first recorded sample lies, and how far each further one moves on.
    """
    for n in range(len(recorded)):
        place = first + n * step
        k = int(place)
        if 0 <= k < len(emitted) - 1 and emitted[k] >= 0:
            at = emitted[k] + (place - k) * (emitted[k + 1] - emitted[k])
            i = int(at)
            if i + 1 < len(signal):
                recorded[n] += gains[k] * (signal[i] + (at - i) * (signal[i + 1] - signal[i]))
