"""Pipes that lose water: how much, and what it takes to shut them off."""

import math

from ..city.model import City
from ..city.segments import Segment, segment_of
from .model import BREAK, CLOSED, ISOLATE, Repair, row_of

HOURS_A_VALVE = 0.25
PARTS_UNDER_MM = 150.0  # a narrower pipe is parted by a break, and carries nothing past it
USUAL_MM = 200.0  # for a pipe of no stated size
# The openings of Paez and others (2020): a round crack of half a degree, or a split of 0.1 degrees, 0.5 m long.
_JET = 1000 * math.sqrt(2 * 9.81)  # L/s through a square metre, under a metre of pressure
BREAK_PER_M2, LEAK_PER_M = _JET * math.pi / 2 * math.radians(0.5), _JET * 0.5 * math.radians(0.1)


def diameter_mm(city: City, repair: Repair) -> float:
    size = float(city.links["diameter_mm"].iat[row_of(city, repair)])
    return size if size > 0 else USUAL_MM


def leak_coefficient(city: City, repair: Repair) -> float:
    """Return the L/s that are lost for each square root of a metre of pressure: as stated, or by size."""
    details = repair.details
    if details.failure == CLOSED:
        return 0.0
    if details.leak_coefficient is not None:
        return details.leak_coefficient
    metres = diameter_mm(city, repair) / 1000
    return BREAK_PER_M2 * metres**2 if details.failure == BREAK else LEAK_PER_M * metres


def is_parted(city: City, repair: Repair) -> bool:
    return repair.details.failure == BREAK and diameter_mm(city, repair) < PARTS_UNDER_MM - 1e-6


def segment_around(city: City, repair: Repair) -> Segment:
    return segment_of(city, row_of(city, repair))


def isolation_key(repair: Repair) -> tuple[str, str, str]:
    return repair.layer, ISOLATE, repair.id


def isolation(city: City, repair: Repair) -> Repair:
    """Return the job of shutting a pipe's valves. One crew does it, once the damage is found."""
    details = repair.details
    return Repair(*isolation_key(repair), 1).with_details(
        hours=isolate_hours(city, repair), not_before_hour=details.not_before_hour, skill=details.skill
    )


def isolate_hours(city: City, repair: Repair) -> float:
    """Return the working time to shut a pipe's valves: as stated, or by their number."""
    if repair.details.isolate_hours is not None:
        return repair.details.isolate_hours
    return HOURS_A_VALVE * max(len(segment_around(city, repair).valves), 1)
