"""The flags that say who comes first."""

import argparse
import sys
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.pairs import parse_pairs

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
    """Return `city` weighted as the flags say. Whom that favours is told on standard error."""
    details = options.vulnerable_column, options.vulnerable_from, options.vulnerable_weight
    if not options.vulnerable and any(detail is not None for detail in details):
        raise InputError(
            "--vulnerable-column, --vulnerable-from and --vulnerable-weight need --vulnerable FILE."
        )
    if not (options.priority or options.priority_district or options.vulnerable):
        return city
    from ..city.priorities import (
        DEFAULT_AREA_WEIGHT,
        DEFAULT_FACILITY_WEIGHT,
        Areas,
        Priorities,
        apply_priorities,
    )
    from ..formats.gis import read_features

    notes, areas, cure = list[str](), None, "give a number after the = sign"
    if options.vulnerable:
        features = read_features(options.vulnerable, "polygons", notes=notes)
        areas = Areas(options.vulnerable, features, options.vulnerable_column, options.vulnerable_from)
    kinds = [part for text in options.priority for part in text.split(",")]
    priorities = Priorities(
        parse_pairs(kinds, "--priority", cure, default=DEFAULT_FACILITY_WEIGHT),
        parse_pairs(options.priority_district, "--priority-district", cure, default=DEFAULT_AREA_WEIGHT),
        areas,
        DEFAULT_AREA_WEIGHT if options.vulnerable_weight is None else options.vulnerable_weight,
    )
    city = apply_priorities(city, priorities, notes)
    print(*notes, sep="\n", file=sys.stderr)
    return city
