"""Telling broken channels from working ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core import row_medians
from .ambisonics import is_b_format
from .audio import Faults
from .excerpts import Excerpts
from .mixes import find_mixes
from .spectral_snapshots import are_in_step, band_levels, find_bass_only, find_open_inputs, snapshots
from .timecode import is_timecode

# The share of samples at a channel's peak value that counts as clipping. A clean signal has a handful in all.
_CLIPPED_SHARE = 2e-4
# Two channels that correlate by more than this are copies of one signal.
_COPY_CORRELATION = 0.9995
# While most pairs correlate by more than this, the signal is electrical. Even close microphones are less alike.
_INJECTED_CORRELATION = 0.99


@dataclass(frozen=True)
class Health:
    """The faults of one channel.

    silent: whether it is constant, or 100 dB below the median channel.
    clipped: the share of its samples that are clipped.
    invalid_samples: how many of its samples were NaN, infinite or absurdly large.
    copy_of: the index of an earlier channel with the same signal.
    mix: whether it is a sum of other channels.
    only_noise: whether it holds only steady noise, as an open input does.
    timecode: whether it holds linear timecode.
    cutoff: the frequency in Hz above which it has next to nothing, if it holds only bass.
    """

    silent: bool = False
    clipped: float = 0.0
    invalid_samples: int = 0
    copy_of: int | None = None
    mix: bool = False
    only_noise: bool = False
    timecode: bool = False
    cutoff: float | None = None

    @property
    def usable(self) -> bool:
        """Whether the channel may be a microphone of its own."""
        return not (self.silent or self.mix or self.timecode) and self.copy_of is None


class RecordingHealth(NamedTuple):
    """What the audio alone shows of a recording's channels.

    channels: the faults of each.
    in_step: whether the levels of the usable ones plainly rise and fall together.
    b_format: whether they are Ambisonic B-format, and so no microphones at all.
    """

    channels: list[Health]
    in_step: bool = False
    b_format: bool = False


def channel_health(excerpts: Excerpts, faults: Sequence[Faults]) -> RecordingHealth:
    """Check every channel, given the faults that were seen in reading each track."""
    health = _check_waveforms(excerpts, faults)
    usable = np.flatnonzero([channel.usable for channel in health])
    if not len(usable):
        return RecordingHealth(health)
    spectra = snapshots(excerpts.audio)
    for k in usable[find_mixes(spectra, usable)]:
        health[k] = replace(health[k], mix=True)
    levels = band_levels(spectra)[usable]
    for k in usable[find_open_inputs(levels)]:
        health[k] = replace(health[k], only_noise=True)
    for column, cutoff in find_bass_only(spectra[usable], excerpts.rate).items():
        health[usable[column]] = replace(health[usable[column]], cutoff=cutoff)
    # Takes are joined end to end, and each joint is a step of either sign in all channels at once.
    b_format = excerpts.stays is None and is_b_format(spectra[usable])
    return RecordingHealth(health, len(usable) > 1 and are_in_step(levels), b_format)


def _check_waveforms(excerpts: Excerpts, faults: Sequence[Faults]) -> list[Health]:
    """Find the faults that show without a spectrum: silence, clipping, invalid samples, copies and timecode."""
    products = _block_products(excerpts)
    levels = np.sqrt(np.einsum("bii->i", products))
    block_correlations = _normalised(products)
    # A recorder may put the same loud tone into all channels for a while, as a slate or a calibration. A copy must
    # also match where that is absent, so every block counts alike.
    alike = np.abs(_normalised(block_correlations.sum(0))) > _COPY_CORRELATION
    injected = np.median(block_correlations, axis=(1, 2)) > _INJECTED_CORRELATION
    at_peak = np.concatenate([counts.at_peak for counts in faults])
    invalid = np.concatenate([counts.invalid for counts in faults])
    samples = np.concatenate([np.full(len(counts.peak), max(counts.samples, 1)) for counts in faults])
    silent = (levels <= 1e-5 * row_medians(levels)) | (at_peak == samples)
    health = []
    for k, share in enumerate(at_peak / samples):
        # A square wave is always at its peak, which is neither silence nor clipping.
        if is_timecode(excerpts.audio[k], excerpts.rate):
            health.append(Health(timecode=True))
            continue
        often_at_peak = share > _CLIPPED_SHARE and at_peak[k] > 20 and not silent[k]
        # A steady tone reaches its peak in every cycle, without being clipped.
        loudest_block = np.abs(excerpts.audio[k]).argmax() * len(injected) // excerpts.audio.shape[1]
        clipped = float(share) if often_at_peak and not injected[loudest_block] else 0.0
        originals = np.flatnonzero(alike[k, :k] & ~silent[:k])
        copy_of = int(originals[0]) if len(originals) else None
        health.append(Health(bool(silent[k]), clipped, int(invalid[k]), copy_of))
    return health


def _block_products(excerpts: Excerpts) -> np.ndarray:
    """Return the channels' inner products (blocks, channels, channels) in each block."""
    # Differences leave out offsets and hum, which distinct channels may share.
    changes = (np.diff(block) for block in np.split(excerpts.audio, len(excerpts.starts), axis=1))
    return np.array([block @ block.T for block in changes], float)


def _normalised(products: np.ndarray) -> np.ndarray:
    """Convert inner products (..., channels, channels) to correlations, which are 0 for a silent channel."""
    norms = np.sqrt(np.einsum("...ii->...i", products))
    return products / (norms[..., None] * norms[..., None, :] + 1e-300)
