"""Measure each channel's gain from its levels, once the distances to the source are known."""

from .gains import Gains, estimate_gains, gain_band

__all__ = ["Gains", "estimate_gains", "gain_band"]
