"""Telling broken channels from working ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import row_medians
from .audio import Faults
from .excerpts import Excerpts
from .mixes import find_mixes
from .spectral_snapshots import are_in_step, band_levels, find_open_inputs, snapshots
from .timecode import is_timecode

# The share of samples at a channel's peak value that counts as clipping. A clean signal has a handful in all.
_CLIPPED_SHARE = 2e-4
# Two channels that correlate by more than this are copies of one signal.
_COPY_CORRELATION = 0.9995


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
    """

    silent: bool = False
    clipped: float = 0.0
    invalid_samples: int = 0
    copy_of: int | None = None
    mix: bool = False
    only_noise: bool = False
    timecode: bool = False

    @property
    def usable(self) -> bool:
        """Whether the channel may be a microphone of its own."""
        return not (self.silent or self.mix or self.timecode) and self.copy_of is None


def channel_health(excerpts: Excerpts, faults: Sequence[Faults]) -> tuple[list[Health], bool]:
    """Check every channel, given the faults that were seen in reading each track.

    Returns each channel's health, and whether the levels of the usable ones plainly rise and fall together.
    """
    health = _check_waveforms(excerpts, faults)
    usable = np.flatnonzero([channel.usable for channel in health])
    if not len(usable):
        return health, False
    spectra = snapshots(excerpts.audio)
    for k in usable[find_mixes(spectra, usable)]:
        health[k] = replace(health[k], mix=True)
    levels = band_levels(spectra)[usable]
    for k in usable[find_open_inputs(levels)]:
        health[k] = replace(health[k], only_noise=True)
    return health, len(usable) > 1 and are_in_step(levels)


def _check_waveforms(excerpts: Excerpts, faults: Sequence[Faults]) -> list[Health]:
    """Find the faults that show without a spectrum: silence, clipping, invalid samples, copies and timecode."""
    products = np.zeros((len(excerpts.audio),) * 2)
    for block in np.split(excerpts.audio, len(excerpts.starts), axis=1):
        # Differences leave out offsets and hum, which distinct channels may share.
        changes = np.diff(block)
        products += changes @ changes.T
    levels = np.sqrt(np.diag(products))
    at_peak = np.concatenate([counts.at_peak for counts in faults])
    invalid = np.concatenate([counts.invalid for counts in faults])
    samples = np.concatenate([np.full(len(counts.peak), max(counts.samples, 1)) for counts in faults])
    silent = (levels <= 1e-5 * row_medians(levels)) | (at_peak == samples)
    alike = np.abs(products) > _COPY_CORRELATION * np.outer(levels, levels)
    health = []
    for k, share in enumerate(at_peak / samples):
        # A square wave is always at its peak, which is neither silence nor clipping.
        if is_timecode(excerpts.audio[k], excerpts.rate):
            health.append(Health(timecode=True))
            continue
        clipped = float(share) if share > _CLIPPED_SHARE and at_peak[k] > 20 and not silent[k] else 0.0
        originals = np.flatnonzero(alike[k, :k] & ~silent[:k])
        copy_of = int(originals[0]) if len(originals) else None
        health.append(Health(bool(silent[k]), clipped, int(invalid[k]), copy_of))
    return health
