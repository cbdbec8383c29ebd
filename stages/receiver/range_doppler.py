"""Peaks in range and speed, for each microphone in each frame of the played sound."""

import numpy as np

from ..core import in_threads, kernel
from ..range_differences import Peaks, RangeDifferencesOptions
from ..signal_processing import SHORTEST_FRAME_SECONDS, Excerpts, SignalOptions, runs_at
from .probing import probe
from .slant_stack import PIECES, UPSAMPLING, Grid, MatchedFilter, PlayedFrames
from .spectrograms import dithered, whitened

# A piece holds this many periods of the band's top, and lasts these seconds at most.
_PERIODS, _LONGEST = 120, 0.016
# Metres either side of the playback's own delay, unless the configuration asks for more.
_WIDEST = 40.0
# In standard deviations: fainter peaks are so many that no track can tell its own.
_PEAKS, _FAINTEST = 64, 2.4
# A sound that needs only every so many slopes is too short to show a speed.
_VAGUE_STRIDE = 4
_BATCH_FRAMES = 24


def find_ranges(
    excerpts: Excerpts, signal: SignalOptions, options: RangeDifferencesOptions, *, speed_of_sound: float = 343.0
) -> Peaks:
    """Peaks against the played sound. A frame's time is that of emission, so its ranges are all of one place."""
    assert excerpts.played is not None
    rate, piece = excerpts.rate, round(min(_PERIODS / signal.band[1], _LONGEST) * excerpts.rate)
    played = whitened(excerpts.played, rate, signal.band, played=True)
    audio = excerpts.audio
    heard = in_threads(lambda k: whitened(dithered(audio[k], k), rate, signal.band), range(len(audio)))
    frames, length = PlayedFrames.of(played, piece), PIECES * piece
    ends = np.minimum(frames.starts + length, len(played)) - 1
    frames = frames.only(np.abs((excerpts.seconds(ends) - excerpts.seconds(frames.starts)) * rate - length + 1) < 0.5)
    widest = max(options.max_metres or 0, _WIDEST)
    found = probe(played, heard, frames, Grid(rate, piece, speed_of_sound / rate / UPSAMPLING).over(-widest, widest))
    grid, peaks = found.grid, np.zeros((3, len(heard), len(frames.starts), _PEAKS), np.float32)

    def work(rows: slice) -> None:
        matched = MatchedFilter(played, frames.only(rows), grid, found.pulse)
        for k, channel in enumerate(heard):
            curves = matched.correlations(channel)
            curves *= found.signs[k]
            _pick_peaks(*matched.stacked(curves), *peaks[:, k, rows])

    in_threads(work, [slice(at, at + _BATCH_FRAMES) for at in range(0, len(frames.starts), _BATCH_FRAMES)])
    lags, slopes, strengths = np.ascontiguousarray(peaks.transpose(0, 2, 1, 3))
    speeds = (grid.slopes * grid.step * rate / piece).astype(np.float32)[slopes.astype(int)]
    speeds[frames.strides >= _VAGUE_STRIDE] = np.nan
    times = excerpts.seconds(frames.starts) + piece * (PIECES / 2 + frames.centres) / rate
    ranges, window = (lags + grid.first) * np.float32(grid.step), grid.step * (abs(grid.first) + grid.lags)
    # Motion does not smear these peaks, so they are as sharp as those of the shortest blind frames.
    kind = False, SHORTEST_FRAME_SECONDS
    return Peaks(ranges, strengths, times, window, found.signs < 0, *kind, runs=runs_at(excerpts, times), speeds=speeds)


@kernel
def _pick_peaks(
    heights: np.ndarray, indices: np.ndarray, lags: np.ndarray, slopes: np.ndarray, strengths: np.ndarray
) -> None:
    """The highest local maxima of heights (frames, lags), highest first, each with its slope from `indices`."""
    count = lags.shape[1]
    for frame in range(len(heights)):
        row, lag_of, slope_of, strength_of = heights[frame], lags[frame], slopes[frame], strengths[frame]
        for lag in range(1, len(row) - 1):
            left, top, right = row[lag - 1], row[lag], row[lag + 1]
            if top <= max(_FAINTEST, strength_of[count - 1]) or top <= left or top < right:
                continue
            shift = 0.5 * (left - right) / (left - 2 * top + right)
            height, place = top - 0.25 * (left - right) * shift, count - 1
            while place and strength_of[place - 1] < height:
                lag_of[place], slope_of[place] = lag_of[place - 1], slope_of[place - 1]
                strength_of[place] = strength_of[place - 1]
                place -= 1
            lag_of[place], slope_of[place], strength_of[place] = lag + shift, indices[frame, lag], height
