"""Finding inverted channels and loudspeakers, from correlation peaks that point down instead of up."""

import numpy as np

from ..core import evenly, in_threads
from ..signal_processing import Frames
from .correlation import correlations

# One set of polarities must explain this net share of the pairs' votes. It explains up to 0.63 where the sound is too
# narrow or faint to show polarity, and over 0.9 where it shows it.
_CONSISTENT_SHARE = 0.75


def find_inverted_channels(frames: Frames, reach: int) -> np.ndarray:
    """Mark (channels,) those whose correlations with most others point down, within `reach` lags of zero."""
    count = frames.spectra.shape[1]
    spectra = frames.spectra[evenly(len(frames.times), min(48, 2**17 // frames.length + 4))]
    references = evenly(count, 6)
    # Each pair's vote runs from -1, for opposite polarities, to 1. Only pairs with a reference channel vote.
    votes = np.zeros((count, count))

    def compare(pair: tuple[int, int]) -> None:
        i, j = pair
        curves = correlations(spectra[:, i], spectra[:, j], reach)
        up, down = curves.max(1) ** 4, curves.min(1) ** 4
        votes[i, j] = votes[j, i] = (up - down).sum() / ((up + down).sum() + 1e-30)

    in_threads(compare, [(i, j) for i in references for j in range(count) if j > i or j not in references])
    # The leading eigenvector gives the signs that agree best with the votes. The majority counts as not inverted.
    signs = np.where(np.linalg.eigh(votes).eigenvectors[:, -1] < 0, -1, 1)
    if signs.sum() < 0 or (signs.sum() == 0 and signs[0] < 0):
        signs = -signs
    if signs @ votes @ signs < _CONSISTENT_SHARE * np.abs(votes).sum():
        return np.zeros(count, bool)
    # Noise, or a channel that hears nothing, gives weaker votes than this.
    return (signs < 0) & (votes @ signs < -0.2 * np.count_nonzero(votes, axis=1))


def loudspeaker_polarity(frames: Frames, signs: np.ndarray, reach: int) -> int:
    """Return -1 if the played sound arrives inverted, and otherwise 1, given the channels' signs (channels, 1)."""
    assert frames.played is not None
    rows = evenly(len(frames.times), 48)
    curves = correlations(frames.spectra[rows] * signs, frames.played[rows, None], reach)
    return 1 if (curves.max(2, initial=0) ** 4).sum() >= (curves.min(2, initial=0) ** 4).sum() else -1
