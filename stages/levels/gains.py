"""Fitting the channels' levels to the source's level x gain x (1 / r^2 + one diffuse term)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import MAD_TO_SIGMA, evenly, fast_length, in_threads, ranges, rfft, row_medians, typical
from ..fitting import Fit
from ..signal_processing import Excerpts, band_mask

# Below this band a room's modes set the level, and above it the source's and the microphones' directivities do.
_BAND_HZ = (400.0, 2500.0)
# A level is taken over this time. It holds a room's early echoes, and a walker goes only a hand's width in it.
_WINDOW_SECONDS = 0.128
# Levels are taken in so many windows, and the louder half is used.
_WINDOWS = 300
# The diffuse terms that are tried, as the distances at which it equals the direct sound, over the typical distance.
_CRITICAL_DISTANCES = np.geomspace(0.1, 30, 16)
# A loudspeaker is no point from nearer than this, in metres.
_NEAREST_METRES = 0.2
# Surfaces near a microphone change its level from all directions alike, which no residual shows. With this many dB
# for that, the error bars matched the errors in 19 simulated furnished rooms.
_SURROUNDINGS_DB = 0.5


class Gains(NamedTuple):
    """Each channel's level (channels,) over the median one, and its standard error, in dB. NaN if not measured."""

    decibels: np.ndarray
    sigmas: np.ndarray


def gain_band(heard: tuple[float, float]) -> tuple[float, float]:
    """Choose the band for the levels: the usual one, unless less than an octave of it is in the band that was heard."""
    low, high = max(heard[0], _BAND_HZ[0]), min(heard[1], _BAND_HZ[1])
    return (low, high) if high >= 2 * low else heard


def estimate_gains(
    excerpts: Excerpts, fit: Fit, band: tuple[float, float], speed_of_sound: float, reach: float = 0.0
) -> Gains:
    """Estimate the gains from the levels at the events that a fit has placed.

    excerpts: with a channel for each of the fit's microphones.
    reach: the seconds on either side of an event for which the source stays there.
    """
    rows = np.flatnonzero(fit.inliers.any(1))
    times = fit.model.arrivals.times
    assert times is not None
    steps = int(reach / _WINDOW_SECONDS)
    offsets = _WINDOW_SECONDS * np.arange(-steps, steps + 1)
    events, parts = np.divmod(evenly(len(rows) * len(offsets), _WINDOWS), len(offsets))
    rows = rows[events]
    distances = np.maximum(ranges(fit.events[rows, :3], fit.microphones), _NEAREST_METRES)
    lags = (distances - np.median(distances, axis=1, keepdims=True)) / speed_of_sound
    levels = _band_levels(excerpts, (times[rows] + offsets[parts])[:, None] + lags, band)
    loudness = row_medians(levels - row_medians(levels.T))  # which no gain changes
    loud = loudness >= row_medians(loudness)
    # Where the direct sound has no arrival, something is in its way.
    levels, distances, regions = (
        np.where(fit.inliers[rows], levels, np.nan)[loud],
        distances[loud],
        fit.regions[rows][loud],
    )

    typical_distance = float(np.median(distances))
    falls = [10 * np.log10(distances**-2 + (share * typical_distance) ** -2) for share in _CRITICAL_DISTANCES]
    gains, residuals = min(
        (_two_way_fit(levels - fall) for fall in falls), key=lambda fitted: np.nanmean(np.abs(fitted[1]))
    )
    # Events from one part of the room share their errors, so each part counts once.
    by_region = np.array([row_medians(residuals[regions == region].T) for region in np.unique(regions)])
    variances = (MAD_TO_SIGMA * row_medians(np.abs(by_region.T))) ** 2 / np.isfinite(by_region).sum(0).clip(1)
    return Gains(gains - row_medians(gains), np.sqrt(variances + _SURROUNDINGS_DB**2))


def _band_levels(excerpts: Excerpts, times: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """Measure the level in dB within a band, in a window round each of these times (windows, channels)."""
    length = fast_length(round(_WINDOW_SECONDS * excerpts.rate))
    starts = (excerpts.samples(times) - length // 2).clip(0, excerpts.audio.shape[1] - length)
    window, bins = np.hanning(length).astype(np.float32), np.flatnonzero(band_mask(length, excerpts.rate, band))

    def powers_of(channel: int) -> np.ndarray:
        spectra = rfft(sliding_window_view(excerpts.audio[channel], length)[starts[:, channel]] * window)
        return (np.abs(spectra[:, bins]) ** 2).sum(1)

    powers = np.transpose(in_threads(powers_of, range(len(excerpts.audio))))
    return 10 * np.log10(np.where(powers > 0, powers, np.nan), dtype=float)


def _two_way_fit(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split levels (events, channels) into an event's term plus a channel's, under Huber's loss.

    Returns the channels' terms, and the residuals.
    """
    present = np.isfinite(levels)
    gains = row_medians(levels.T)
    residuals = levels - gains - row_medians(levels - gains)[:, None]
    limit = 2 * typical(residuals)
    for _ in range(8):
        steps = np.nansum(residuals.clip(-limit, limit), 0) / present.sum(0).clip(1)
        gains, residuals = gains + steps, residuals - steps
        residuals -= (np.nansum(residuals.clip(-limit, limit), 1) / present.sum(1).clip(1))[:, None]
    return gains, residuals
