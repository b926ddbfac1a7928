"""Reading a damage list: assets by their ids, or reported points."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.errors import MOST_SHOWN, InputError
from ..base.names import heading, note_count
from ..city.model import City
from ..formats import cells
from ..formats.cells import escaped
from ..formats.columns import Column, completed
from ..formats.gis import holds_features, read_features
from ..formats.tables import read_table
from ..formats.text import read_bytes
from .assets import Asset, Assets
from .durations import DEFAULT_DURATIONS, DurationRule, repairs_of
from .model import Damage, Repair

WITHIN_M = 50.0
DAMAGE_SUFFIXES = ("csv", "tsv", "txt", "xlsx", "geojson", "json", "gpkg", "zip")
COLUMNS = (
    Column("layer", str, "", "water, road or another of the city's layers"),
    Column("type", str, "", "link, the default, or node"),
    Column("id", str, "", "the link's or node's id"),
    Column("duration", float, math.nan, "whole periods; from the table of durations if blank"),
    Column("hours", float, math.nan, "instead of duration; rounded up to whole periods"),
    Column("lon", float, math.nan, "instead of id: degrees east"),
    Column("lat", float, math.nan, "instead of id: degrees north"),
)
ALIASES = {
    **dict.fromkeys(["asset_id", "link_id", "pipe_id", "road_id", "asset"], "id"),
    **dict.fromkeys(["duration_periods", "periods"], "duration"),
    **dict.fromkeys(["duration_hours", "duration_h", "duration_hrs", "repair_hours"], "hours"),
    "network": "layer",
    "x": "lon",
    "y": "lat",
}


def read_damage(
    city: City,
    path: str | Path,
    *,
    data: bytes | None = None,
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
    within_m: float = WITHIN_M,
    notes: list[str] | None = None,
) -> Damage:
    """Return the repairs in a table, or in a GIS file of points, in the file's order.

    With `data`, that is the content and `path` only names it. A point is taken as the nearest link within
    `within_m`. Missing durations come from `durations`. What was assumed or merged is told to `notes`.
    """
    if not 0 <= within_m < math.inf:
        raise InputError(f"The distance to snap points within is {within_m}; give metres, zero or more.")
    name, notes = Path(path).name, [] if notes is None else notes
    mapped = holds_features(name, read_bytes(path, data))
    rows = _points(path, data, notes) if mapped else _table(path, data, notes)
    if len(rows) > limits.REPAIRS:
        raise InputError(f"{name} has {len(rows):,} repairs; the limit is {limits.REPAIRS:,}.")
    rows = completed(rows, COLUMNS).iloc[:, : len(COLUMNS)].set_axis(rows.index)
    assets = Assets(city, rows[["lon", "lat"]].to_numpy(), within_m)
    periods: dict[Asset, int] = {}
    stated: dict[Asset, tuple[str, int]] = {}  # by a row that names the asset
    problems, repeated = list[str](), list[str]()
    for at, row in enumerate(rows.itertuples()):
        where = f"{'feature' if mapped else 'row'} {row.Index}"
        try:
            asset = assets.find(at, row.layer, row.type, row.id, mapped, hints=len(problems) < MOST_SHOWN)
            length = _periods(row.duration, row.hours, period_hours)
            if row.id and length and not mapped:
                first, other = stated.setdefault(asset, (where, length))
                if other != length:
                    raise InputError(
                        f"{row.id!r} takes {length} periods here and {other} in {first}. Keep one row."
                    )
        except InputError as error:
            problems.append(f"{name}, {where}: {error}")
            continue
        if asset in periods:
            repeated.append(where)
        periods[asset] = max(length, periods.get(asset, 0))
    if problems:
        raise InputError.listing(problems)
    told, blank = assets.notes(), sum(not length for length in periods.values())
    note_count(told, "durations that were rounded up to whole periods", (rows["duration"] % 1 > 0).sum())
    note_count(told, "repairs with no duration, which take that of the table of durations", blank)
    if repeated:
        told.append(f"repeats that were merged into one repair: {len(repeated):,}, such as {repeated[0]}.")
    notes += [f"{name}: {note}" for note in told]
    return _repairs(city, periods, period_hours, durations)


def damage_template(city: City) -> bytes:
    """Return a CSV to fill in. Its rows are examples from `city`, and it can be read as it is."""
    lines = io.StringIO()
    table = csv.writer(lines)
    table.writerow(["layer", "type", "id", "duration", "lon", "lat", "note"])
    for layer, links in city.links.groupby("layer", sort=False):
        notes = ("Example. Duration is in periods.", "Example. A blank duration is estimated.")
        for name, duration, note in zip(links["id"], (2, ""), notes, strict=False):
            table.writerow([escaped(layer), "link", escaped(name), duration, "", "", note])
    node = city.nodes.iloc[city.tail[-1]]
    if city.placed:
        note = f"Example. A point with no id is the nearest link within {WITHIN_M:g} m."
        table.writerow([escaped(node["layer"]), "link", "", "", node["lon"], node["lat"], note])
    return lines.getvalue().encode("utf-8-sig")  # the mark tells Excel the encoding


def _table(path: str | Path, data: bytes | None, notes: list[str]) -> pd.DataFrame:
    rows = read_table(path, COLUMNS, data=data, aliases=ALIASES, sheet="damage", notes=notes)
    name = Path(path).name
    if "id" not in rows and not {"lon", "lat"} <= set(rows):
        raise InputError(f"{name} has no column 'id', nor 'lon' and 'lat'. It has: {', '.join(rows)}.")
    if not {"duration", "hours"} & set(rows):
        for title in rows:
            if {"duration", "days", "hours"} & set(heading(title).split("_")):
                raise InputError(
                    f"{name}: the unit of {title!r} is not known. Name it 'duration' if it holds periods, "
                    "or 'hours' if it holds hours."
                )
    return rows


def _points(path: str | Path, data: bytes | None, notes: list[str]) -> pd.DataFrame:
    features = read_features(path, data=data, notes=notes)
    places = features.geometry.representative_point()
    rows = pd.DataFrame({"lon": places.x, "lat": places.y})
    named = {ALIASES.get(heading(title), heading(title)): title for title in features}
    for column in COLUMNS[:-2]:
        if column.name in named:
            values = features[named[column.name]].dropna()
            typed = [_cell(value, column, f"{Path(path).name}, feature {at}") for at, value in values.items()]
            rows[column.name] = pd.Series(typed, values.index, object).reindex(rows.index)
    return rows


def _cell(value: Any, column: Column, where: str) -> str | float:
    cell = float(value) if isinstance(value, float | np.floating) else str(value)
    try:
        return cells.text(cell) if column.type is str else cells.number(cell, None)
    except ValueError as error:
        raise InputError(f"{where}: {column.name} is {cell!r}, {error}.") from error


def _periods(duration: float, hours: float, period_hours: float) -> int:
    """Return a row's duration in whole periods, or 0 if it gives none."""
    periods = hours / period_hours if math.isnan(duration) else duration
    if math.isnan(periods):
        return 0
    if not 0 < periods <= limits.DURATION:
        raise InputError(
            f"the repair takes {periods:g} periods. Give from 1 to {limits.DURATION:,}, or leave it blank."
        )
    return max(math.ceil(periods - 1e-9), 1)


def _repairs(
    city: City, periods: dict[Asset, int], period_hours: float, durations: Sequence[DurationRule]
) -> Damage:
    links, nodes = ([asset for asset in periods if asset.type == kind] for kind in ("link", "node"))
    usual = repairs_of(city, (a.row for a in links), (a.row for a in nodes), period_hours, durations)
    repair: dict[Asset, Repair] = dict(zip(links + nodes, usual, strict=True))
    return tuple(
        repair[asset]._replace(duration=length or repair[asset].duration) for asset, length in periods.items()
    )
