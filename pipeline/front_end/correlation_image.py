"""The picture of one pair's correlation over time, which the report shows so that people can judge a run."""

from dataclasses import dataclass

import numpy as np

from ...stages.core import Arrivals, evenly, in_threads, row_medians
from ...stages.range_differences import Peaks, correlations, lag_grid
from ...stages.signal_processing import Frames

# The most pixels in each direction.
_WIDTH = 900
_HEIGHT = 320


@dataclass(frozen=True)
class CorrelationImage:
    """A grey-scale picture of a correlation over time.

    pair: indices of input channels. Without a second, the first is correlated with the played sound.
    times: (width,) in seconds.
    differences: (height,) the range differences, in metres.
    levels: (height, width), from 0 to 255.
    """

    pair: tuple[int, ...]
    times: np.ndarray
    differences: np.ndarray
    levels: np.ndarray


def correlation_image(
    frames: Frames, peaks: Peaks, arrivals: Arrivals, channels: np.ndarray, speed_of_sound: float
) -> CorrelationImage | None:
    """Draw the GCC-PHAT of a pair that is often matched, and whose range difference varies much.

    channels: the index in the input of each column of the arrivals.
    """
    if len(frames.times) < 2 or frames.length > 2**18:
        return None
    rows = evenly(len(frames.times), _WIDTH)
    i, j = _clearest_pair(arrivals.values[rows[::4]])
    step, reach = lag_grid(frames, speed_of_sound, peaks.window)
    edges = np.arange(0, 2 * reach + 1, (2 * reach + 1) // _HEIGHT + 1)

    def draw(frame_numbers: np.ndarray) -> np.ndarray:
        image = correlations(frames.spectra[frame_numbers, i], frames.spectra[frame_numbers, j], reach)
        if peaks.inverted[i] != peaks.inverted[j]:
            image *= -1
        # Each pixel shows the highest of its lags, from 1 to 6 standard deviations.
        highest = np.maximum.reduceat(np.ascontiguousarray(image.T), edges) / (image.std(1) + 1e-20)
        return np.clip((highest - 1) * 255 / 5, 0, 255).astype(np.uint8)

    levels = np.hstack(in_threads(draw, np.array_split(rows, min(len(rows), 8))))
    centres = (edges + (edges[1] - 1) / 2 - reach) * step
    return CorrelationImage((int(channels[i]), int(channels[j])), frames.times[rows], centres, levels)


def range_image(peaks: Peaks, arrivals: Arrivals, channels: np.ndarray) -> CorrelationImage | None:
    """Draw the peaks against a played sound, at the microphone that has the most arrivals."""
    if len(peaks.times) < 2:
        return None
    rows = evenly(len(peaks.times), _WIDTH)
    column = int(np.isfinite(arrivals.values).sum(0).argmax())
    distances = peaks.differences[rows, column] + peaks.window
    strengths = peaks.strengths[rows, column]
    edges = np.histogram_bin_edges(distances[strengths > 0], _HEIGHT)
    pixels = np.searchsorted(edges[1:-1], distances), np.arange(len(rows))[:, None]
    levels = np.zeros((_HEIGHT, len(rows)))
    np.maximum.at(levels, pixels, (strengths - 3) * 255 / 7)  # strengths from 3 to 10
    centres = (edges[1:] + edges[:-1]) / 2
    return CorrelationImage((int(channels[column]),), peaks.times[rows], centres, levels.clip(0, 255).astype(np.uint8))


def _clearest_pair(values: np.ndarray) -> tuple[int, int]:
    """Choose two columns of the arrivals (events, microphones), by their matches and the spread of their difference."""
    first, second = np.triu_indices(values.shape[1], 1)
    differences = (values[:, first] - values[:, second]).T
    spreads = np.nan_to_num(row_medians(np.abs(differences - row_medians(differences)[:, None])))
    best = int((spreads * np.isfinite(differences).sum(1) ** 2).argmax())
    return first[best], second[best]
