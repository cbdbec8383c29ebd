"""The matched filter for a moving source, by slant stacking.

The played sound is cut into pieces so short that a walker hardly smears their correlations. Summing those along every
slope that a walker could give their peak is as good as matching long frames against stretched copies, and far quicker.
A slope is a radial speed, in lags per piece.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core import MAD_TO_SIGMA, fast_length, irfft, kernel, rfft

# A frame is four groups of four pieces. The kernel is written out for these numbers.
FRAME_PIECES = 16
_GROUP_PIECES = 4
# The lags in one sample.
UPSAMPLING = 2
# The loudspeaker's impulse response, its "pulse", is kept for this many lags on either side of its peak.
_PULSE_LAGS = 32
# The speed of a hand that swings while its owner walks.
_FASTEST_METRES_PER_SECOND = 2.6
# Slopes are this many lags per piece apart, which moves a frame's ends by less than a peak's width.
_SLOPE_SPACING = 0.15
# A frame's first and last group count less, since acceleration does most harm there.
_OUTER_WEIGHT = np.float32(0.7)
_PIECE_WEIGHTS = np.repeat(np.array([_OUTER_WEIGHT, 1, 1, _OUTER_WEIGHT], np.float32), _GROUP_PIECES)
# How far each piece lies from its frame's middle, in pieces.
_PIECE_OFFSETS = np.arange(FRAME_PIECES) - (FRAME_PIECES - 1) / 2


@dataclass(frozen=True)
class Grid:
    """The lags and slopes that are searched.

    rate: the sample rate in Hz.
    piece: the samples in a piece.
    step: the metres in a lag.
    first: the first lag.
    lags: the number of lags.
    """

    rate: int
    piece: int
    step: float
    first: int = 0
    lags: int = 0

    def spanning(self, low: float, high: float) -> Grid:
        """Return the grid with the lags from `low` to `high` metres, rounded to whole samples."""
        first, last = (UPSAMPLING * round(metres / self.step / UPSAMPLING) for metres in (low, high))
        return replace(self, first=first, lags=last - first)

    @cached_property
    def slopes(self) -> np.ndarray:
        """The slopes, in lags per piece."""
        most = int(_FASTEST_METRES_PER_SECOND * self.piece / self.rate / self.step / _SLOPE_SPACING)
        return _SLOPE_SPACING * np.arange(-most, most + 1)

    @cached_property
    def margin(self) -> int:
        """The further lags that the steepest slope and the pulse need on either side."""
        return UPSAMPLING * (int(self.slopes[-1] * FRAME_PIECES + _PULSE_LAGS) // UPSAMPLING + 2)

    @cached_property
    def fft_length(self) -> int:
        """The length of the transforms, in samples."""
        return 2 * fast_length((self.piece + (self.lags + 2 * self.margin) // UPSAMPLING) // 2 + 1)


@dataclass(frozen=True)
class PlayedFrames:
    """Frames of the played sound. Each field is (frames,).

    starts: the first sample.
    centres: how far the centroid of the frame's energy lies after its middle, in pieces.
    spreads: the standard deviation of that energy in time, in pieces.
    """

    starts: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, played: np.ndarray, piece: int) -> PlayedFrames:
        """Cut a sound into half-overlapping frames, with pieces of `piece` samples.

        A frame is left out if it is silent, or if its neighbour holds its sound better.
        """
        pieces = played[: len(played) // piece * piece].reshape(-1, piece)
        energies = np.pad(np.einsum("ps,ps->p", pieces, pieces), (0, max(FRAME_PIECES - len(pieces), 0)))
        weights = sliding_window_view(energies, FRAME_PIECES)[:: FRAME_PIECES // 2] * _PIECE_WEIGHTS
        totals = weights.sum(1) + 1e-30
        centres = weights @ _PIECE_OFFSETS / totals
        spreads = np.sqrt(np.maximum(weights @ _PIECE_OFFSETS**2 / totals - centres**2, 0))
        kept = (totals > 0.02 * totals.max()) & (centres >= -FRAME_PIECES / 4) & (centres < FRAME_PIECES / 4)
        return cls(np.flatnonzero(kept) * piece * (FRAME_PIECES // 2), centres[kept], spreads[kept])

    def only(self, chosen: np.ndarray | slice) -> PlayedFrames:
        """Keep only these frames."""
        return PlayedFrames(self.starts[chosen], self.centres[chosen], self.spreads[chosen])

    @property
    def strides(self) -> np.ndarray:
        """For each frame, n such that every n-th slope is worth trying: a short sound cannot tell finer ones apart."""
        return np.maximum(_PIECE_OFFSETS.std() / (self.spreads + 1e-3), 1).astype(np.int64)


class MatchedFilter:
    """The filter for some frames of the played sound (samples,).

    If the loudspeaker's `pulse` (lags,) is given, its phase response is taken out.
    """

    def __init__(self, played: np.ndarray, frames: PlayedFrames, grid: Grid, pulse: np.ndarray | None = None) -> None:
        self.frames = frames
        self.grid = grid
        self._piece_starts = np.unique(frames.starts[:, None] + grid.piece * np.arange(FRAME_PIECES))
        self._first_pieces = np.searchsorted(self._piece_starts, frames.starts)
        spectra = rfft(sliding_window_view(played, grid.piece)[self._piece_starts], grid.fft_length)
        if pulse is not None:
            centred = np.roll(np.pad(pulse, (0, UPSAMPLING * grid.fft_length - len(pulse))), -_PULSE_LAGS)
            response = rfft(centred)[: spectra.shape[1]]
            spectra *= response / (np.abs(response) + 0.05 * np.abs(response).max())
        self._spectra = spectra.conj()

        # Pieces are summed into groups, and groups into frames. A group is short, so every fourth slope serves it.
        coarse, self._coarse_of = np.unique(np.rint(grid.slopes / _SLOPE_SPACING / _GROUP_PIECES), return_inverse=True)
        coarse_slopes = coarse * _SLOPE_SPACING * _GROUP_PIECES
        piece_shifts = np.rint(np.outer(coarse_slopes, np.arange(_GROUP_PIECES) - 1.5)).astype(np.int64)
        group_offsets = _PIECE_OFFSETS.reshape(-1, _GROUP_PIECES).mean(1) - frames.centres[:, None]
        group_shifts = np.rint(grid.slopes[:, None] * group_offsets[:, None]).astype(np.int64)
        # The two steps share the grid's margin, so that no shift is negative.
        piece_margin = int(piece_shifts.max())
        self._piece_shifts = piece_shifts + piece_margin
        self._group_shifts = group_shifts + grid.margin - piece_margin

    def correlate(self, channel: np.ndarray) -> np.ndarray:
        """Correlate each piece with a channel (samples,). Returns (pieces, lags), from the grid's margin on."""
        length = self.grid.fft_length
        starts = self._piece_starts + (self.grid.first - self.grid.margin) // UPSAMPLING
        low, high = starts[0], starts[-1] + length
        recorded = channel[max(low, 0) : max(high, 0)]
        padded = np.zeros(high - low, np.float32)
        padded[max(-low, 0) :][: len(recorded)] = recorded
        return irfft(rfft(sliding_window_view(padded, length)[starts - low]) * self._spectra, UPSAMPLING * length)

    def stack(self, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sum the pieces' correlations into frames, along every slope.

        Returns the highest sum in standard deviations, and the index of its slope. Both are (frames, lags), with the
        lags taken at each frame's centre.
        """
        grid = self.grid
        group_lags = grid.lags + 2 * grid.margin - self._piece_shifts.max()
        groups = np.empty((FRAME_PIECES // _GROUP_PIECES, len(self._piece_shifts), group_lags), np.float32)
        sums, slopes = np.empty((2, len(self._first_pieces), grid.lags), np.float32)
        shifts = self._piece_shifts, self._group_shifts
        _stack(curves, self._first_pieces, self.frames.strides, *shifts, self._coarse_of, groups, sums, slopes)
        # The sum along any one slope shows the noise, and its median ignores the peaks.
        some_lags = curves[:, grid.margin :][:, : grid.lags : 5]
        noise = np.einsum("fpl,p->fl", some_lags[self._first_pieces[:, None] + range(FRAME_PIECES)], _PIECE_WEIGHTS)
        return sums / (MAD_TO_SIGMA * np.median(np.abs(noise), axis=1, keepdims=True) + 1e-20), slopes

    def pulses(self, curves: np.ndarray, lags: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return the stacked correlation (frames, lags of a pulse) round one lag and slope index for each frame."""
        shifts = np.rint(self.grid.slopes[slopes, None] * (_PIECE_OFFSETS - self.frames.centres[:, None])).astype(int)
        columns = (shifts + lags[:, None] + self.grid.margin)[..., None] + np.arange(-_PULSE_LAGS, _PULSE_LAGS + 1)
        return curves[(self._first_pieces[:, None] + np.arange(FRAME_PIECES))[..., None], columns].sum(1)


@kernel
def _stack(
    curves: np.ndarray,
    first_pieces: np.ndarray,
    strides: np.ndarray,
    piece_shifts: np.ndarray,
    group_shifts: np.ndarray,
    coarse_of: np.ndarray,
    groups: np.ndarray,
    sums: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill `sums` and `slopes` (frames, lags) with the highest sum and its slope. Terms are written out for speed.

    piece_shifts: (coarse slopes, 4) the shift of each piece within a group, in lags.
    group_shifts: (frames, slopes, 4) the shift of each group within a frame.
    coarse_of: (slopes,) the coarse slope that serves each slope.
    groups: (4, coarse slopes, lags) scratch space for the latest four groups' sums; group g is in slot g % 4.
    """
    groups_done = 0
    for frame in range(len(first_pieces)):
        first = first_pieces[frame] // 4
        for group in range(max(first, groups_done), first + 4):
            for coarse in range(len(piece_shifts)):
                shift = piece_shifts[coarse]
                out = groups[group % 4, coarse]
                a, b = curves[4 * group, shift[0] :], curves[4 * group + 1, shift[1] :]
                c, d = curves[4 * group + 2, shift[2] :], curves[4 * group + 3, shift[3] :]
                for lag in range(len(out)):
                    out[lag] = a[lag] + b[lag] + c[lag] + d[lag]
        groups_done = first + 4
        best_sum, best_slope = sums[frame], slopes[frame]
        for lag in range(len(best_sum)):
            best_sum[lag], best_slope[lag] = 0, 0
        # The first slope is chosen so that the strides pass through zero speed.
        for slope in range(len(coarse_of) // 2 % strides[frame], len(coarse_of), strides[frame]):
            shift = group_shifts[frame, slope]
            coarse = coarse_of[slope]
            index = np.float32(slope)
            a, b = groups[first % 4, coarse, shift[0] :], groups[(first + 1) % 4, coarse, shift[1] :]
            c, d = groups[(first + 2) % 4, coarse, shift[2] :], groups[(first + 3) % 4, coarse, shift[3] :]
            for lag in range(len(best_sum)):
                total = _OUTER_WEIGHT * (a[lag] + d[lag]) + b[lag] + c[lag]
                highest = best_sum[lag]
                best_slope[lag] = index if total > highest else best_slope[lag]
                best_sum[lag] = total if total > highest else highest
