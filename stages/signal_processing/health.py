"""Telling broken channels from working ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import row_medians
from .audio import Faults
from .excerpts import Excerpts
from .mixes import find_mixes
from .moments import band_levels, in_step, only_noise, snapshots
from .timecode import is_timecode

# The share of samples at a channel's peak value that counts as clipping. A clean signal has a handful in all.
_CLIPPED_SHARE = 2e-4
_COPY_CORRELATION = 0.9995


@dataclass(frozen=True)
class Health:
    """What reading showed of one channel. clipped is a share of its samples; copy_of is a channel's index."""

    silent: bool = False
    clipped: float = 0.0
    invalid_samples: int = 0
    copy_of: int | None = None
    mix: bool = False
    only_noise: bool = False
    timecode: bool = False

    @property
    def usable(self) -> bool:
        return not (self.silent or self.mix or self.timecode) and self.copy_of is None


def channel_health(excerpts: Excerpts, faults: Sequence[Faults]) -> tuple[list[Health], bool]:
    """Each channel's; and whether the usable ones are plainly in step."""
    products = np.zeros((len(excerpts.audio),) * 2)
    for block in np.split(excerpts.audio, len(excerpts.starts), axis=1):
        # Differences leave out offsets and hum, which distinct channels may share.
        changes = np.diff(block)
        products += changes @ changes.T
    levels = np.sqrt(np.diag(products))
    peaks, at_peak, invalid = (
        np.concatenate([getattr(counts, name) for counts in faults]) for name in ("peak", "at_peak", "invalid")
    )
    samples = np.concatenate([np.full(len(counts.peak), max(counts.samples, 1)) for counts in faults])
    silent = (levels <= 1e-5 * row_medians(levels)) | (at_peak == samples)
    alike = np.abs(products) > _COPY_CORRELATION * np.outer(levels, levels)
    spectra, health = snapshots(excerpts.audio), []
    for k in range(len(peaks)):
        twins, share = np.flatnonzero(alike[k, :k] & ~silent[:k]), at_peak[k] / samples[k]
        clipped = float(share) if share > _CLIPPED_SHARE and at_peak[k] > 20 and not silent[k] else 0.0
        sound = Health(bool(silent[k]), clipped, int(invalid[k]), int(twins[0]) if len(twins) else None)
        # A square wave is always at its peak, which is neither silence nor clipping.
        health.append(Health(timecode=True) if is_timecode(excerpts.audio[k], excerpts.rate) else sound)
    usable = np.flatnonzero([channel.usable for channel in health])
    for k in usable[find_mixes(spectra, usable)]:
        health[k] = replace(health[k], mix=True)
    bands = band_levels(spectra)[usable]
    for k, noise in zip(usable.tolist(), only_noise(bands) if len(usable) else ()):
        health[k] = replace(health[k], only_noise=bool(noise))
    return health, len(usable) > 1 and in_step(bands)
