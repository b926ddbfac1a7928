"""Opening a city: the built-in one, a folder, or a zip of one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ..base import limits
from ..base.atomic import recover
from ..base.errors import InputError
from ..city.folder import BACKDROP, DESCRIPTION, FORMAT, MODEL, REPORT, TABLES
from ..city.inspection import Inspection, inspect, report_notes
from ..city.model import City
from ..city.schema import ROAD, WATER
from ..city.validate import check_city
from ..formats.archives import Archive
from ..formats.headings import STATUS, spelled
from ..formats.reading import WARNING, quoted
from ..formats.status import ASSET_WORDS, CLOSED, ENDED, meaning
from ..formats.tables import TABLE_SUFFIXES, read_table
from ..formats.text import decode, parse_json, read_bytes
from .recipe import File

BUILT_IN = {"tampa": Path(__file__).resolve().parents[2] / "data" / "tampa"}
REPORT_BYTES = 2**20  # a report is a few pages
DESCRIPTION_TYPES = {
    "name": (str, "text"),
    "units": (dict, "text for each layer"),
    "synthetic": (list, "a list of texts"),
    "sources": (list, "a list of texts"),
    "about": (str, "text"),
    "placed": (bool, "true or false"),
}
LINK_ALIASES = {
    "from_id": "from",
    "to_id": "to",
    "from_node": "from",
    "to_node": "to",
    "oneway": "directed",
    "one_way": "directed",
    "wkt": "geometry",
}

Files = Mapping[str, Callable[[], bytes]]  # by name in lower case


def load_city(source: str | Path, notes: list[str] | None = None) -> City:
    """Return the city that `source` names: `tampa`, a folder or a zip. Guesses are told to `notes`."""
    return _city(*_files(source), notes)


def open_city(source: str | Path, data: bytes | None = None) -> Inspection:
    """Return a city with its report: the notes that it was saved with, and counts and warnings made afresh.

    With `data`, that is a zip and `source` only names it.
    """
    files, name = _files(source) if data is None else _zipped(data, str(source))
    guesses: list[str] = []
    city = _city(files, name, guesses)
    notes = report_notes(decode(files[REPORT]()[:REPORT_BYTES])) if REPORT in files else {}
    return inspect(city, notes | {"Files": list(dict.fromkeys([*notes.get("Files", ()), *guesses]))})


def _files(source: str | Path) -> tuple[Files, str]:
    """Return a city's files, and the name that it has if they give none."""
    path = BUILT_IN.get(source.lower(), Path(source)) if isinstance(source, str) else source
    recover(path)
    if path.is_dir():
        files = {item.name.lower(): partial(read_bytes, item) for item in path.iterdir() if item.is_file()}
        return files, path.resolve().name
    if not path.exists():
        raise InputError(f"There is no city {source}. Give tampa, a city folder, or a zip of one.")
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path.name} is not a city folder or a zip of one. `mendmap city build` makes one.")
    return _zipped(read_bytes(path), path.name)


def _zipped(data: bytes, name: str) -> tuple[Files, str]:
    archive = Archive(data, name)
    homes = {path.parent for path in archive.paths if path.stem.lower() == "nodes"}
    if len(homes) > 1:
        raise InputError(f"{name} holds several cities: {', '.join(sorted(map(str, homes)))}. Zip only one.")
    home = min(homes, default=PurePosixPath())
    paths = [path for path in archive.paths if path.parent == home]
    return {path.name.lower(): partial(archive.read, path, limits.FILE_BYTES) for path in paths}, Path(
        name
    ).stem


def read_city_table(
    table: str, path: str | Path, data: bytes | None = None, layer: str = "", notes: list[str] | None = None
) -> pd.DataFrame:
    """Return a city's nodes, links or dependencies, by row number. With `layer`, that column is optional."""
    columns = [
        replace(column, default=layer) if layer and column.name == "layer" else column
        for column in TABLES[table]
    ]
    blanks = {"supply": 0.0, "demand": 0.0}
    rows = read_table(
        path,
        columns,
        data=data,
        aliases=LINK_ALIASES,
        blanks=blanks,
        sheet=table,
        keeps_others=True,
        notes=notes,
    )
    for title in (title for title in rows if STATUS.fullmatch(spelled(title))):
        unused = [own for own in rows[title].unique() if meaning(own, ASSET_WORDS) in (ENDED, CLOSED)]
        if unused and notes is not None:
            notes.append(
                f"{WARNING}{Path(path).name}: every row is in use, though {title!r} is {quoted(unused)} in "
                f"{rows[title].isin(unused).sum():,}. Remove those rows, or give them a capacity of 0."
            )
    if "layer" not in rows:
        rows.insert(0, "layer", layer)
    for column in {"layer", "other_layer"} & set(rows):
        lower = rows[column].str.lower()
        rows[column] = lower.where(lower.isin([ROAD, WATER]), rows[column])
    if "kind" in rows:
        rows["kind"] = rows["kind"].str.lower()
    if "flow" in rows:
        rows["flow"] = rows["flow"].abs()  # a hydraulic model signs it by direction
    return rows


def _city(files: Files, name: str, notes: list[str] | None) -> City:
    details = _description(files[DESCRIPTION]()) if DESCRIPTION in files else {}
    origins = {}
    for table in TABLES:
        file = next((table + suffix for suffix in TABLE_SUFFIXES if table + suffix in files), None)
        if file is not None:
            details[table] = read_city_table(table, file, files[file](), notes=notes)
            origins[table] = [f"{file}, row {row}" for row in details[table].index]
        elif table != "dependencies":
            raise InputError(f"{name} has no {table}.csv. A city needs nodes.csv and links.csv.")
    if MODEL in files:
        details["epanet"] = decode(files[MODEL](), MODEL, notes)
    if BACKDROP in files:
        details["backdrop"] = _backdrop(files[BACKDROP]())
    city = City(**{"name": name, **details})
    check_city(city, origins)
    for file in (f"valves{suffix}" for suffix in TABLE_SUFFIXES):
        if file in files:
            from .valves import add_valves  # GIS libraries are slow to import

            return add_valves(city, File(file, files[file]()), [] if notes is None else notes)
    return city


def _description(data: bytes) -> dict[str, Any]:
    given = parse_json(data, DESCRIPTION)
    version = given.get("format", FORMAT) if isinstance(given, dict) else None
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError(f'{DESCRIPTION} must be an object such as {{"format": {FORMAT}, "name": "Tampa"}}.')
    if version > FORMAT:
        raise InputError(
            f"{DESCRIPTION} is in format {version}, and this Mendmap reads format {FORMAT}. Upgrade Mendmap."
        )
    details = {}
    for key, (kind, wanted) in DESCRIPTION_TYPES.items():
        if (value := given.get(key)) is None:
            continue
        if kind is list and isinstance(value, str):
            value = [value]
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        if not isinstance(value, kind) or not all(isinstance(item, str) for item in items):
            raise InputError(f"{DESCRIPTION}: {key} must be {wanted}.")
        details[key] = tuple(value) if isinstance(value, list) else value
    return details


def _backdrop(data: bytes) -> dict[str, Any]:
    backdrop = parse_json(data, BACKDROP)
    features = backdrop.get("features") if isinstance(backdrop, dict) else None
    if not isinstance(features, list) or not all(
        isinstance(feature, dict)
        and all(isinstance(feature.get(key), dict) for key in ("geometry", "properties"))
        for feature in features
    ):
        raise InputError(
            f"{BACKDROP} must be a FeatureCollection, each feature with geometry and properties."
        )
    return dict(backdrop)
