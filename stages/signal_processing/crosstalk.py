"""Finding and removing electrical crosstalk: leaks between channels, at zero lag and at all frequencies."""

from dataclasses import replace

import numpy as np

from ..core import row_medians
from .excerpts import Excerpts
from .spectral_snapshots import SNAPSHOT_SAMPLES, snapshots

# Coherence is compared across this many bands.
_BANDS = 6
# The recording is split into this many parts in time, whose covariances are diagonalised together.
_TIME_PARTS = 24
# The iterations of that diagonalisation.
_ITERATIONS = 12
# Crosstalk exceeds this. Spaced microphones in a room keep a coherence of about a hundredth at zero lag.
_LEAST_COHERENCE = 0.04
# Crosstalk keeps this share of its highest coherence in every band. Close microphones lose theirs at high frequencies.
_FLAT_SHARE = 0.4


def measure_crosstalk(excerpts: Excerpts) -> float:
    """Measure crosstalk, as the highest zero-lag coherence of any pair that is alike in all bands; 0 if none is."""
    covariances = _covariances(np.array_split(_normalised_spectra(excerpts), _BANDS, axis=1))
    levels = np.sqrt(np.einsum("bii->bi", covariances)) + 1e-30
    first, second = np.triu_indices(len(excerpts.audio), 1)
    coherences = (covariances / levels[:, :, None] / levels[:, None])[:, first, second]
    coherences = coherences * np.sign(coherences.mean(0))
    flat = coherences.min(0) > np.maximum(_FLAT_SHARE * coherences.max(0), _LEAST_COHERENCE)
    return float((row_medians(coherences.T) * flat).max(initial=0))


def remove_crosstalk(excerpts: Excerpts) -> Excerpts:
    """Remove crosstalk from the audio, by joint diagonalisation (FFDiag; Ziehe et al. 2004).

    A moving source makes one channel loud after another, and that shows which leaks into which.
    """
    covariances = _covariances(np.array_split(_normalised_spectra(excerpts), _TIME_PARTS))
    unmixing = identity = np.eye(len(excerpts.audio))
    for _ in range(_ITERATIONS):
        current = unmixing @ covariances @ unmixing.T
        powers = np.einsum("sii->si", current)
        products = powers.T @ powers
        gradients = np.einsum("sj,sij->ij", powers, current)
        # The two leaks of each pair solve a 2 x 2 system. Where levels hardly vary, the ridge makes them nearly equal.
        ridge = 0.01 * products
        diagonal = np.diag(products) + ridge
        off_diagonal = products - ridge
        determinants = diagonal * diagonal.T - off_diagonal**2 + 1e-300
        leaks = (diagonal.T * gradients - off_diagonal * gradients.T) / determinants * (1 - identity)
        # A bounded step keeps the update invertible.
        unmixing = (identity - leaks * min(1, 0.5 / (np.linalg.norm(leaks, 2) + 1e-30))) @ unmixing
    return replace(excerpts, audio=(unmixing / np.diag(unmixing)[:, None]).astype(np.float32) @ excerpts.audio)


def _normalised_spectra(excerpts: Excerpts) -> np.ndarray:
    """Return spectra (snapshots, bins, channels) of unit norm over the channels, which leaves their mixing as it is."""
    spectra = snapshots(excerpts.audio)[..., SNAPSHOT_SAMPLES // 32 : -SNAPSHOT_SAMPLES // 16].transpose(1, 2, 0)
    return spectra / (np.linalg.norm(spectra, axis=2, keepdims=True) + 1e-30)


def _covariances(parts: list[np.ndarray]) -> np.ndarray:
    """Return the zero-lag covariances (parts, channels, channels) of spectra (..., channels)."""
    flattened = (part.reshape(-1, part.shape[-1]) for part in parts)
    return np.array([(part.conj().T @ part).real for part in flattened], float)
