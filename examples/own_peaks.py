"""Call the six stages one by one, with a custom peak picker in place of the second.

Usage: python examples/own_peaks.py FOLDER_OF_MONO_WAVS
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from micsurvey import stages
from micsurvey.pipeline import Result, finish
from micsurvey.plugins.cayley_menger import CayleyMenger

SPEED_OF_SOUND = 343.0  # m/s
WIDEST_METRES = 7.0  # the largest range difference to look for
UPSAMPLING = 4  # of the correlations, to place peaks between samples


def top_peaks(frames: stages.Frames) -> stages.Peaks:
    """Pick only the highest peak of each pair's GCC-PHAT. `stages.find_peaks(frames)` would keep several."""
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


def survey(samples: np.ndarray, sample_rate: float) -> Result:
    """Find the microphones' positions from audio (samples, channels)."""
    rng = np.random.default_rng(0)
    frames = stages.whitened_frames(stages.Excerpts.of(samples, sample_rate))
    matches = stages.match_peaks(top_peaks(frames))
    events = stages.search_events(matches.arrivals)
    distances = stages.estimate_offsets(events, rng)
    minima = stages.estimate_geometry(stages.Problem(events, distances), CayleyMenger(), rng)
    return finish(stages.bundle_adjust(minima, matches.arrivals, rng, peaks=matches.peaks))


if __name__ == "__main__":
    tracks, rates = zip(*map(soundfile.read, sorted(Path(sys.argv[1]).glob("*.wav"))))
    result = survey(np.column_stack(tracks), rates[0])
    print(result.status, *result.warnings)
    for position, sigma in zip(result.positions, result.sigmas):
        print(position.round(3), f"+/- {1000 * sigma:.1f} mm")
