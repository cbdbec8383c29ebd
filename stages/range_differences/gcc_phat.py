"""Generalised cross-correlation with phase transform (GCC-PHAT) of every pair of microphones in every frame."""

import math

import numpy as np

from ..core import highest_peaks, in_threads, irfft, kernel
from ..signal_processing import Frames
from .correlation import UPSAMPLING, lag_grid
from .options import RangeDifferencesOptions
from .peaks import Peaks
from .polarity import find_inverted_channels, loudspeaker_polarity
from .stacking import NEIGHBOUR_FRAMES, SlantStack

# The samples of one pair's correlations that a thread computes at a time.
_BATCH_SAMPLES = 2**17


def find_peaks(
    frames: Frames, options: RangeDifferencesOptions | None = None, *, speed_of_sound: float = 343.0
) -> Peaks:
    """Find the highest GCC-PHAT peaks of every pair in every frame, after correcting the channels' polarities.

    If the frames have a played sound, each channel is paired with that instead.
    """
    options = options or RangeDifferencesOptions()
    count, channels, bins = frames.spectra.shape
    step, reach = lag_grid(frames, speed_of_sound, options.max_metres)
    inverted = find_inverted_channels(frames, reach)
    signs = np.where(inverted, -1, 1).astype(np.float32)[:, None]
    if frames.played is None:
        pairs = np.transpose(np.triu_indices(channels, 1)).tolist()
    else:
        pairs = [[channel, channels] for channel in range(channels)]  # the played sound is one more channel
        signs *= loudspeaker_polarity(frames, signs, reach)
    lags = np.zeros((count, len(pairs), options.peaks), np.float32)
    strengths = np.zeros_like(lags)
    margin = NEIGHBOUR_FRAMES if options.stack and not frames.separate else 0
    # Negating every other bin puts zero lag in the middle of a correlation.
    centring = (-1) ** np.arange(bins, dtype=np.float32)

    def correlate_batch(batch: slice) -> None:
        padded = slice(max(batch.start - margin, 0), batch.stop + margin)
        spectra = frames.spectra[padded] * signs
        if frames.played is not None:
            spectra = np.hstack([spectra, frames.played[padded, None]])
        cross = np.zeros((len(spectra), UPSAMPLING * (bins - 1) + 1), np.complex64)
        inner = slice(batch.start - padded.start, batch.stop - padded.start)
        stack = SlantStack.of(frames.times[padded], inner, step, reach // 2) if margin else None
        noise = np.empty(batch.stop - batch.start)
        for pair, (i, j) in enumerate(pairs):
            _cross_spectra(spectra, i, j, centring, cross)
            curves = irfft(cross)
            if stack:
                curves = stack(curves, reach)
            middle = curves.shape[1] // 2
            searched = slice(middle - reach, middle + reach + 1)
            _standard_deviations(curves, searched.start, searched.stop, noise)
            peaks = highest_peaks(curves, options.peaks, 1.0, noise=noise, within=searched)
            lags[batch, pair] = peaks.indices - reach + peaks.shifts
            strengths[batch, pair] = peaks.heights

    size = max(_BATCH_SAMPLES // (2 * UPSAMPLING * bins), 1 if frames.pooled else 8)
    in_threads(correlate_batch, [slice(first, min(first + size, count)) for first in range(0, count, size)])
    lags[strengths == 0] = 0
    return Peaks(
        differences=lags * np.float32(step),
        strengths=strengths,
        times=frames.times,
        window=reach * step,
        inverted=inverted,
        separate=frames.separate,
        taper=frames.taper,
        pooled=frames.pooled,
        runs=frames.runs,
        drifting=frames.drifting,
    )


@kernel
def _cross_spectra(spectra: np.ndarray, first: int, second: int, gains: np.ndarray, cross: np.ndarray) -> None:
    """Write two channels' cross-spectra, times `gains` (bins,), into the first bins of `cross` (frames, more bins)."""
    for frame in range(len(spectra)):
        a, b, out = spectra[frame, first], spectra[frame, second], cross[frame]
        for k in range(len(a)):
            out[k] = a[k] * b[k].conjugate() * gains[k]


@kernel
def _standard_deviations(curves: np.ndarray, start: int, stop: int, deviations: np.ndarray) -> None:
    """Write into `deviations` each curve's standard deviation about zero, over the samples from `start` to `stop`."""
    for frame in range(len(curves)):
        curve = curves[frame, start:stop]
        power = np.float32(0)
        for k in range(len(curve)):
            power += curve[k] * curve[k]
        deviations[frame] = math.sqrt(power / (len(curve) - 1))
