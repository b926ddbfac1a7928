"""`mendmap city`: export a city, build one from files, or fetch its roads by name."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from . import reading
from .inputs import input_files

if TYPE_CHECKING:
    from ..readers.recipe import File, Recipe

FILES = ("roads", "gateways", "water", "water_sources", "valves", "population", "dependencies")
PLAIN = (
    "name", "place", "refresh", "roads_crs", "gap_m", "crossings", "max_nodes", "water_crs",
    "synthetic_water", "population_column", "people", "beside_m", "under_m",
)  # fmt: skip


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "city", help="make a city folder from your own files", description="Make a city folder."
    )
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    export = _action(actions, "export", "write a city as a folder of tables")
    export.add_argument("city", metavar="CITY", help="tampa, a city folder, or a zip of one")
    export.set_defaults(run=run_export)

    build = _action(actions, "build", "build a city from files of roads, mains, people and facilities")
    build.add_argument("--add-to", metavar="CITY", help="start from this city, and add the files to it")
    roads = build.add_argument_group("roads")
    roads.add_argument("--roads", metavar="FILE", help="GIS lines, OSM XML or osmnx GraphML")
    roads.add_argument("--roads-crs", metavar="CRS", help="its coordinate system, if the file does not say")
    _add_ingredients(build, roads)

    fetch = _action(actions, "fetch", "build a city whose roads are fetched from OpenStreetMap")
    fetch.epilog = (
        "Keep to Nominatim's usage policy: https://operations.osmfoundation.org/policies/nominatim/"
    )
    fetch.add_argument("place", metavar="PLACE", help='a city or county, such as "Tampa, Florida"')
    roads = fetch.add_argument_group("roads")
    roads.add_argument("--refresh", action="store_true", help="fetch them again, though they are cached")
    _add_ingredients(fetch, roads)


def _action(actions: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = actions.add_parser(
        name, help=summary, description=f"{summary.capitalize()}."
    )
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write")
    return parser


def _add_ingredients(parser: argparse.ArgumentParser, roads: Any) -> None:
    parser.set_defaults(run=run)
    parser.add_argument("--name", help="the city's name (default: from the place or the file)")
    roads.add_argument(
        "--gateways", metavar="FILE", help="points where help enters (default: found at the edge)"
    )
    roads.add_argument(
        "--max-nodes", type=int, metavar="N", help="thin the roads to this size, keeping everyone"
    )
    roads.add_argument(
        "--gap-m", type=float, metavar="METRES", help="bridge gaps up to this (150; 0 for none)"
    )
    roads.add_argument(
        "--crossings",
        choices=("auto", "join", "apart"),
        help="whether GIS lines that cross with no shared vertex meet (default: auto)",
    )

    water = parser.add_argument_group("water", "With no --water, the mains are synthetic, and labelled so.")
    which = water.add_mutually_exclusive_group()
    which.add_argument("--water", metavar="FILE", help="an EPANET .inp, or GIS lines")
    which.add_argument("--no-water", dest="synthetic_water", action="store_false", help="roads only")
    water.add_argument("--water-crs", metavar="CRS", help="its coordinate system, such as EPSG:2237")
    water.add_argument(
        "--water-sources", metavar="FILE", help="plants and tanks, for GIS lines or synthetic mains"
    )
    water.add_argument(
        "--valves", metavar="FILE", help="isolation valves: a table of link and node, or GIS points"
    )

    people = parser.add_argument_group("people")
    people.add_argument("--population", metavar="FILE", help="polygons with a count of people")
    people.add_argument("--population-column", metavar="COLUMN", help="that count, if its name is unusual")
    people.add_argument(
        "--people", type=float, metavar="N", help="instead of polygons: a total to spread evenly"
    )
    people.add_argument(
        "--facilities",
        action="extend",
        nargs="+",
        default=[],
        metavar="[KIND=]FILE",
        help="points, such as hospitals.geojson or shelter=list.csv",
    )

    files = parser.add_argument_group(
        "reading the files", "Name one layer of a file as in town.gpkg#streets."
    )
    reading.add_options(files, "id=MAIN_NO, or water.id=MAIN_NO for one file")

    more = parser.add_argument_group("further layers and dependencies")
    more.add_argument(
        "--layer",
        action="append",
        nargs=3,
        default=[],
        metavar=("NAME", "NODES", "LINKS"),
        help="a layer such as power, as two tables; repeat it for each",
    )
    more.add_argument("--unit", action="append", default=[], metavar="LAYER=UNIT", help="such as power=MW")
    more.add_argument("--dependencies", metavar="FILE", help="a table of needs, beside and under rows")
    more.add_argument("--beside-m", type=float, metavar="METRES", help="junctions this near are beside (30)")
    more.add_argument(
        "--under-m", type=float, metavar="METRES", help="a main this near a road is under it (15)"
    )


def run_export(options: argparse.Namespace) -> None:
    from ..city.folder import CITY_FOLDER, write_city
    from ..readers.load import open_city

    inputs = input_files(options)
    CITY_FOLDER.check(options.out, inputs)
    opened = open_city(options.city)
    report = opened.text()
    write_city(opened.city, options.out, report, inputs)
    print(f"{report}\nWrote {options.out}.")


def run(options: argparse.Namespace) -> None:
    from ..city.folder import CITY_FOLDER, write_city
    from ..readers.build import build_city

    inputs = input_files(options)
    CITY_FOLDER.check(options.out, inputs)
    recipe = _recipe(options)
    built = build_city(recipe, _show_step)
    _check_columns(recipe, options)
    write_city(built.city, options.out, built.text(), inputs)
    print(f"{built.text()}\nWrote {options.out}, with this report as report.txt.")


def _file(path: str, part: str, options: argparse.Namespace) -> "File":
    """Return one of the recipe's files, with the columns that are chosen for every file or for this `part`."""
    from ..readers.recipe import File

    chosen = reading.chosen_columns(options)
    return File(path, reading=reading.reading_from(options, _for_part(chosen, "") | _for_part(chosen, part)))


