"""The rows of a damage list, whatever its format and headings: where each is, and how long it takes."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..base import limits
from ..base.arrays import Floats
from ..base.errors import InputError
from ..city.schema import ROAD, WATER
from ..formats import cells, coordinates
from ..formats.fields import Choice, Fields
from ..formats.gis import Subject, holds_features, in_lon_lat, is_drawn, read_layer
from ..formats.headings import HOURS, MINUTES, STATUS, WORK_TIME, spelled
from ..formats.reading import WARNING, Reading, check_choices, quoted
from ..formats.tables import read_grid
from ..formats.text import read_bytes, split_layer
from .assets import TYPES, Assets, Report
from .finished import Finished
from .ids import HEADED, id_column
from .model import FAILURES

DAMAGE = Subject(None, "break|damage|closure|leak|repair|incident")
WEB_MERCATOR = "EPSG:3857"  # in which ArcGIS Hub writes X and Y
LAYER: tuple[Choice, ...] = ("layer", "network")
MAYBE_LAYER = re.compile(
    "system|utility|infrastructure|(asset|entity|feature)(type|class|group)|category|folder"
)
ADDRESS: dict[str, tuple[Choice, ...]] = {
    "address": (
        re.compile("(incident|street|site|full|wo|break|prob|nearest|approx)?(address|addr)1?"),
        re.compile(
            "(break|leak|incident|closure)?location(desc|description|text)?|place|where|intersection|block"
        ),
    ),
    "street": (re.compile("(on|main|primary)?(street|road|roadway)(name)?|stname|fullname"),),
    "cross_street": (
        re.compile("(nearest)?(cross|x|intersecting|at|from)(street|st|road)(name)?1?|from|between"),
    ),
    "to_street": (re.compile("(cross|x)(street|st)2|to(street|st|road)?|and"),),
    "house_number": (re.compile("(house|civic|street|address|addr)(no|num|nbr|number)"),),
}
TIMES: dict[str, tuple[Choice, ...]] = {
    "duration": ("duration", "durationperiods", "periods"),
    "hours": ("hours", "durationhours", "durationh", "durationhrs", "repairhours", HOURS),
    "minutes": (MINUTES,),
    "days": (),  # calendar days or shifts? Only the planner can say.
}
UNITS = {"hours": "h|hrs?|hours?", "minutes": "mins?|minutes", "days": "d|days?"}
# The columns that go into a repair's `details`, with their other headings. Numbers first, then texts.
DETAIL_NUMBERS: dict[str, tuple[Choice, ...]] = {
    "not_before_hour": ("notbeforehour", "notbeforehours", "earlieststarthour"),
    "crews_needed": ("crewsneeded", "crewsrequired"),
    "leak_coefficient": ("leakcoefficient",),
    "isolate_hours": ("isolatehours", "isolatehrs", "isolationhours"),
}
DETAIL_TEXTS: dict[str, tuple[Choice, ...]] = {"skill": ("skill", "skillneeded", "requiredskill")}
SUGGESTS = {WATER: re.compile("break|leak|pipe|^(water)?main(?!t)"), ROAD: re.compile("closure|detour|lanes")}


@dataclass(frozen=True)
class Reports:
    name: str
    fields: Fields
    rows: list[Report]
    duration: Floats  # periods, or NaN
    hours: Floats
    details: pd.DataFrame  # the columns of details that the file has
    finished: Finished

    @property
    def mapped(self) -> bool:
        return self.fields.grid is None


def read_reports(
    path: str | Path,
    data: bytes | None,
    assets: Assets,
    layer: str,
    crs: str,
    reading: Reading,
    notes: list[str],
) -> Reports:
    """Return a list's rows. `layer` is for those that give none, and `crs` overrules the file's own system."""
    name, told = split_layer(path)[0].name, list[str]()
    if holds_features(name, read_bytes(path, data)):
        found = read_layer(path, data, DAMAGE, reading, notes)
        fields, shapes, crs = Fields(found.table, reading), found.shapes, crs or found.crs
        if not is_drawn(shapes).any():
            shapes = coordinates.table_shapes(fields, bool(crs))
    else:
        fields = Fields(
            read_grid(path, data, lambda key: _weight(key, reading), "damage", reading, notes), reading
        )
        shapes = coordinates.table_shapes(fields, bool(crs))
    shapes = np.where(is_drawn(shapes), shapely.force_2d(shapes), None)
    shapes = in_lon_lat(shapes, crs or _guessed_crs(shapes, assets, told), name, notes)
    unplaced = _is_projected(shapes)
    shapes = np.full(len(shapes), None) if unplaced else shapes
    times = {role: fields.find(headings, role) for role, headings in TIMES.items()}
    layers, kinds, addresses = _layers(fields, assets, layer, told), _kinds(fields), _addresses(fields)
    details = _details(fields)
    finished = Finished(fields, name)
    rows = list(map(Report, layers, kinds, [""] * len(kinds), shapes, addresses))
    ids = fields.texts(column := id_column(fields, rows, assets, told))
    check_choices([reading], reading.columns)
    if unplaced and not (column or any(addresses)):
        raise InputError(
            f"{name} has coordinates that are not longitude and latitude, and its coordinate system is missing or "
            "wrong. Give the system (--damage-crs, such as EPSG:2237)."
        )
    if unplaced:
        told.append(
            "its coordinates are not longitude and latitude, and were not used. Give their system (--damage-crs)."
        )
    _check_columns(fields, name, assets, any(row.place is not None or row.addresses for row in rows))
    for row in ids.index[ids.str.len() > limits.CELL_CHARACTERS]:
        fields.problems[row] = (
            f"id is longer than the limit of {limits.CELL_CHARACTERS:,} characters. Shorten it."
        )
    duration, hours = _times(fields, times, name)
    if (
        len(suggested := [own for own, words in SUGGESTS.items() if any(map(words.search, fields.headings))])
        == 1
    ):
        assets.likely_layer = suggested[0]
    renamed = any(spelled(title) != spelled(role) for role, title in reading.taken.items() if title)
    unread = [key for key in fields.unread() if len(fields.sample(key))]
    for note in [fields.note()] * bool(renamed or unread) + told:
        notes.append(_from(name, note))
    rows = [row._replace(id=own) for row, own in zip(rows, ids, strict=True)]
    return Reports(name, fields, rows, duration, hours, details, finished)


def _from(name: str, note: str) -> str:
    return f"{WARNING}{name}: {note.removeprefix(WARNING)}" if note.startswith(WARNING) else f"{name}: {note}"


def _weight(key: str, reading: Reading) -> int:
    def fits(choices: tuple[Choice, ...]) -> bool:
        return any(key == own if isinstance(own, str) else own.fullmatch(key) for own in choices)

    if fits(
        ("id", *HEADED, *coordinates.HEADINGS[:4], *map(spelled, filter(None, reading.columns.values())))
    ):
        return 2
    useful = (*ADDRESS.values(), *TIMES.values(), (*LAYER, "type", STATUS, *coordinates.HEADINGS))
    return int(any(map(fits, useful)))


def _is_projected(shapes: Any) -> bool:
    points = shapely.get_coordinates(shapes)
    points = points[points.any(axis=1)]
    return bool(len(points)) and bool((np.abs(points) > 360).any(axis=1).mean() > 0.5)


def _guessed_crs(shapes: Any, assets: Assets, notes: list[str]) -> str:
    """Return Web Mercator if the shapes are not in degrees, and that puts most of them in the city."""
    if not _is_projected(shapes) or not assets.city.placed:
        return ""
    points = shapely.get_coordinates(in_lon_lat(shapes, WEB_MERCATOR, "", []))
    nodes = assets.city.nodes[["lon", "lat"]].to_numpy()
    if ((points > nodes.min(axis=0) - 0.01) & (points < nodes.max(axis=0) + 0.01)).all(axis=1).mean() < 0.5:
        return ""
    notes.append(f"its coordinates were read as Web Mercator ({WEB_MERCATOR}), which puts them in the city.")
    return WEB_MERCATOR


def _layers(fields: Fields, assets: Assets, layer: str, notes: list[str]) -> list[str]:
    def known(key: str) -> list[bool]:
        return [bool(assets.layer_named(own)) for own in fields.sample(key).unique()]

    layer = assets.layers(layer)[0] if layer else ""
    # A GIS export's `layer` is often only the name of the layer that it came from.
    found = fields.find(LAYER, fits=lambda key: any(known(key)) or bool(fields.grid and not layer))
    found = found or ("" if layer else fields.find([MAYBE_LAYER], fits=lambda key: all(known(key))))
    texts = fields.texts(fields.find([found], "layer"))
    own = texts.map({text: assets.layer_named(text) or text or layer for text in texts.unique()})
    if layer and (own != layer).any():
        notes.append(f"rows that name another layer than {layer} kept their own: {(own != layer).sum():,}.")
    return list(own)


def _kinds(fields: Fields) -> list[str]:
    """Return link or node for each row. A column `type` may instead hold the kind of break, and is then unread."""

    def gives_kinds(key: str) -> bool:
        own = set(fields.words(key)) - {""}
        return own <= TYPES.keys() or any(word == "link" or TYPES.get(word) == "node" for word in own)

    texts = fields.texts(fields.find(["type"], "type", gives_kinds))
    for row, text in texts[~texts.str.lower().isin(TYPES)].items() if fields.grid else ():
        fields.problems.setdefault(row, f"type is {text!r}; write link or node.")
    return [TYPES.get(text, "link") for text in texts.str.lower()]


def _addresses(fields: Fields) -> list[tuple[str, ...]]:
    """Return each row's addresses as sentences, whether it gives them whole or in parts."""

    def is_worded(key: str) -> bool:
        own = fields.sample(key)
        return bool((own.str.contains(r"[^\W\d]{2}") & ~own.str.match(coordinates.WKT)).mean() > 0.5)

    columns = {
        role: fields.find(own, role, None if role == "house_number" else is_worded)
        for role, own in ADDRESS.items()
    }
    if not (columns["address"] or columns["street"]):
        for role in columns:
            fields.take(role, "")
        return [()] * len(fields.table)
    found = []
    for whole, street, cross, to, number in zip(*map(fields.texts, columns.values()), strict=True):
        road = street or whole
        forms = [whole if street or not (cross or number) else "", number and f"{number} {road}"]
        forms += [
            cross and to and f"{road} between {cross} and {to}",
            (cross or to) and f"{road} & {cross or to}",
        ]
        own = [form for form in forms if form and road and form.lower() not in cells.NOT_KNOWN]
        found.append(tuple(own or filter(None, [road])))
    return found


