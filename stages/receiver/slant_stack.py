"""The matched filter for a moving source.

Pieces of the sound are so short that a walker hardly smears their correlations. Summing those along every slope that a
walker could give their peak is as good as matching long frames against stretched copies, and far quicker.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import MAD_TO_SIGMA, fast_length, irfft, kernel, rfft

# A frame is four groups of four pieces, as the kernel spells out.
PIECES, _GROUP = 16, 4
UPSAMPLING = 2
# Upsampled lags either side of a loudspeaker's pulse.
PULSE = 32
# Metres a second, of a hand that swings while its owner walks.
_FASTEST = 2.6
# In lags for each piece: successive slopes move a frame's ends by less than a peak's width.
_SLOPES_APART = 0.15
# A frame's first and last group count less, since acceleration does most harm there.
_OUTER = np.float32(0.7)
_TAPER = np.repeat(np.array([_OUTER, 1, 1, _OUTER], np.float32), _GROUP)
_OFFSETS = np.arange(PIECES) - (PIECES - 1) / 2


@dataclass(frozen=True)
class Grid:
    """piece: its samples. step: the metres of an upsampled lag. first, lags: the first lag and their number."""

    rate: int
    piece: int
    step: float
    first: int = 0
    lags: int = 0

    def over(self, low: float, high: float) -> Grid:
        """With the lags between these metres."""
        first, last = (UPSAMPLING * round(metres / self.step / UPSAMPLING) for metres in (low, high))
        return replace(self, first=first, lags=last - first)

    @cached_property
    def slopes(self) -> np.ndarray:
        """In lags for each piece."""
        most = int(_FASTEST * self.piece / self.rate / self.step / _SLOPES_APART)
        return _SLOPES_APART * np.arange(-most, most + 1)

    @cached_property
    def spare(self) -> int:
        """The lags that the steepest slope needs on either side."""
        return UPSAMPLING * (int(self.slopes[-1] * PIECES + PULSE) // UPSAMPLING + 2)

    @cached_property
    def size(self) -> int:
        """Of the transforms, in samples."""
        return 2 * fast_length((self.piece + (self.lags + 2 * self.spare) // UPSAMPLING) // 2 + 1)


@dataclass(frozen=True)
class PlayedFrames:
    """Each frame's first sample; and, in pieces, its energy's centre after its middle, and that energy's spread."""

    starts: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, played: np.ndarray, piece: int) -> PlayedFrames:
        """Half overlapping. A frame is left out if it is silent, or if its neighbour holds its sound better."""
        pieces = played[: len(played) // piece * piece].reshape(-1, piece)
        energies = np.pad(np.einsum("ps,ps->p", pieces, pieces), (0, max(PIECES - len(pieces), 0)))
        weights = sliding_window_view(energies, PIECES)[:: PIECES // 2] * _TAPER
        totals = weights.sum(1) + 1e-30
        centres = weights @ _OFFSETS / totals
        spreads = np.sqrt(np.maximum(weights @ _OFFSETS**2 / totals - centres**2, 0))
        kept = (totals > 0.02 * totals.max()) & (centres >= -PIECES / 4) & (centres < PIECES / 4)
        return cls(np.flatnonzero(kept) * piece * (PIECES // 2), centres[kept], spreads[kept])

    def only(self, chosen: np.ndarray | slice) -> PlayedFrames:
        return PlayedFrames(self.starts[chosen], self.centres[chosen], self.spreads[chosen])

    @property
    def strides(self) -> np.ndarray:
        """Every how many slopes are worth trying: a short sound cannot tell them apart."""
        return np.maximum(_OFFSETS.std() / (self.spreads + 1e-3), 1).astype(np.int64)


class MatchedFilter:
    """For some frames of the played sound. The phases of `pulse`, the loudspeaker's, are taken out."""

    def __init__(self, played: np.ndarray, frames: PlayedFrames, grid: Grid, pulse: np.ndarray | None = None) -> None:
        self.frames, self.grid = frames, grid
        self._starts = np.unique(frames.starts[:, None] + grid.piece * np.arange(PIECES))
        self._firsts = np.searchsorted(self._starts, frames.starts)
        spectra = rfft(sliding_window_view(played, grid.piece)[self._starts], grid.size)
        if pulse is not None:
            centred = np.roll(np.pad(pulse, (0, UPSAMPLING * grid.size - len(pulse))), -PULSE)
            response = rfft(centred)[: spectra.shape[1]]
            spectra *= response / (np.abs(response) + 0.05 * np.abs(response).max())
        self._spectra = spectra.conj()
        # A group is short, so every fourth slope serves it.
        coarse, self._which = np.unique(np.rint(grid.slopes / _SLOPES_APART / _GROUP), return_inverse=True)
        within = np.rint(np.outer(coarse * _SLOPES_APART * _GROUP, np.arange(_GROUP) - 1.5)).astype(np.int64)
        middles = _OFFSETS.reshape(-1, _GROUP).mean(1) - frames.centres[:, None]
        self._within = within + (inner := int(within.max()))
        self._between = np.rint(grid.slopes[:, None] * middles[:, None]).astype(np.int64) + grid.spare - inner

    def correlations(self, channel: np.ndarray) -> np.ndarray:
        """(pieces, lags), with the grid's spare ones either side."""
        size, starts = self.grid.size, self._starts + (self.grid.first - self.grid.spare) // UPSAMPLING
        low, high = starts[0], starts[-1] + size
        held, part = np.zeros(high - low, np.float32), channel[max(low, 0) : max(high, 0)]
        held[max(-low, 0) :][: len(part)] = part
        return irfft(rfft(sliding_window_view(held, size)[starts - low]) * self._spectra, UPSAMPLING * size)

    def stacked(self, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(frames, lags) at each frame's centre: the highest sum in standard deviations, and its slope's index."""
        grid, firsts = self.grid, self._firsts
        groups = np.empty((_GROUP, len(self._within), grid.lags + 2 * grid.spare - self._within.max()), np.float32)
        best, chosen = np.empty((2, len(firsts), grid.lags), np.float32)
        _stack(curves, firsts, self.frames.strides, self._within, self._between, self._which, groups, best, chosen)
        # Any one slope shows the noise, and its median is deaf to the peaks.
        level = np.einsum(
            "fpl,p->fl", curves[:, grid.spare :][:, : grid.lags : 5][firsts[:, None] + range(PIECES)], _TAPER
        )
        return best / (MAD_TO_SIGMA * np.median(np.abs(level), axis=1, keepdims=True) + 1e-20), chosen

    def pulses(self, curves: np.ndarray, lags: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """(frames, 2 * PULSE + 1) the sum round one lag of each frame, along the slope with that index."""
        shifts = np.rint(self.grid.slopes[slopes, None] * (_OFFSETS - self.frames.centres[:, None])).astype(int)
        columns = (shifts + lags[:, None] + self.grid.spare)[..., None] + np.arange(-PULSE, PULSE + 1)
        return curves[(self._firsts[:, None] + np.arange(PIECES))[..., None], columns].sum(1)


@kernel
def _stack(
    curves: np.ndarray,
    firsts: np.ndarray,
    strides: np.ndarray,
    within: np.ndarray,
    between: np.ndarray,
    which: np.ndarray,
    groups: np.ndarray,
    best: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """`groups` holds the last four groups' sums, each in the slot of its number. Terms are written out for speed."""
    summed = 0
    for frame in range(len(firsts)):
        first = firsts[frame] // 4
        for group in range(max(first, summed), first + 4):
            for slope in range(len(within)):
                at, out = within[slope], groups[group % 4, slope]
                a, b = curves[4 * group, at[0] :], curves[4 * group + 1, at[1] :]
                c, d = curves[4 * group + 2, at[2] :], curves[4 * group + 3, at[3] :]
                for lag in range(len(out)):
                    out[lag] = a[lag] + b[lag] + c[lag] + d[lag]
        summed, top, index = first + 4, best[frame], chosen[frame]
        for lag in range(len(top)):
            top[lag], index[lag] = 0, 0
        for slope in range(len(which) // 2 % strides[frame], len(which), strides[frame]):
            at, coarse, number = between[frame, slope], which[slope], np.float32(slope)
            a, b = groups[first % 4, coarse, at[0] :], groups[(first + 1) % 4, coarse, at[1] :]
            c, d = groups[(first + 2) % 4, coarse, at[2] :], groups[(first + 3) % 4, coarse, at[3] :]
            for lag in range(len(top)):
                total, before = _OUTER * (a[lag] + d[lag]) + b[lag] + c[lag], top[lag]
                index[lag] = number if total > before else index[lag]
                top[lag] = total if total > before else before
