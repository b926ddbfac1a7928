"""Amounts in the units that the planner chose."""

from typing import NamedTuple

from core.base.units import KM_A_MILE, M3_A_MILLION_GALLONS, METRES_A_FOOT, MM_AN_INCH
from core.city.model import City


class Unit(NamedTuple):
    name: str
    factor: float  # times the city's own amount


def flow_unit(city: City, layer: str, us_units: bool) -> Unit:
    name = city.units.get(layer, "")
    if name == "m3/day":
        return Unit("gal/day", 1e6 / M3_A_MILLION_GALLONS) if us_units else Unit("m³/day", 1.0)
    return Unit(name, 1.0)


def long_unit(us_units: bool) -> Unit:
    """Return the unit for a length given in kilometres."""
    return Unit("mi", 1 / KM_A_MILE) if us_units else Unit("km", 1.0)


def short_unit(us_units: bool) -> Unit:
    """Return the unit for a length given in metres."""
    return Unit("ft", 1 / METRES_A_FOOT) if us_units else Unit("m", 1.0)


def diameter_unit(us_units: bool) -> Unit:
    """Return the unit for a size given in millimetres."""
    return Unit("in", 1 / MM_AN_INCH) if us_units else Unit("mm", 1.0)
