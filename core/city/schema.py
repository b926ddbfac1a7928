"""The columns of a city's tables: the one place that names them, with their defaults and meanings."""

import math

from ..formats.columns import Column

ROAD = "road"
WATER = "water"
PLANT = ("reservoir", "tank", "pump", "valve")  # the kinds of node and link that are equipment
HOUSE_NUMBERS = "house_numbers"  # a column that links may have: those at `from` and `to`, as 100-198
DEPENDENCY_KINDS = ("beside", "under", "needs")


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
VALVE_COLUMNS = (
    Column("link", str, None, "the water link that the valve is on"),
    Column("node", str, None, "the end of that link at which it is"),
)
DEPENDENCY_COLUMNS = (
    Column("kind", str, None, "beside, under or needs"),
    Column("layer", str, None, "the layer of `id`"),
    Column("id", str, None, "a node (beside, needs) or a link (under)"),
    Column("other_layer", str, None, "the layer of `other_id`"),
    Column("other_id", str, None, "what `id` is beside, is under or needs"),
)
