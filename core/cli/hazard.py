"""The flags that describe a hazard, for the commands that draw damage."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.pairs import parse_number, parse_pairs

if TYPE_CHECKING:
    from ..damage.hazard import Chance, Hazard


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("damage from a hazard, drawn by the seed")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--hazard",
        metavar="FILE",
        help="Polygons in which links fail (GeoJSON, GeoPackage or shapefile). "
        "surge and tornado are illustrations for the built-in Tampa.",
    )
    where.add_argument(
        "--hazard-circle",
        nargs=3,
        type=float,
        metavar=("LON", "LAT", "KM"),
        help="A circle in which links fail: its centre and radius.",
    )
    group.add_argument(
        "--chance",
        metavar="PERCENT",
        help="The chance that a link in the footprint fails: 30 (the default), or water=20,road=50.",
    )
    group.add_argument(
        "--zone-column", metavar="COLUMN", help="The column of the hazard file that names zones."
    )
    group.add_argument(
        "--zone-chance",
        action="append",
        default=[],
        metavar="ZONE:PERCENT",
        help="The chance in one zone: A:60, or A:water=30,road=80. Repeat it for each zone.",
    )


def hazard_from(options: argparse.Namespace) -> "Hazard | None":
    """Return the hazard that the flags describe, if any. What was assumed is told on standard error."""
    if options.zone_column and not options.hazard:
        raise InputError("--zone-column needs --hazard FILE.")
    if not options.hazard and not options.hazard_circle:
        if options.chance is not None or options.zone_chance:
            raise InputError("--chance and --zone-chance need --hazard or --hazard-circle.")
        return None
    notes: list[str] = []
    hazard = _footprint(options, notes)
    if options.chance is not None:
        hazard = hazard.with_chance(_chance(options.chance, "--chance", notes))
    for text in options.zone_chance:
        zone, colon, chance = text.rpartition(":")
        if not colon:
            raise InputError(f"--zone-chance is {text!r}; write it as A:60 or A:water=30,road=80.")
        hazard = hazard.with_chance(_chance(chance, "--zone-chance", notes), zone.strip())
    for own in hazard.zones:
        by_layer = own.chance if isinstance(own.chance, dict) else {"all": own.chance_of("")}
        chances = " and ".join(f"{chance:g}% of {layer} links" for layer, chance in by_layer.items())
        notes.append(f"{own.name}: about {chances} fail.")
    print(*filter(None, [hazard.about, *notes]), sep="\n", file=sys.stderr)
    return hazard


def _footprint(options: argparse.Namespace, notes: list[str]) -> "Hazard":
    from ..damage.hazard import circle, footprint
    from ..damage.ready import ready_scenarios
    from ..formats.gis import read_features

    if options.hazard_circle:
        return circle(*options.hazard_circle)
    if (ready := ready_scenarios().get(options.hazard)) and ready.hazard:
        if options.zone_column:
            raise InputError(f"{options.hazard} has its own zones. Leave out --zone-column.")
        return ready.hazard
    if options.zone_chance and not options.zone_column:
        raise InputError("--zone-chance needs --zone-column, the column of the file that names the zones.")
    features = read_features(options.hazard, "polygons", notes=notes)
    return footprint(features, name=Path(options.hazard).name, zone_column=options.zone_column)


def _chance(text: str, flag: str, notes: list[str]) -> "Chance":
    parts, cure = text.split(","), "give a percentage such as 30, or water=20,road=50"
    chances = (
        parse_pairs(parts, flag, cure, unit="%") if "=" in text else {"": parse_number(text, flag, cure, "%")}
    )
    if len(chances) != len(parts):
        raise InputError(f"{flag} is {text!r}, which names a layer twice; {cure}.")
    if "%" not in text and 0 < max(chances.values()) < 1:
        notes.append(f"{flag} is in percent, so {text} is under 1%. Write 30 for three in ten.")
    return chances.get("", chances)
