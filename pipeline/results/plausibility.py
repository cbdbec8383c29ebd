"""Slips in what the user gave of the air, against common sense and against the lengths that were measured."""

from ...stages.core import Finding
from ..settings import Config
from .air import celsius_for

# Degrees Celsius in which people set up microphones. A room's temperature in Fahrenheit lies above them.
_BEARABLE = (-40.0, 40.0)
# Metres a second: sound in such air, sound in water, and radio.
_SPEEDS = ((300.0, 365.0), (1400.0, 1570.0), (2.9e8, 3e8))
_OTHER_UNITS = {"feet a second": 3.281, "kilometres an hour": 3.6, "miles an hour": 2.237, "centimetres a second": 100}


def implausible_air(config: Config) -> Finding | None:
    if (degrees := config.temperature) is not None and not _BEARABLE[0] <= degrees <= _BEARABLE[1]:
        return Finding(
            "weak",
            f"A temperature of {degrees:g} degrees Celsius is hardly credible, and all lengths rest on it.",
            f"If it is in Fahrenheit, write {degrees:g}F. If it is right, a tape distance will bear it out.",
        )
    if (speed := config.speed_of_sound) is None or any(low <= speed <= high for low, high in _SPEEDS):
        return None
    low, high = _SPEEDS[0]
    unit = next((f" Is it in {name}?" for name, ratio in _OTHER_UNITS.items() if low <= speed / ratio <= high), "")
    return Finding(
        "weak",
        f"A speed of sound of {speed:g} m/s is that of neither air nor water, and all lengths rest on it.{unit}",
        "Give it in metres a second. If it is right, a tape distance will bear it out.",
    )


def against_air(what: str, factor: float, config: Config) -> str:
    """The cause in words, for `what` that makes all lengths `factor` times those of the sound."""
    given = "speed of sound" if config.speed_of_sound else "temperature"
    return (
        f"{what} contradicts the {'given' if config.speed_is_given else 'usual'} {given}: it makes all lengths "
        f"{abs(factor - 1):.1%} {'longer' if factor > 1 else 'shorter'}, as if the air were at "
        f"{celsius_for(factor * config.speed):.0f} degrees Celsius."
    )
