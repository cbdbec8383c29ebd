"""Detecting that the sound is ultrasonic, and finding its band."""

from collections.abc import Sequence

import numpy as np

from ..core import evenly, rfft
from .audio import Track

# Sound above this counts as ultrasonic.
_ULTRASONIC_HZ = 16000.0
# The top of the default band, `SignalOptions.band`.
_USUAL_TOP_HZ = 7500.0
# No more of the recording than this is read.
_MOST_SECONDS = 12.0
# The length of the frames whose spectra are taken.
_FRAME_SAMPLES = 256
# A frequency that is this much weaker than another holds no sound to speak of, by comparison.
_MARGIN_DB = 15.0


def ultrasonic_band(tracks: Sequence[Track]) -> tuple[float, float] | None:
    """Find the band in Hz of an ultrasonic sound, from one channel; None unless the usual band holds far less."""
    track = tracks[len(tracks) // 2]
    if track.rate < 60000:
        return None
    window = np.hanning(_FRAME_SAMPLES).astype(np.float32)
    frequencies = np.fft.rfftfreq(_FRAME_SAMPLES, 1 / track.rate)
    high = frequencies > _ULTRASONIC_HZ
    low = frequencies < _USUAL_TOP_HZ
    low[:2] = False
    loudest = np.zeros(len(frequencies))
    backgrounds = []
    samples_read = 0
    for block in track.read():
        count = len(block) // _FRAME_SAMPLES
        if count > 8:
            frames = np.nan_to_num(block[: count * _FRAME_SAMPLES, -1].astype(np.float32)).reshape(count, -1)
            powers = np.abs(rfft((frames - frames.mean(1, keepdims=True)) * window)).astype(float) ** 2
            backgrounds.append(np.median(powers[evenly(count, 30)], axis=0))
            loudest = np.maximum(loudest, powers.mean(0))
        samples_read += len(block)
        if samples_read > _MOST_SECONDS * track.rate:
            break
        levels = 10 * np.log10(loudest + 1e-30)
        if backgrounds and levels[low].min() > levels[high].max() + _MARGIN_DB:
            break  # the sound is plainly audible
    if not backgrounds:
        return None
    # Calls come and go, so they stand above their own band's floor; steady sound stands above the other bands.
    floor = np.minimum(np.median(backgrounds, axis=0), np.median(loudest[low]))
    excess = 10 * np.log10((loudest + 1e-30) / (floor + 1e-6 * loudest.max() + 1e-30))
    sounding = frequencies[high & (excess > max(excess[high].max() - _MARGIN_DB, 4))]
    usual = (frequencies > 1000) & (frequencies < _USUAL_TOP_HZ)
    if len(sounding) < 4 or np.sort(excess[high])[-4] < np.median(excess[usual]) + 5:
        return None
    return float(sounding[0]), float(sounding[-1])
