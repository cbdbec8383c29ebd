"""Electrical crosstalk: each channel holds a little of the others, at no lag and at every frequency."""

from dataclasses import replace

import numpy as np

from ..core import row_medians
from .excerpts import Excerpts
from .moments import LENGTH, snapshots

_BANDS, _STRETCHES, _ROUNDS = 6, 24, 12
# Spaced microphones in a room keep a coherence of about a hundredth at no lag.
_LEAST_COHERENCE = 0.04
# Nearness, unlike crosstalk, is coherent at low frequencies and much less so at high ones.
_FLAT = 0.4


def _unit_spectra(excerpts: Excerpts) -> np.ndarray:
    """(moments, bins, channels), each bin scaled over all channels together, which keeps the mixing as it is."""
    spectra = snapshots(excerpts.audio)[..., LENGTH // 32 : -LENGTH // 16].transpose(1, 2, 0)
    return spectra / (np.linalg.norm(spectra, axis=2, keepdims=True) + 1e-30)


def _covariances(parts: list[np.ndarray]) -> np.ndarray:
    """(parts, channels, channels) at no lag."""
    rows = (part.reshape(-1, part.shape[-1]) for part in parts)
    return np.array([(part.conj().T @ part).real for part in rows], float)


def crosstalk_in(excerpts: Excerpts) -> float:
    """The highest coherence of two channels at no lag that is alike in all bands; 0 if there is none to speak of."""
    covariances = _covariances(np.array_split(_unit_spectra(excerpts), _BANDS, axis=1))
    levels = np.sqrt(np.einsum("bii->bi", covariances)) + 1e-30
    first, second = np.triu_indices(len(excerpts.audio), 1)
    coherences = (covariances / levels[:, :, None] / levels[:, None])[:, first, second]
    coherences = coherences * np.sign(coherences.mean(0))
    flat = coherences.min(0) > np.maximum(_FLAT * coherences.max(0), _LEAST_COHERENCE)
    return float((row_medians(coherences.T) * flat).max(initial=0))


def unmixed(excerpts: Excerpts) -> Excerpts:
    """The audio without its crosstalk, by joint diagonalisation (FFDiag; Ziehe et al. 2004).

    A moving source makes one channel loud after another, and that shows which leaks into which.
    """
    covariances = _covariances(np.array_split(_unit_spectra(excerpts), _STRETCHES))
    unmixing = unit = np.eye(len(excerpts.audio))
    for _ in range(_ROUNDS):
        present = unmixing @ covariances @ unmixing.T
        powers = np.einsum("sii->si", present)
        products, gradients = powers.T @ powers, np.einsum("sj,sij->ij", powers, present)
        # Where the levels hardly vary, this draws the two leaks of a pair towards equal ones.
        ridge = 0.01 * products
        diagonal, shared = np.diag(products) + ridge, products - ridge
        leaks = (
            (diagonal.T * gradients - shared * gradients.T) / (diagonal * diagonal.T - shared**2 + 1e-300) * (1 - unit)
        )
        unmixing = (unit - leaks * min(1, 0.5 / (np.linalg.norm(leaks, 2) + 1e-30))) @ unmixing
    return replace(excerpts, audio=(unmixing / np.diag(unmixing)[:, None]).astype(np.float32) @ excerpts.audio)
