"""Detecting slow sine sweeps, of which a short frame would hold only a tone."""

from collections.abc import Sequence

import numpy as np

from ..core import evenly, fast_length, rfft, running_medians

# The length of the frames in which the sweep's frequency is tracked.
_FRAME_SECONDS = 0.032
# A slow sweep lasts longer than this.
_SHORTEST_SWEEP_SECONDS = 0.3
# It changes its frequency by more than this factor.
_LEAST_FREQUENCY_RATIO = 3.0
# More than this share of a frame's power lies near its frequency.
_TONAL_SHARE = 0.5


def find_sweeps(audio: Sequence[np.ndarray], rate: int) -> np.ndarray:
    """Find slow sweeps, rising or falling, by tracking the strongest frequency of a few channels.

    Returns the first and last sample (n, 2) of each. There are none unless they make up most of the sound.
    """
    length = 2 * fast_length(round(_FRAME_SECONDS * rate / 2))
    no_sweeps = np.zeros((0, 2), int)
    if len(audio[0]) // length < 20:
        return no_sweeps
    bins = np.arange(3, length // 2)
    powers = _spectrogram(audio, length)
    pitch = bins[powers.argmax(1)]
    total = powers.sum(1)
    near_pitch = np.abs(bins - pitch[:, None]) < 2.5 + 0.2 * pitch[:, None]
    loud = total > 0.02 * np.quantile(total, 0.9)
    tonal = np.flatnonzero(loud & ((powers * near_pitch).sum(1) > _TONAL_SHARE * total))
    if len(tonal) < max(0.5 * loud.sum(), 10):
        return no_sweeps
    octaves = np.log2(running_medians(pitch[tonal, None].astype(float), 1)[:, 0])
    if (np.diff(octaves) > 0).sum() < (np.diff(octaves) < 0).sum():
        octaves = -octaves  # falling sweeps are treated as rising ones
    # A new sweep begins where the frequency jumps back, or after a pause.
    breaks = np.flatnonzero((np.diff(octaves) < -1) | (np.diff(tonal) * _FRAME_SECONDS > 0.4)) + 1
    sweeps = [
        (frames[0], frames[-1] + 1)
        for frames, contour in zip(np.split(tonal, breaks), np.split(octaves, breaks))
        if _is_sweep(contour)
    ]
    if sum(last - first for first, last in sweeps) <= 0.5 * loud.sum():
        return no_sweeps
    return length * np.array(sweeps)


def _spectrogram(audio: Sequence[np.ndarray], length: int) -> np.ndarray:
    """Return the channels' summed power (frames, bins) above steady noise, without the first three bins or the last."""
    count = len(audio[0]) // length
    window = np.hanning(length).astype(np.float32)
    powers = np.zeros((count, length // 2 - 3), np.float32)
    for channel in audio:
        batches = np.array_split(channel[: count * length].reshape(count, length), count // 1000 + 1)
        channel_powers = np.concatenate([np.abs(rfft(batch * window)[:, 3:-1]) ** 2 for batch in batches])
        powers += channel_powers / (channel_powers.mean() + 1e-30)
    powers = np.maximum(powers - 2 * np.median(powers[evenly(count, 100)], axis=0), 0)
    # Partly even out the bins, so that a loud band does not hide a faint one.
    powers /= np.sqrt(powers.mean(0) + 1e-3 * powers.mean() + 1e-30)
    return powers


def _is_sweep(octaves: np.ndarray) -> bool:
    """Tell whether a frequency, in octaves for each frame, rises for long, far, steadily and without a leap."""
    return bool(
        len(octaves) * _FRAME_SECONDS > _SHORTEST_SWEEP_SECONDS
        and octaves[-3:].max() - octaves[:3].min() > np.log2(_LEAST_FREQUENCY_RATIO)
        and np.mean(np.maximum.accumulate(octaves) - octaves < 0.15) > 0.75
        and np.diff(octaves).max() < 0.4 * np.ptp(octaves)
    )
