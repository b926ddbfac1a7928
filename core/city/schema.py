"""The columns of a city's tables: the one place that names them, with their defaults and meanings."""

import math
from dataclasses import dataclass

import pandas as pd

ROAD = "road"
WATER = "water"
DEPENDENCY_KINDS = ("beside", "under", "needs")


@dataclass(frozen=True)
class Column:
    name: str
    type: type[str] | type[float] | type[bool]
    default: str | float | bool | None  # None: the column is required. NaN: not known.
    meaning: str


NODE_COLUMNS = (
    Column("layer", str, None, "water, road or any other name"),
    Column("id", str, None, "unique among the layer's nodes"),
    Column("lon", float, None, "degrees east"),
    Column("lat", float, None, "degrees north"),
    Column("supply", float, None, "the most it can give, in the layer's unit"),
    Column("demand", float, None, "what it wants, in the layer's unit"),
    Column("kind", str, "junction", "junction, reservoir, tank, pump, valve, gateway, hospital, ..."),
    Column("name", str, "", "shown to people"),
    Column("weight", float, 1.0, "the worth of a unit of its demand"),
    Column("capacity", float, math.nan, "a limit on what enters it"),
    Column("population", float, math.nan, "people who depend on it"),
    Column("district", str, "", "the neighbourhood it lies in"),
)
LINK_COLUMNS = (
    Column("layer", str, None, "the layer of both its ends"),
    Column("id", str, None, "unique among the layer's links"),
    Column("from", str, None, "a node's id"),
    Column("to", str, None, "a node's id"),
    Column("capacity", float, None, "the most it carries, in the layer's unit"),
    Column("directed", bool, False, "1 if it carries flow only from `from` to `to`"),
    Column("length_m", float, math.nan, "metres; the straight line if not given"),
    Column("flow", float, math.nan, "what it carries on an ordinary day"),
    Column("kind", str, "", "pipe, pump, valve; motorway, arterial, collector, local, ramp, bridge; ..."),
    Column("name", str, "", "shown to people"),
    Column("speed_kph", float, math.nan, "a road's speed"),
    Column("diameter_mm", float, math.nan, "a pipe's size"),
    Column("geometry", str, "", "a WKT line in lon/lat"),
)
DEPENDENCY_COLUMNS = (
    Column("kind", str, None, "beside, under or needs"),
    Column("layer", str, None, "the layer of `id`"),
    Column("id", str, None, "a node (beside, needs) or a link (under)"),
    Column("other_layer", str, None, "the layer of `other_id`"),
    Column("other_id", str, None, "what `id` is beside, is under or needs"),
)


def completed(table: pd.DataFrame | None, columns: tuple[Column, ...]) -> pd.DataFrame:
    """`table` with every column of the schema, typed and with defaults filled in. Other columns follow."""
    if table is None or table.empty:
        table = pd.DataFrame(columns=[column.name for column in columns])
    table = table.reset_index(drop=True)
    known = {}
    for column in columns:
        if column.default is None:
            values = table[column.name]
        elif column.name in table:
            values = table[column.name].astype(object).where(table[column.name].notna(), column.default)
        else:
            values = pd.Series(column.default, index=table.index)
        known[column.name] = values.astype(column.type)
    return pd.DataFrame(known | {name: table[name] for name in table if name not in known})
