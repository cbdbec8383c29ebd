"""The speed of sound by Cramer's formula (J. Acoust. Soc. Am. 93, 1993, p. 2510)."""

import math

# The standard atmosphere at sea level, in pascals.
_PRESSURE = 101325.0
# The mole fraction of carbon dioxide in outdoor air.
_CARBON_DIOXIDE = 4e-4


def speed_in_air(celsius: float, humidity: float) -> float:
    """Compute the speed of sound in m/s, for a relative humidity in percent. The fit covers 0 to 30 Celsius."""
    t, p, c = celsius, _PRESSURE, _CARBON_DIOXIDE  # short, to keep the polynomial legible
    kelvin = celsius + 273.15
    # The saturation vapour pressure in pascals, and from it the mole fraction of water.
    saturation = math.exp(1.2811805e-5 * kelvin**2 - 1.9509874e-2 * kelvin + 34.04926034 - 6353.6311 / kelvin)
    water = min(humidity / 100 * (1.00062 + 3.14e-8 * p + 5.6e-7 * t**2) * saturation / p, 1)
    return (
        (331.5024 + 0.603055 * t - 5.28e-4 * t**2)
        + (51.471935 + 0.1495874 * t - 7.82e-4 * t**2) * water
        + (-1.82e-7 + 3.73e-8 * t - 2.93e-10 * t**2) * p
        + (-85.20931 - 0.228525 * t + 5.91e-5 * t**2) * c
        + (-2.835149 * water**2 - 2.15e-13 * p**2 + 29.179762 * c**2 + 4.86e-4 * water * p * c)
    )
