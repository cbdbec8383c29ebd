"""Slow sweeps, of which a short frame holds only a tone."""

from collections.abc import Sequence

import numpy as np

from ..core import evenly, fast_length, rfft, running_medians

_FRAME_SECONDS = 0.032
_SHORTEST_SECONDS = 0.3
# A sweep at least triples its frequency, and holds this share of a frame's power near it.
_SPAN, _PURE = 3.0, 0.5


def find_sweeps(audio: Sequence[np.ndarray], rate: int) -> np.ndarray:
    """(n, 2) first and last samples, from a few channels; none unless they make up most of the sound."""
    length, none = 2 * fast_length(round(_FRAME_SECONDS * rate / 2)), np.zeros((0, 2), int)
    count, window = len(audio[0]) // length, np.hanning(length).astype(np.float32)
    if count < 20:
        return none
    powers = np.zeros((count, length // 2 - 3), np.float32)
    for channel in audio:
        parts = np.array_split(channel[: count * length].reshape(count, length), count // 1000 + 1)
        channel_powers = np.concatenate([np.abs(rfft(part * window)[:, 3:-1]) ** 2 for part in parts])
        powers += channel_powers / (channel_powers.mean() + 1e-30)
    # Steady noise is taken off, and each band is measured against its own loudest moments.
    powers = np.maximum(powers - 2 * np.median(powers[evenly(count, 100)], axis=0), 0)
    powers /= np.sqrt(powers.mean(0) + 1e-3 * powers.mean() + 1e-30)
    bins, pitch, total = np.arange(powers.shape[1]) + 3, powers.argmax(1) + 3, powers.sum(1)
    near = np.abs(bins - pitch[:, None]) < 2.5 + 0.2 * pitch[:, None]
    loud = total > 0.02 * np.quantile(total, 0.9)
    rows = np.flatnonzero(loud & ((powers * near).sum(1) > _PURE * total))
    if len(rows) < max(0.5 * loud.sum(), 10):
        return none
    octaves = np.log2(running_medians(pitch[rows, None].astype(float), 1)[:, 0])
    octaves *= 1 if (np.diff(octaves) > 0).sum() >= (np.diff(octaves) < 0).sum() else -1
    breaks = np.flatnonzero((np.diff(octaves) < -1) | (np.diff(rows) * _FRAME_SECONDS > 0.4)) + 1
    sweeps = [
        (run[0], run[-1] + 1)
        for run, track in zip(np.split(rows, breaks), np.split(octaves, breaks))
        if len(run) * _FRAME_SECONDS > _SHORTEST_SECONDS
        and track[-3:].max() - track[:3].min() > np.log2(_SPAN)
        and np.mean(np.maximum.accumulate(track) - track < 0.15) > 0.75
        and np.diff(track).max() < 0.4 * np.ptp(track)
    ]
    return length * np.array(sweeps) if sum(b - a for a, b in sweeps) > 0.5 * loud.sum() else none
