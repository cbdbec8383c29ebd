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
        remedies = ("write_fahrenheit", "tape_would_confirm")
        return Finding("implausible_temperature", "weak", (), {"celsius": degrees}, remedies)
    if (speed := config.speed_of_sound) is None or any(low <= speed <= high for low, high in _SPEEDS):
        return None
    low, high = _SPEEDS[0]
    finding = Finding("implausible_speed", "weak", (), {"speed": speed})
    if unit := next((name for name, ratio in _OTHER_UNITS.items() if low <= speed / ratio <= high), None):
        finding = finding.with_remedy("other_unit", likely_unit=unit)
    return finding.with_remedy("speed_in_metres").with_remedy("tape_would_confirm")


def against_air(code: str, factor: float, config: Config, remedy: str) -> Finding:
    """Report a tape or a layout that makes all lengths `factor` times those of the sound."""
    quantity = "speed of sound" if config.speed_of_sound else "temperature"
    against = f"{'given' if config.speed_is_given else 'usual'} {quantity}"
    values = {"against": against, "change": factor - 1, "celsius": celsius_for(factor * config.speed)}
    return Finding(code, "weak", (), values, (remedy,))
