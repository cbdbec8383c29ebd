"""Channels that are sums of others, perhaps filtered or a little late: a recorder's mix, or a beamformer's output."""

import numpy as np

from .moments import LENGTH

_BINS = np.linspace(0.1 * LENGTH, 0.22 * LENGTH, 24).astype(int)
_MOST_MIXES = 8
# The share of a channel's power that the others cannot explain: for an exact mix, a rough one, and a plain microphone.
_EXACT, _ROUGH, _PLAIN = 1e-3, 0.1, 0.4


def find_mixes(snapshots: np.ndarray, channels: np.ndarray) -> list[int]:
    """Which of these channels of the `snapshots` are mixes, as indices into `channels`.

    High frequencies are used: each microphone has its own noise there, and its own view of the room.
    """
    if len(channels) < 4 or snapshots.shape[1] < 5 * len(channels):
        return []
    spectra = snapshots[..., _BINS][channels].T
    # Each frame counts alike, or a few loud ones would make every channel seem to follow from the others.
    spectra = spectra.astype(complex) / (np.linalg.norm(spectra, axis=(0, 2), keepdims=True) + 1e-30)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
    coherence = spectra.conj().transpose(0, 2, 1) @ spectra

    def unexplained(kept: np.ndarray) -> np.ndarray:
        among = coherence[:, kept][:, :, kept] + 1e-9 * np.eye(len(kept))
        return np.median(1 / np.linalg.inv(among).diagonal(axis1=1, axis2=2).real, axis=0)

    # A mix and its parts all follow from each other. The mix does so best, since its power is the sum of theirs.
    kept, removed, highest = np.arange(len(channels)), list[int](), 0.0
    shares = unexplained(kept)
    while shares.min() < _ROUGH and len(removed) < min(_MOST_MIXES, len(channels) - 3):
        removed.append(int(kept[shares.argmin()]))
        highest, kept = max(highest, shares.min()), np.delete(kept, shares.argmin())
        shares = unexplained(kept)
        # Close microphones explain each other too, but by degrees and with no such gap.
        if shares.min() > (30 * highest if highest < _EXACT else _PLAIN):
            alone = 1 - np.median(np.abs(coherence) ** 2, axis=0)[:, kept].max(1)
            # What follows a single channel is a copy, and only the arrivals can tell which of the two is the original.
            return [k for k in removed if alone[k] > 3 * highest + _EXACT]
    return []
