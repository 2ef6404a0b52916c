"""Standard test conditions, and the range of all others."""

from ._portable import const

STANDARD_IRRADIANCE = const(1000)  # W/m2
STANDARD_TEMPERATURE = const(25)  # C
# Beyond these, in W/m2 and C, the numbers leave single precision.
_BRIGHTEST = const(1e7)
_COLDEST = const(-150)
_HOTTEST = const(300)


def require_conditions(irradiance: float, temperature: float) -> None:
    if not (0 < irradiance < _BRIGHTEST and _COLDEST < temperature < _HOTTEST):
        raise ValueError("irradiance must be above 0 W/m2, and temperature -150 to 300 C")
