"""Using the times at which impulse responses begin within their takes.

If all takes share one latency, those times give distances. If each channel was trimmed, they say nothing.
"""

from dataclasses import replace

import numpy as np

from ..core import irfft, row_medians
from .frames import Frames

# At one latency, the sound may come this much later in one take than in another: 14 m of travel.
_TRAVEL_SPREAD_SECONDS = 0.04
# Trimming aligns the channels' first arrivals to within this.
_ALIGNED_SECONDS = 1e-4
# Below this frequency, microphones that are truly so close together hear nearly the same.
_COHERENT_BELOW_HZ = 800.0
# Their responses then correlate by more than this.
_CLOSE_CORRELATION = 0.7
# Echoes come from all sides, so they correlate less: this much at a quarter of a metre, and hardly at all beyond.
_CLOSE_ECHO_CORRELATION = 0.25


def may_share_latency(frames: Frames) -> bool:
    """Tell whether the frames are impulse responses that begin at about the same time in their takes."""
    if frames.origins is None:
        return False
    return bool(np.median(np.abs(frames.origins - np.median(frames.origins))) < _TRAVEL_SPREAD_SECONDS)


def assume_shared_latency(frames: Frames) -> Frames:
    """Add a played sound to frames of impulse responses: one impulse, at the same time in every take.

    A take that begins far from the others gets none.
    """
    assert frames.origins is not None
    lead = frames.origins - np.median(frames.origins)
    frequencies = np.fft.rfftfreq(frames.length, 1 / frames.rate)
    impulses = np.exp(2j * np.pi * frequencies * (lead - frames.length / frames.rate / 2)[:, None])
    played = (impulses * (np.abs(lead) < _TRAVEL_SPREAD_SECONDS)[:, None]).astype(np.complex64)
    return replace(frames, played=played, runs=np.zeros(len(lead), int), drifting=False)


def are_trimmed(onsets: np.ndarray, spectra: np.ndarray, echoes: np.ndarray, rate: int) -> bool:
    """Tell whether the first arrivals coincide although the responses are too unlike for close microphones.

    onsets: (takes, channels) the samples of the first arrivals.
    spectra: (takes, channels, bins) of the responses.
    echoes: the same, without their first arrivals.
    """
    spread = row_medians(row_medians(np.abs(onsets - row_medians(onsets)[:, None])))
    return bool(
        spread < _ALIGNED_SECONDS * rate
        and _neighbour_correlation(spectra, rate) < _CLOSE_CORRELATION
        and _neighbour_correlation(echoes, rate) < _CLOSE_ECHO_CORRELATION
    )


def _neighbour_correlation(spectra: np.ndarray, rate: int) -> float:
    """Return the median correlation of successive channels at low frequencies."""
    low = irfft(spectra[..., : round(2 * _COHERENT_BELOW_HZ / rate * (spectra.shape[2] - 1)) + 1])
    low /= np.linalg.norm(low, axis=2, keepdims=True) + 1e-30
    return float(np.median(np.abs(np.einsum("tcs,tcs->tc", low[:, 1:], low[:, :-1]))))
