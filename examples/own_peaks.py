"""The six stages, called one by one, with a peak picker of our own in place of the second.

python examples/own_peaks.py FOLDER_OF_MONO_WAVS
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from micsurvey import stages
from micsurvey.plugins.cayley_menger import CayleyMenger

SPEED_OF_SOUND, WIDEST_METRES, UPSAMPLING = 343.0, 7.0, 4


def top_peaks(frames: stages.Frames) -> stages.Peaks:
    """Only the highest peak of each pair's correlation. `stages.find_peaks(frames)` would keep several."""
    step = SPEED_OF_SOUND / (frames.rate * UPSAMPLING)
    lags = np.arange(-int(WIDEST_METRES / step), int(WIDEST_METRES / step))
    channels = frames.spectra.shape[1]
    differences, strengths = [], []
    for i, j in zip(*np.triu_indices(channels, 1)):
        cross = frames.spectra[:, i] * frames.spectra[:, j].conj()
        correlation = np.fft.irfft(cross, UPSAMPLING * frames.length)[:, lags]
        differences.append(step * lags[correlation.argmax(1)])
        strengths.append(correlation.max(1) / (correlation.std(1) + 1e-30))
    return stages.Peaks(
        differences=np.transpose(differences)[..., None],
        strengths=np.transpose(strengths)[..., None],
        times=frames.times,
        window=WIDEST_METRES,
        inverted=np.zeros(channels, bool),
        separate=frames.separate,
        taper=frames.taper,
    )


def survey(samples: np.ndarray, sample_rate: float) -> stages.Adjustment:
    rng = np.random.default_rng(0)
    frames = stages.whitened_frames(stages.Excerpts.of(samples, sample_rate))
    matches = stages.match_peaks(top_peaks(frames))
    events = stages.search_events(matches.arrivals)
    distances = stages.estimate_offsets(events, rng)
    minima = stages.estimate_geometry(stages.Problem(events, distances), CayleyMenger(), rng)
    return stages.bundle_adjust(minima, matches.arrivals, rng, peaks=matches.peaks)


if __name__ == "__main__":
    tracks, rates = zip(*map(soundfile.read, sorted(Path(sys.argv[1]).glob("*.wav"))))
    adjustment = survey(np.column_stack(tracks), rates[0])
    for position, sigma in zip(adjustment.microphones, adjustment.sigmas):
        print(position.round(3), f"+/- {1000 * sigma:.1f} mm")
