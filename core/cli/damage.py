"""The flags for a damage list and for repair times."""

import argparse
from typing import TYPE_CHECKING

from . import reading

if TYPE_CHECKING:
    from ..city.model import City
    from ..damage.durations import DurationRule
    from ..damage.model import Damage


def add_options(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--damage", metavar="FILE", help=f"{what}: ids, places or addresses")
    parser.add_argument(
        "--within", type=float, metavar="METRES", help="how far a point may be from its link (default: 50)"
    )
    add_durations(parser)
    group = parser.add_argument_group("reading --damage")
    group.add_argument(
        "--damage-layer", default="", metavar="LAYER", help="the layer of rows that name none, such as water"
    )
    group.add_argument(
        "--damage-crs", default="", metavar="CRS", help="the system of its coordinates, such as EPSG:2237"
    )
    reading.add_options(group, "id=FACILITYID")


def add_durations(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--durations", metavar="FILE", help="a table of how long each kind of repair takes")


def durations_from(city: "City", options: argparse.Namespace, notes: list[str]) -> "tuple[DurationRule, ...]":
    from ..damage.durations import DEFAULT_DURATIONS, read_durations

    return read_durations(city, options.durations, notes) if options.durations else DEFAULT_DURATIONS


def listed_damage(city: "City", options: argparse.Namespace, hours: float, notes: list[str]) -> "Damage":
    from ..damage.lists import WITHIN_M, read_damage

    within, durations = (
        WITHIN_M if options.within is None else options.within,
        durations_from(city, options, notes),
    )
    return read_damage(
        city,
        options.damage,
        period_hours=hours,
        durations=durations,
        within_m=within,
        layer=options.damage_layer,
        crs=options.damage_crs,
        reading=reading.reading_from(options, reading.chosen_columns(options)),
        notes=notes,
    )
