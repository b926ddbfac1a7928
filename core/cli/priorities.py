"""The flags that say who comes first."""

import argparse
import sys
from typing import TYPE_CHECKING

from ..base.errors import InputError

if TYPE_CHECKING:
    from ..city.model import City


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("who comes first (ordinary demand has weight 1)")
    group.add_argument(
        "--priority",
        action="append",
        default=[],
        metavar="KIND[=WEIGHT]",
        help="The weight of a kind of facility (default 10): hospital, or hospital=20,shelter=5.",
    )
    group.add_argument(
        "--priority-district",
        action="append",
        default=[],
        metavar="NAME[=WEIGHT]",
        help="The weight of a district (default 3). Repeat it for each district.",
    )
    group.add_argument(
        "--vulnerable",
        metavar="FILE",
        help="Polygons of vulnerable neighbourhoods, such as CDC's Social Vulnerability Index.",
    )
    group.add_argument(
        "--vulnerable-column",
        metavar="COLUMN",
        help="Its column with the index. Default: RPL_THEMES if it has that; otherwise every polygon counts.",
    )
    group.add_argument(
        "--vulnerable-from",
        type=float,
        metavar="INDEX",
        help="The least index that counts. Default: 0.75 on a scale of 0 to 1; otherwise the top quarter.",
    )
    group.add_argument(
        "--vulnerable-weight", type=float, metavar="WEIGHT", help="The weight of those areas (default 3)."
    )


def with_priorities(city: "City", options: argparse.Namespace) -> "City":
    """`city` weighted as the flags say. Whom that favours is told on standard error."""
    details = options.vulnerable_column, options.vulnerable_from, options.vulnerable_weight
    if not options.vulnerable and any(detail is not None for detail in details):
        raise InputError(
            "--vulnerable-column, --vulnerable-from and --vulnerable-weight need --vulnerable FILE."
        )
    if not (options.priority or options.priority_district or options.vulnerable):
        return city
    from ..city.priorities import DEFAULT_AREA_WEIGHT, DEFAULT_FACILITY_WEIGHT, prioritised, vulnerable_areas
    from ..formats.gis import read_features

    notes: list[str] = []
    areas = None
    if options.vulnerable:
        features = read_features(options.vulnerable, "polygons", notes=notes)
        areas = vulnerable_areas(features, options.vulnerable_column, options.vulnerable_from, notes)
    kinds = [part for text in options.priority for part in text.split(",")]
    city = prioritised(
        city,
        facilities=_weights(kinds, "--priority", DEFAULT_FACILITY_WEIGHT),
        districts=_weights(options.priority_district, "--priority-district", DEFAULT_AREA_WEIGHT),
        areas=areas,
        area_weight=DEFAULT_AREA_WEIGHT if options.vulnerable_weight is None else options.vulnerable_weight,
        notes=notes,
    )
    print(*notes, sep="\n", file=sys.stderr)
    return city


def _weights(texts: list[str], flag: str, default: float) -> dict[str, float]:
    weights = {}
    for text in texts:
        name, equals, number = text.rpartition("=")
        try:
            weights[name if equals else text] = float(number) if equals else default
        except ValueError:
            raise InputError(
                f"{flag} is {text!r}; give a number after the = sign, such as {default:g}."
            ) from None
    return weights
