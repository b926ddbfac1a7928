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
from .durations import DEFAULT_DURATIONS, DurationRule, retimed, whole_periods
from .model import Damage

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
    return read_timed_damage(
        city, path, data=data, period_hours=period_hours, durations=durations, within_m=within_m, notes=notes
    )[0]


def read_timed_damage(
    city: City,
    path: str | Path,
    *,
    data: bytes | None = None,
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
    within_m: float = WITHIN_M,
    notes: list[str] | None = None,
) -> tuple[Damage, tuple[float | None, ...]]:
    """Return what `read_damage` does, and the unrounded hours that the file states for each repair, or None.

    With them, `retimed` gives the durations for another length of period or another table of durations.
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
    stated: dict[Asset, float] = {}  # hours, or 0 if no row gives them
    named: dict[Asset, tuple[str, int]] = {}  # the first row that gives its id and its time, and its periods
    problems, repeated, overruled = list[str](), list[str](), 0
    for at, row in enumerate(rows.itertuples()):
        where = f"{'feature' if mapped else 'row'} {row.Index}"
        try:
            asset = assets.find(at, row.layer, row.type, row.id, mapped, hints=len(problems) < MOST_SHOWN)
            hours = _stated_hours(row.duration, row.hours, period_hours)
            periods = whole_periods(hours, period_hours, f"the repair of {assets.repair(asset)}")
            if row.id and hours and not mapped:
                first, other = named.setdefault(asset, (where, periods))
                if other != periods:
                    raise InputError(
                        f"{row.id!r} takes {periods} periods here and {other} in {first}. Keep one row."
                    )
        except InputError as error:
            problems.append(f"{name}, {where}: {error}")
            continue
        if asset in stated:
            repeated.append(where)
        overruled += not math.isnan(row.hours) and hours != row.hours
        stated[asset] = max(hours, stated.get(asset, 0.0))
    if problems:
        raise InputError.listing(problems)
    damage, given = tuple(map(assets.repair, stated)), tuple(hours or None for hours in stated.values())
    told = assets.notes() if damage else ["it lists no repairs, so nothing is damaged."]
    note_count(told, "durations that were rounded up to whole periods", (rows["duration"] % 1 > 0).sum())
    note_count(told, "rows whose hours disagree with their duration, which was used", overruled)
    note_count(told, "repairs with no duration, which take that of the table of durations", given.count(None))
    if repeated:
        told.append(f"repeats that were merged into one repair: {len(repeated):,}, such as {repeated[0]}.")
    notes += [f"{name}: {note}" for note in told]
    return retimed(city, damage, given, period_hours, durations), given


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
        raise InputError(f"{name} has no column 'id', nor 'lon' and 'lat'. It has: {', '.join(rows)[:300]}.")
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


def _stated_hours(duration: float, hours: float, period_hours: float) -> float:
    """Return a row's hours, or 0 if it gives no time. Of the two columns, `duration` decides."""
    if math.isnan(duration):
        if hours <= 0:
            raise InputError(f"the repair takes {hours:g} hours. Give more than 0, or leave it blank.")
        return 0.0 if math.isnan(hours) else hours
    if not 0 < duration <= limits.DURATION:
        raise InputError(
            f"the repair takes {duration:g} periods. Give from 1 to {limits.DURATION:,}, or leave it blank."
        )
    periods = math.ceil(duration - 1e-9)
    agree = max(periods - 1, 0) + 1e-9 < hours / period_hours <= periods + 1e-9
    return hours if agree else duration * period_hours
