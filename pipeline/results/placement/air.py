"""The air: how well its speed of sound is known, and whether what the user gave of it is plausible."""

from ....stages.core import Finding
from ...search import usual_speed_sigma
from ...settings import Config, speed_in_air

# The relative error of a given speed: a thermometer that is two degrees off, and an unknown humidity.
_GIVEN_SPEED_SIGMA = 0.004
# The relative error of lengths measured by radio, which is that of a crystal oscillator.
_RADIO_SIGMA = 2e-5
# A signal that travels more metres a second than this is taken for radio.
_FASTER_THAN_SOUND = 1e5
# The temperatures in which people set up microphones. A room's temperature in Fahrenheit lies above them.
_PLAUSIBLE_CELSIUS = (-40.0, 40.0)
# In metres a second: sound in such air, sound in water, and radio.
_PLAUSIBLE_SPEEDS = ((300.0, 365.0), (1400.0, 1570.0), (2.9e8, 3e8))
# How many of each unit make one metre a second.
_SPEED_UNITS = {"feet a second": 3.281, "kilometres an hour": 3.6, "miles an hour": 2.237, "centimetres a second": 100}


def speed_sigma(config: Config, outdoors: bool, *, timed: bool) -> float:
    """Estimate the relative error of the speed that the input's lengths rest on.

    timed: whether the input holds times. Today's temperature does not correct a table that is already in metres.
    """
    if config.speed > _FASTER_THAN_SOUND:
        return _RADIO_SIGMA
    is_given = config.speed_of_sound is not None or config.temperature is not None
    return _GIVEN_SPEED_SIGMA if timed and is_given else usual_speed_sigma(outdoors)


def celsius_for(speed: float) -> float:
    """Find the temperature of the dry air in which sound has this speed, in m/s."""
    # An ideal gas is near enough to start from, and is all there is far from any weather.
    celsius = 273.15 * ((speed / speed_in_air(0, 0)) ** 2 - 1)
    if abs(celsius) < 100:
        for _ in range(12):  # Newton's method, with the ideal gas's derivative
            celsius += (speed - speed_in_air(celsius, 0)) * 2 * (celsius + 273.15) / speed
    return celsius


def check_air(config: Config) -> Finding | None:
    """Report a given temperature or speed of sound that is probably a slip, such as one in another unit."""
    coldest, hottest = _PLAUSIBLE_CELSIUS
    if config.temperature is not None and not coldest <= config.temperature <= hottest:
        remedies = ("write_fahrenheit", "tape_would_confirm")
        return Finding("implausible_temperature", "weak", (), {"celsius": config.temperature}, remedies)
    speed = config.speed_of_sound
    if speed is None or any(low <= speed <= high for low, high in _PLAUSIBLE_SPEEDS):
        return None
    low, high = _PLAUSIBLE_SPEEDS[0]
    finding = Finding("implausible_speed", "weak", (), {"speed": speed})
    if unit := next((name for name, ratio in _SPEED_UNITS.items() if low <= speed / ratio <= high), None):
        finding = finding.with_remedy("other_unit", likely_unit=unit)
    return finding.with_remedy("speed_in_metres").with_remedy("tape_would_confirm")


def against_air(code: str, factor: float, config: Config, remedy: str) -> Finding:
    """Report a tape or a layout that makes all lengths `factor` times those of the sound."""
    quantity = "speed of sound" if config.speed_of_sound else "temperature"
    against = f"{'given' if config.speed_is_given else 'usual'} {quantity}"
    values = {"against": against, "change": factor - 1, "celsius": celsius_for(factor * config.speed)}
    return Finding(code, "weak", (), values, (remedy,))
