"""Finding channels that are sums of others, perhaps filtered or a little late: a recorder's mix, or a beamformer."""

import numpy as np

from .spectral_snapshots import SNAPSHOT_SAMPLES

# High frequencies are used: each microphone has its own noise there, and its own view of the room.
_BINS = np.linspace(0.1 * SNAPSHOT_SAMPLES, 0.22 * SNAPSHOT_SAMPLES, 24).astype(int)
# The search ends after this many.
_MOST_MIXES = 8
# The other channels leave less than this share of an exact mix's power unexplained.
_EXACT_MIX_RESIDUAL = 1e-3
# They leave less than this share of a rough mix's power unexplained.
_ROUGH_MIX_RESIDUAL = 0.1
# They leave more than this share of an ordinary microphone's power unexplained.
_MICROPHONE_RESIDUAL = 0.4


def find_mixes(snapshots: np.ndarray, channels: np.ndarray) -> list[int]:
    """Find the channels that the others explain almost wholly, by their multiple coherence.

    snapshots: (all channels, snapshots, bins) spectra.
    channels: the indices of the channels to examine.

    Returns indices into `channels`.
    """
    if len(channels) < 4 or snapshots.shape[1] < 5 * len(channels):
        return []
    spectra = snapshots[..., _BINS][channels].T
    # Each snapshot counts alike, or a few loud ones would make every channel seem to follow from the others.
    spectra = spectra.astype(complex) / (np.linalg.norm(spectra, axis=(0, 2), keepdims=True) + 1e-30)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
    coherence = spectra.conj().transpose(0, 2, 1) @ spectra

    # A mix and its parts all follow from each other. The mix does so best, since its power is the sum of theirs.
    kept = np.arange(len(channels))
    removed: list[int] = []
    largest_removed = 0.0
    residuals = _unexplained_shares(coherence, kept)
    while residuals.min() < _ROUGH_MIX_RESIDUAL and len(removed) < min(_MOST_MIXES, len(channels) - 3):
        removed.append(int(kept[residuals.argmin()]))
        largest_removed = max(largest_removed, residuals.min())
        kept = np.delete(kept, residuals.argmin())
        residuals = _unexplained_shares(coherence, kept)
        # Close microphones explain each other too, but by degrees, with no such gap to the rest.
        if residuals.min() > (30 * largest_removed if largest_removed < _EXACT_MIX_RESIDUAL else _MICROPHONE_RESIDUAL):
            unexplained_by_one = 1 - np.median(np.abs(coherence) ** 2, axis=0)[:, kept].max(1)
            # What follows a single channel is a copy, and only the arrivals can tell which of the two is the original.
            return [k for k in removed if unexplained_by_one[k] > 3 * largest_removed + _EXACT_MIX_RESIDUAL]
    return []


def _unexplained_shares(coherence: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Return the share of each of these channels' power that a regression on the rest of them leaves.

    coherence: (bins, all channels, all channels). The median is taken over the bins.
    """
    among = coherence[:, channels][:, :, channels] + 1e-9 * np.eye(len(channels))
    return np.median(1 / np.linalg.inv(among).diagonal(axis1=1, axis2=2).real, axis=0)
