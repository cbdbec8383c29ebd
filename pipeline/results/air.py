"""How well the speed of sound is known before any length is measured."""

from ..search import usual_speed_sigma
from ..settings import Config, speed_in_air

# Relative errors. A given speed allows for a thermometer that is two degrees off, and an unknown humidity.
# Radio has a crystal's.
_GIVEN, _RADIO = 0.004, 2e-5
_FASTER_THAN_SOUND = 1e5


def speed_sigma(config: Config, outdoors: bool, *, timed: bool) -> float:
    """Estimate the relative error of the speed that the input's lengths rest on.

    timed: whether the input holds times. Today's temperature does not correct a table that is already in metres.
    """
    if config.speed > _FASTER_THAN_SOUND:
        return _RADIO
    is_given = config.speed_of_sound is not None or config.temperature is not None
    return _GIVEN if timed and is_given else usual_speed_sigma(outdoors)


def celsius_for(speed: float) -> float:
    """Of the dry air in which sound has this speed, in m/s."""
    celsius = 273.15 * ((speed / speed_in_air(0, 0)) ** 2 - 1)
    # An ideal gas is near enough to start from, and is all there is far from any weather.
    for _ in range(12 if abs(celsius) < 100 else 0):
        celsius += (speed - speed_in_air(celsius, 0)) * 2 * (celsius + 273.15) / speed
    return celsius
