"""The correlation of one pair over time, by which people judge a run."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import Arrivals, evenly, in_threads, row_medians
from ...stages.range_differences import Peaks, correlations, lag_grid
from ...stages.signal_processing import Frames

_WIDTH, _HEIGHT = 900, 320


@dataclass(frozen=True)
class CorrelationImage:
    """levels: (differences, times), 0 to 255. Metres and seconds.

    pair: indices of input channels. Without a second, the first is against the played sound.
    """

    pair: tuple[int, ...]
    times: np.ndarray
    differences: np.ndarray
    levels: np.ndarray


def correlation_image(
    frames: Frames, peaks: Peaks, arrivals: Arrivals, channels: np.ndarray, speed_of_sound: float
) -> CorrelationImage | None:
    """Of a pair that is often matched and whose range difference varies much."""
    if len(frames.times) < 2 or frames.length > 2**18:
        return None
    rows = evenly(len(frames.times), _WIDTH)
    first, second = np.triu_indices(len(channels), 1)
    tracks = (arrivals.values[rows[::4]][:, first] - arrivals.values[rows[::4]][:, second]).T
    sway = np.nan_to_num(row_medians(np.abs(tracks - row_medians(tracks)[:, None])))
    best = int((sway * np.isfinite(tracks).sum(1) ** 2).argmax())
    i, j = first[best], second[best]
    step, reach = lag_grid(frames, speed_of_sound, peaks.window)
    edges = np.arange(0, 2 * reach + 1, (2 * reach + 1) // _HEIGHT + 1)

    def columns(some: np.ndarray) -> np.ndarray:
        image = correlations(frames.spectra[some, i], frames.spectra[some, j], reach)
        image *= -1 if peaks.inverted[i] != peaks.inverted[j] else 1
        pooled = np.maximum.reduceat(np.ascontiguousarray(image.T), edges) / (image.std(1) + 1e-20)
        return np.clip((pooled - 1) * 255 / 5, 0, 255).astype(np.uint8)

    levels = np.hstack(in_threads(columns, np.array_split(rows, min(len(rows), 8))))
    centres = (edges + (edges[1] - 1) / 2 - reach) * step
    return CorrelationImage((int(channels[i]), int(channels[j])), frames.times[rows], centres, levels)


def range_image(peaks: Peaks, arrivals: Arrivals, channels: np.ndarray) -> CorrelationImage | None:
    """The peaks against a played sound, at the microphone that was followed best."""
    if len(peaks.times) < 2:
        return None
    rows, best = evenly(len(peaks.times), _WIDTH), int(np.isfinite(arrivals.values).sum(0).argmax())
    places, strengths = peaks.differences[rows, best] + peaks.window, peaks.strengths[rows, best]
    edges = np.histogram_bin_edges(places[strengths > 0], _HEIGHT)
    levels, cells = np.zeros((_HEIGHT, len(rows))), np.searchsorted(edges[1:-1], places)
    np.maximum.at(levels, (cells, np.arange(len(rows))[:, None]), (strengths - 3) * 255 / 7)
    centres = (edges[1:] + edges[:-1]) / 2
    return CorrelationImage((int(channels[best]),), peaks.times[rows], centres, levels.clip(0, 255).astype(np.uint8))
