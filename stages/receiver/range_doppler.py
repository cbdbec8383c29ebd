"""Range-Doppler processing: peaks in range and speed, for each microphone in each frame of the played sound."""

import numpy as np

from ..core import highest_peaks, in_threads
from ..range_differences import Peaks, RangeDifferencesOptions
from ..signal_processing import SHORTEST_FRAME_SECONDS, Excerpts, SignalOptions, runs_at
from .matched_filter import FRAME_PIECES, UPSAMPLING, Grid, MatchedFilter, PlayedFrames
from .probing import probe
from .spectrograms import dither_silence, whiten

# A piece holds this many periods of the band's highest frequency.
_PIECE_PERIODS = 120
# It lasts no longer than this.
_LONGEST_PIECE_SECONDS = 0.016
# The search reaches this far on either side of the playback's own delay, unless the configuration asks for more.
_SEARCH_METRES = 40.0
# The peaks that are kept for each microphone in each frame.
_MOST_PEAKS = 64
# Fainter peaks than this are so many that no track can tell its own.
_FAINTEST_SIGMAS = 2.4
# A sound whose `PlayedFrames.strides` reaches this is too short to show a speed.
_SPEEDLESS_STRIDE = 4
# The frames that one thread filters at a time.
_BATCH_FRAMES = 24


def find_ranges(
    excerpts: Excerpts, signal: SignalOptions, options: RangeDifferencesOptions, *, speed_of_sound: float = 343.0
) -> Peaks:
    """Find peaks in each microphone's range and speed, by a matched filter for the played sound.

    A frame's time is that of emission, so all of its ranges belong to one position of the source.
    """
    assert excerpts.played is not None
    rate = excerpts.rate
    piece = round(min(_PIECE_PERIODS / signal.band[1], _LONGEST_PIECE_SECONDS) * rate)
    played = whiten(excerpts.played, rate, signal.band, played=True)
    audio = excerpts.audio
    channels = in_threads(lambda k: whiten(dither_silence(audio[k], k), rate, signal.band), range(len(audio)))
    frames = PlayedFrames.of(played, piece)
    # A frame must not span a cut between two excerpts, or run past their end.
    length = FRAME_PIECES * piece
    ends = np.minimum(frames.starts + length, len(played)) - 1
    frames = frames.only(np.abs((excerpts.seconds(ends) - excerpts.seconds(frames.starts)) * rate - length + 1) < 0.5)

    reach = max(options.max_metres or 0, _SEARCH_METRES)
    widest = Grid(rate, piece, speed_of_sound / rate / UPSAMPLING).spanning(-reach, reach)
    probed = probe(played, channels, frames, widest)
    grid = probed.grid
    shape = (len(frames.starts), len(channels), _MOST_PEAKS)
    lags = np.zeros(shape, np.float32)
    strengths = np.zeros(shape, np.float32)
    slopes = np.zeros(shape, np.int32)

    def filter_batch(batch: slice) -> None:
        matched = MatchedFilter(played, frames.only(batch), grid, probed.pulse)
        for k, channel in enumerate(channels):
            curves = matched.correlate(channel)
            curves *= probed.signs[k]
            sums, best_slopes = matched.stack(curves)
            peaks = highest_peaks(sums, _MOST_PEAKS, _FAINTEST_SIGMAS)
            lags[batch, k] = peaks.indices + peaks.shifts
            strengths[batch, k] = peaks.heights
            slopes[batch, k] = np.where(peaks.heights > 0, np.take_along_axis(best_slopes, peaks.indices, 1), 0)

    in_threads(filter_batch, [slice(first, first + _BATCH_FRAMES) for first in range(0, len(lags), _BATCH_FRAMES)])
    speeds = (grid.slopes * grid.step * rate / piece).astype(np.float32)[slopes]
    speeds[frames.strides >= _SPEEDLESS_STRIDE] = np.nan
    times = excerpts.seconds(frames.starts) + piece * (FRAME_PIECES / 2 + frames.centres) / rate
    return Peaks(
        differences=(lags + grid.first) * np.float32(grid.step),
        strengths=strengths,
        times=times,
        window=grid.step * (abs(grid.first) + grid.lags),
        inverted=probed.signs < 0,
        separate=False,
        # Motion does not smear these peaks, so they are as sharp as those of the shortest GCC-PHAT frames.
        taper=SHORTEST_FRAME_SECONDS,
        runs=runs_at(excerpts, times),
        speeds=speeds,
    )
