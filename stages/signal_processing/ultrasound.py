"""Noticing that the sound lies above what people hear."""

from collections.abc import Sequence

import numpy as np

from ..core import evenly, rfft
from .audio import Track

_AUDIBLE, _USUAL_TOP = 16000.0, 7500.0
_SECONDS, _LENGTH = 12.0, 256
# In dB, by how much a band's loud moments must stand above the quietest band.
_SOUNDING = 15.0


def ultrasonic_band(tracks: Sequence[Track]) -> tuple[float, float] | None:
    """The band in Hz that holds the sound, if the usual one holds far less of it."""
    track = tracks[len(tracks) // 2]
    if track.rate < 60000:
        return None
    loudest, quiet, read = np.zeros(_LENGTH // 2 + 1), [], 0
    window, frequencies = np.hanning(_LENGTH).astype(np.float32), np.fft.rfftfreq(_LENGTH, 1 / track.rate)
    for block in track.read():
        if (count := len(block) // _LENGTH) > 8:
            frames = np.nan_to_num(block[: count * _LENGTH, -1].astype(np.float32)).reshape(count, _LENGTH)
            powers = np.abs(rfft((frames - frames.mean(1, keepdims=True)) * window)).astype(float) ** 2
            quiet.append(np.median(powers[evenly(count, 30)], axis=0))
            loudest = np.maximum(loudest, powers.mean(0))
        read += len(block)
        levels = 10 * np.log10(loudest + 1e-30)
        if read > _SECONDS * track.rate or (
            quiet and levels[2:][frequencies[2:] < _USUAL_TOP].min() > levels[frequencies > _AUDIBLE].max() + _SOUNDING
        ):
            break
    if not quiet:
        return None
    # Calls come and go, so they stand above their own band's floor; steady sound stands above the other bands.
    floor = np.minimum(np.median(quiet, axis=0), np.median(loudest[2:][frequencies[2:] < _USUAL_TOP]))
    excess = 10 * np.log10((loudest + 1e-30) / (floor + 1e-6 * loudest.max() + 1e-30))
    high, usual = frequencies > _AUDIBLE, (frequencies > 1000) & (frequencies < _USUAL_TOP)
    sounding = frequencies[high & (excess > max(excess[high].max() - _SOUNDING, 4))]
    if len(sounding) < 4 or np.sort(excess[high])[-4] < np.median(excess[usual]) + 5:
        return None
    return float(sounding[0]), float(sounding[-1])