def _for_part(columns: dict[str, str], part: str) -> dict[str, str]:
    named = {tuple(role.rpartition(".")[::2]): title for role, title in columns.items()}
    return {role: title for (own, role), title in named.items() if own.replace("-", "_") == part}


def _check_columns(recipe: "Recipe", options: argparse.Namespace) -> None:
    from ..formats.reading import check_choices

    files = {name: [getattr(recipe, name)] for name in FILES} | {
        "facilities": [own.file for own in recipe.facilities]
    }
    files[""] = [file for own in files.values() for file in own]
    chosen = reading.chosen_columns(options)
    for part in {role.rpartition(".")[0].replace("-", "_") for role in chosen}:
        if part not in files:
            raise InputError(
                f"--column names the file {part!r}. Write one of: {', '.join(filter(None, files))}."
            )
        check_choices(
            [file.reading for file in files[part] if file and file.reading], _for_part(chosen, part)
        )


def _show_step(step: str) -> None:
    if sys.stderr.isatty():
        print(f"{step}...", file=sys.stderr)


def _recipe(options: argparse.Namespace) -> "Recipe":
    from ..readers.load import open_city
    from ..readers.recipe import Facilities, File, Layer, Recipe

    given = {name: value for name, value in vars(options).items() if value is not None}
    if not given.get("place", "a").strip():
        raise InputError("The place is blank. Give a name such as Tampa, Florida.")
    facilities = []
    for text in options.facilities:
        kind, _, path = ("", "", text) if "=" not in text or Path(text).exists() else text.partition("=")
        facilities.append(Facilities(_file(path, "facilities", options), kind))
    if wrong := [text for text in options.unit if "=" not in text]:
        raise InputError(f"--unit is {wrong[0]!r}; write it as power=MW.")
    chosen: dict[str, Any] = {name: _file(given[name], name, options) for name in FILES if name in given}
    if "add_to" in given:
        base = open_city(given["add_to"])
        chosen |= {"base": base.city, "base_notes": base.notes}
    return Recipe(
        facilities=tuple(facilities),
        layers=tuple(Layer(name, File(nodes), File(links)) for name, nodes, links in options.layer),
        units=dict(text.split("=", 1) for text in options.unit),
        **chosen | {name: given[name] for name in PLAIN if name in given},
    )
