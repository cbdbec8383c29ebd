"""From audio to whitened frames."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core import WORKERS, evenly
from .direct_sound import first_arrivals
from .excerpts import STEP_SECONDS, Excerpts
from .onsets import find_sounds
from .options import SignalOptions

SHORTEST_FRAME_SECONDS = 0.064
# Frames times pairs. Large arrays get fewer frames, each of which holds far more evidence.
_CORRELATION_BUDGET = 1_000_000
_BATCH = 8
_FLOOR_FRAMES = 48
# A bin counts by how far it exceeds this share of its size just before: the direct sound arrives first.
_PRECEDENCE = 0.5


@dataclass(frozen=True)
class Frames:
    """spectra: (frames, channels, length // 2 + 1), whitened, and zero outside the band. times: (frames,) seconds.

    separate: whether each frame is one whole sound. taper: the seconds over which the window rises and falls.
    """

    spectra: np.ndarray
    times: np.ndarray
    rate: int
    separate: bool
    taper: float

    @property
    def length(self) -> int:
        return 2 * (self.spectra.shape[2] - 1)

    def only(self, chosen: np.ndarray) -> Frames:
        return replace(self, spectra=self.spectra[chosen], times=self.times[chosen])


def whitened_frames(excerpts: Excerpts, options: SignalOptions | None = None, *, every_frame: bool = False) -> Frames:
    """One frame for each separate sound, or one every hop; where that is too many, the liveliest of each run."""
    options = options or SignalOptions()
    levels = excerpts.levels
    sounds = find_sounds(excerpts, options)
    separate = sounds.separate if options.sound == "auto" else options.sound == "separate"
    seconds = options.frame_seconds or SHORTEST_FRAME_SECONDS
    half = round(seconds * excerpts.rate / 2)
    length = 2 * fft.next_fast_len(half + separate * sounds.length // 2, real=True)
    hop = max(round(options.hop_seconds * excerpts.rate), 1)
    centres = sounds.centres if separate else np.arange(0, excerpts.audio.shape[1], hop)
    starts = centres - length // 2
    starts = starts[(starts >= 0) & (starts + length <= excerpts.audio.shape[1])]
    starts = starts[excerpts.seconds(starts + length - 1) - excerpts.seconds(starts) < length / excerpts.rate]

    channels = len(excerpts.audio)
    most = min(options.max_frames, max(2 * _CORRELATION_BUDGET // max(channels * (channels - 1), 1), 200))
    if len(starts) > most and not every_frame:
        steps = np.minimum((starts + length // 2) // round(STEP_SECONDS * excerpts.rate), len(levels) - 1)
        smooth = np.convolve(levels, np.ones(8) / 8, "same")
        merit = smooth[steps] - 0.5 * smooth[np.maximum(steps - 12, 0)]
        starts = starts[[run[merit[run].argmax()] for run in np.array_split(np.arange(len(starts)), most)]]

    ramp = np.sin(np.pi / 2 * (np.arange(half) + 0.5) / half) ** 2
    window = np.concatenate([ramp, np.ones(length - 2 * half), ramp[::-1]]).astype(np.float32)
    spectra = _whiten(excerpts, starts, window, separate, options.band)
    return Frames(spectra, excerpts.seconds(starts + length // 2), excerpts.rate, separate, seconds)


def _whiten(
    excerpts: Excerpts, starts: np.ndarray, window: np.ndarray, separate: bool, band: tuple[float, float]
) -> np.ndarray:
    """Spectra of unit magnitude, less what was already there: steady noise, echoes and reverberation."""
    frequencies = fft.rfftfreq(len(window), 1 / excerpts.rate)
    # The band is limited after whitening. A filter before it would be undone, and leave a false peak at zero lag.
    mask = ((frequencies >= band[0]) & (frequencies <= band[1])).astype(np.float32)
    spectra = np.zeros((len(starts), len(excerpts.audio), len(mask)), np.complex64)
    if not len(starts):
        return spectra
    views = sliding_window_view(excerpts.audio, len(window), axis=1)
    # A tone such as hum never falls below its own size, while all other sound comes and goes.
    sample = np.abs(fft.rfft(views[:, starts[evenly(len(starts), _FLOOR_FRAMES)]] * window))
    floor = np.sort(sample, axis=1)[:, sample.shape[1] // 8, None]

    def work(at: int) -> None:
        batch, weights = starts[at : at + _BATCH], mask
        now = fft.rfft(
            first_arrivals(views[:, batch] * window, excerpts.rate) if separate else views[:, batch] * window
        )
        size = np.abs(now) + np.float32(1e-18)
        if not separate:
            before = fft.rfft(views[:, np.maximum(batch - len(window) // 2, 0)] * window)
            weights = np.maximum(1 - np.maximum(_PRECEDENCE * np.abs(before), floor) / size, 0) * mask
        spectra[at : at + _BATCH] = (now * (weights / size)).transpose(1, 0, 2)

    with ThreadPoolExecutor(WORKERS) as pool:
        list(pool.map(work, range(0, len(starts), _BATCH)))
    return spectra