def _details(fields: Fields) -> pd.DataFrame:
    numbers = {role: fields.find(headings, role) for role, headings in DETAIL_NUMBERS.items()}
    found: dict[str, Any] = fields.numbers({role: column for role, column in numbers.items() if column})
    for role, headings in DETAIL_TEXTS.items():
        if column := fields.find(headings, role):
            found[role] = fields.texts(column).replace("", None).to_numpy()
    # Utilities use this heading for the way in which a pipe cracked, which is not what is wanted.
    if column := fields.find(
        ["failure"], "failure", lambda key: all(map(_is_like_failure, set(fields.words(key))))
    ):
        found["failure"] = fields.words(column).replace("", None).to_numpy()
    return pd.DataFrame(found, range(len(fields.table)))


def _is_like_failure(word: str) -> bool:
    return not word or bool(difflib.get_close_matches(word[:20], FAILURES, 1, 0.6))


def _times(fields: Fields, columns: dict[str, str], name: str) -> tuple[Floats, Floats]:
    """Return each row's periods and hours. Refuse a list whose only time has no unit, rather than ignore it."""
    if not any(columns.values()) and all(fields.chosen(role) is None for role in columns):
        for key in fields.matching([WORK_TIME]):
            own = fields.sample(key)
            if len(own) and own.str.fullmatch(r"[\d.,]+ ?(h|hrs?|hours?)\.?", case=False).all():
                columns = columns | {"hours": fields.take("hours", key)}
            elif len(own) and own.str.fullmatch(r"\d{1,4}([.,]\d+)? ?[a-z]*", case=False).mean() > 0.5:
                title = fields.headings[key]
                raise InputError(
                    f"{name}: the unit of {title!r} is not known. Read it as hours, as days of 24 hours "
                    f'or as a duration in periods (--column "hours={title}"), or read no time (--column hours=).'
                )
    found = pd.DataFrame(fields.numbers(columns, UNITS))
    hours = found["hours"].fillna(found["minutes"] / 60).fillna(24 * found["days"])
    return found["duration"].to_numpy(), hours.to_numpy()


def _check_columns(fields: Fields, name: str, assets: Assets, placed: bool) -> None:
    taken, titles = fields.reading.taken, [str(title) for title in fields.table]
    weights = [_weight(key.partition("#")[0], fields.reading) for key in fields.headings]
    if fields.grid and max(weights) < 2:
        is_data = (assets.named(Report(id=title)) or re.fullmatch(r"-?[\d.,]+", title) for title in titles)
        if any(is_data):
            raise InputError(
                f"{name} has no header row. Start it with a row that names the columns, such as layer, id."
            )
    for role, title in taken.items():
        alike = [own for own in titles if title and spelled(own.partition(" (column ")[0]) == spelled(title)]
        if fields.grid and len(alike) > 1 and fields.chosen(role) is None:
            raise InputError(f"{name}: there are two columns {title!r}. Remove or rename one.")
    if not (placed or taken["id"] or (not len(fields.table) and (not fields.grid or max(weights) == 2))):
        raise InputError(
            f"{name} has no column 'id', nor 'lon' and 'lat', nor an address. It has: {quoted(titles, 40)}. "
            "Name the one with the ids (--column id=HEADING)."
        )
