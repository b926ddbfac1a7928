"""Amounts in the units that the planner chose."""

from typing import NamedTuple

from core.city.model import City

GALLONS_PER_M3 = 264.172052
METRES_PER_FOOT = 0.3048
KM_PER_MILE = 1.609344


class Unit(NamedTuple):
    name: str
    factor: float  # times the city's own amount


def flow_unit(city: City, layer: str, us_units: bool) -> Unit:
    name = city.units.get(layer, "")
    if name == "m3/day":
        return Unit("gal/day", GALLONS_PER_M3) if us_units else Unit("m³/day", 1.0)
    return Unit(name, 1.0)


def long_unit(us_units: bool) -> Unit:
    """From kilometres."""
    return Unit("mi", 1 / KM_PER_MILE) if us_units else Unit("km", 1.0)


def short_unit(us_units: bool) -> Unit:
    """From metres."""
    return Unit("ft", 1 / METRES_PER_FOOT) if us_units else Unit("m", 1.0)


def diameter_unit(us_units: bool) -> Unit:
    """From millimetres."""
    return Unit("in", 1 / 25.4) if us_units else Unit("mm", 1.0)
