"""What the times within takes say: distances, if all share one latency; nothing, if each channel was trimmed."""

from dataclasses import replace

import numpy as np

from ..core import irfft, row_medians
from .frames import Frames

# Seconds by which the sound may come later in one take than in another, at one latency: 14 m.
_FARTHEST = 0.04
# Seconds within which trimming aligns the channels.
_ALIGNED = 1e-4
# Below this frequency, in Hz, microphones that close hear nearly the same: more alike than this.
_LOW, _ALIKE = 800.0, 0.7
# Echoes come from all sides, so they are less alike: this much at a quarter of a metre, and hardly at all beyond.
_ECHOES_ALIKE = 0.25


def may_share_latency(frames: Frames) -> bool:
    """Whether the frames are of responses, which begin at about the same time in their takes."""
    return frames.origins is not None and bool(
        np.median(np.abs(frames.origins - np.median(frames.origins))) < _FARTHEST
    )


def at_one_latency(frames: Frames) -> Frames:
    """With one impulse for a played sound, at the same time in every take."""
    assert frames.origins is not None
    lead = frames.origins - np.median(frames.origins)
    frequencies = np.fft.rfftfreq(frames.length, 1 / frames.rate)
    impulses = np.exp(2j * np.pi * frequencies * (lead - frames.length / frames.rate / 2)[:, None])
    played = (impulses * (np.abs(lead) < _FARTHEST)[:, None]).astype(np.complex64)
    return replace(frames, played=played, runs=np.zeros(len(lead), int), drifting=False)


def are_trimmed(onsets: np.ndarray, spectra: np.ndarray, echoes: np.ndarray, rate: int) -> bool:
    """Whether first arrivals (takes, channels), in samples, coincide although the channels hear different rooms.

    spectra, echoes: (takes, channels, bins) of the responses, and of those without their first arrivals.
    """
    aligned = row_medians(row_medians(np.abs(onsets - row_medians(onsets)[:, None]))) < _ALIGNED * rate
    return bool(aligned and _likeness(spectra, rate) < _ALIKE and _likeness(echoes, rate) < _ECHOES_ALIKE)


def _likeness(spectra: np.ndarray, rate: int) -> float:
    """The usual correlation of neighbouring channels at low frequencies."""
    low = irfft(spectra[..., : round(2 * _LOW / rate * (spectra.shape[2] - 1)) + 1])
    low /= np.linalg.norm(low, axis=2, keepdims=True) + 1e-30
    return float(np.median(np.abs(np.einsum("tcs,tcs->tc", low[:, 1:], low[:, :-1]))))
