"""A stage for micsurvey: the generalised cross-correlation, with another weighting than PHAT's."""

from dataclasses import replace

import numpy as np

from micsurvey import stages

# Below this frequency the weight is level, or the room's modes would have the most say.
CORNER_HZ = 1000.0


def pink_peaks(
    frames: stages.Frames, options: stages.RangeDifferencesOptions, *, speed_of_sound: float
) -> stages.Peaks:
    """Find the peaks of a correlation in which each octave counts alike, where PHAT lets each frequency count alike.

    Its peaks are broader. They lean less on the treble, which a body blocks and a moving source blurs.
    """
    frequencies = np.fft.rfftfreq(frames.length, 1 / frames.rate)
    weights = CORNER_HZ / np.maximum(frequencies, CORNER_HZ)
    # A cross-spectrum is the product of two spectra, so each gets the root of its weight.
    spectra = frames.spectra * np.sqrt(weights).astype(np.float32)
    return stages.find_peaks(replace(frames, spectra=spectra), options, speed_of_sound=speed_of_sound)
