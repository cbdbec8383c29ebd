"""Recognising Ambisonic B-format, whose channels are directional patterns at a single point."""

import numpy as np

from .spectral_snapshots import SNAPSHOT_SAMPLES

# 500 to 4000 Hz at the usual rate. Encoders give higher orders little below that, and their patterns alias above it.
_BINS = slice(SNAPSHOT_SAMPLES // 32, SNAPSHOT_SAMPLES // 4)
# The orders up to the third come first, in every convention, and are the most accurate.
_MOST_CHANNELS = 16
# With fewer snapshots, the sums that are compared may differ by chance.
_FEWEST_SNAPSHOTS = 50
# A bin under this share of the strongest may hold only the window's leakage, which is real and of either sign too.
_LEAKAGE_SHARE = 3e-4
# Spaced microphones give a ratio of about 1 or less, however close together they are.
_COINCIDENT_RATIO = 1.7


def is_b_format(snapshots: np.ndarray) -> bool:
    """Tell from spectra (channels, snapshots, bins) whether the channels are figure-of-eight patterns at one point.

    Two such channels differ by a real gain, whose sign changes with the sound's direction. Their cross-spectrum is
    therefore in phase at some times and in antiphase at others, and never in quadrature. Spaced microphones pass
    through quadrature on their way to antiphase, and crosstalk keeps its sign.
    """
    if len(snapshots) < 2 or snapshots.shape[1] < _FEWEST_SNAPSHOTS:
        return False
    # A source at ear height leaves the vertical patterns nearly silent, so most pairs may show nothing.
    return bool(np.quantile(_antiphase_ratios(snapshots[:_MOST_CHANNELS]), 0.75) > _COINCIDENT_RATIO)


def _antiphase_ratios(snapshots: np.ndarray) -> np.ndarray:
    """Return each pair's correlation in phase or in antiphase, whichever is less, over that in one quadrature."""
    magnitudes = np.abs(snapshots)
    is_sound = magnitudes > _LEAKAGE_SHARE * magnitudes.max(2, keepdims=True)
    phases = (snapshots / np.where(is_sound, magnitudes, np.inf))[..., _BINS].transpose(1, 0, 2)
    first, second = np.triu_indices(len(snapshots), 1)
    zero_lag = (phases @ phases.conj().transpose(0, 2, 1))[:, first, second]
    # Magnitudes are summed and not their squares, so that a few clicks in all channels at once count for little.
    in_phase = np.maximum(zero_lag.real, 0).sum(0)
    antiphase = np.maximum(-zero_lag.real, 0).sum(0)
    return np.minimum(in_phase, antiphase) / (np.abs(zero_lag.imag).sum(0) / 2 + 1e-30)
