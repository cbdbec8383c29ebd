"""Noise, reverberation and a narrow band, as the cause of a poor result."""

import numpy as np

from ..core import Finding, Status, row_medians
from ..signal_processing import Conditions

# The share of the sound in which the source must have been followed. In quiet rooms, talk reaches 0.6 or more,
# and a steady sound 0.75.
FOLLOWED, _FOLLOWED_IF_STEADY = 0.5, 0.7
# Decibels over the floor from which pauses show at all, and from which noise does not fill them.
_PAUSES, _CLEAR = 4.0, 10.0
# Seconds of reverberation beyond those of a room that people live in, as talk or music makes it seem.
_ECHOING = 1.0
# A band is narrow below so many Hz, provided that the direct sound reaches so many decibels within it.
_NARROW, _STRONG = 1500.0, -10.0
_PLAYED = "Or play the sound from `micsurvey signal walk`, and give that file with --played."


def poor_conditions(conditions: Conditions, gravity: Status) -> Finding | None:
    """What the audio shows to be wrong with the sound, if anything."""
    direct, floor, seconds = (
        float(row_medians(values)) for values in (conditions.direct, conditions.above_floor, conditions.reverberation)
    )
    low, high = row_medians(conditions.band.T)
    if high - low < _NARROW and direct > _STRONG and floor > _PAUSES:
        cause = f"The source's band is too narrow: {low:.0f} to {high:.0f} Hz."
        return Finding(gravity, cause, f"Use a broadband sound, such as hiss or claps. {_PLAYED}")
    if conditions.followed >= (FOLLOWED if floor > _PAUSES else _FOLLOWED_IF_STEADY):
        return None
    lost = f"It could be followed in only {conditions.followed:.0%} of the sound"
    if np.isfinite(direct):
        lost += f", and even there it is {abs(direct):.0f} dB {'below' if direct < 0 else 'above'} the rest"
    if seconds > _ECHOING:
        cause = f"Reverberation of about {seconds:.1f} s covers the source. {lost}."
        return Finding(gravity, cause, f"Clap, or bring the source nearer to the microphones. {_PLAYED}")
    if floor < _CLEAR:
        cause = (
            f"Noise or reverberation covers the source: the loud moments are only {floor:.0f} dB above the quietest."
        )
        # Echoes grow with the source, so a louder one mends only noise.
        remedy = "Make it louder if the room is noisy, clap if it echoes, or bring the source nearer."
        return Finding(gravity, f"{cause} {lost}.", f"{remedy} {_PLAYED}")
    if np.isfinite(direct):
        cause = f"Echoes or other noises cover the source's direct sound. {lost}."
        return Finding(gravity, cause, f"Bring it nearer to the microphones. {_PLAYED}")
    return None  # a clear sound that the channels do not share has another cause
