"""What a road's attributes say about it: its class, direction, capacity and speed."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...base.errors import InputError
from ...base.names import note_count
from ...base.units import KM_A_MILE
from ...formats.cells import NO
from ...formats.fields import NAMES, Fields
from ...formats.headings import ROAD_ID
from ...formats.status import out_of_use
from ..ids import asset_ids
from .directions import directions


class RoadClass(NamedTuple):
    lanes: int  # each way
    people: float  # that a lane carries in a day
    speed_kph: float


# Round planning figures, not measurements.
CLASSES = {
    "motorway": RoadClass(3, 30_000, 100),
    "ramp": RoadClass(1, 30_000, 55),
    "arterial": RoadClass(2, 22_500, 60),
    "collector": RoadClass(1, 20_000, 50),
    "local": RoadClass(1, 15_000, 35),
}
FAST = ("motorway", "ramp")  # nobody lives on these
CLOSED = "closed"  # to cars
OSM = {
    "motorway": "motorway",
    "ramp": "motorway_link",
    "arterial": "trunk trunk_link primary primary_link secondary secondary_link",
    "collector": "tertiary tertiary_link",
    "local": "residential unclassified living_street road",
    CLOSED: "footway path cycleway pedestrian steps bridleway corridor track service busway bus_guideway "
    "construction proposed planned abandoned razed raceway platform elevator escalator rest_area services no",
}
TIGER = {
    "motorway": "s1100",
    "ramp": "s1630",
    "arterial": "s1200",
    "collector": "s1640",
    "local": "s1400 s1500 s1730 s1740 s1750 s1780",
    CLOSED: "s1710 s1720 s1810 s1820 s1830",
}
WORDS = {
    "ramp": "ramp|slip",
    "motorway": "interstate|freeway|expressway|motorway|turnpike",
    "collector": "collector|tertiary",
    "arterial": "arterial|highway|primary|secondary|major|trunk",
    "local": "local|residential|minor|alley|private|neighbou?rhood",
    CLOSED: "trail|walkway|sidewalk|footpath|bike|^track",
}
FEDERAL = {"motorway": "1 2", "arterial": "3 4", "collector": "5 6", "local": "7"}
FEDERAL_COLUMNS = ("fsystem", "funcclass", "funclass", "functionalclass")
CLASS_COLUMNS = (
    "highway",
    "fclass",
    "mtfcc",
    *FEDERAL_COLUMNS,
    "roadclass",
    "class",
    "roadtype",
    "kind",
    "type",
)
LANE_COLUMNS = ("lanes", "numoflanes", "numlanes", "nolanes", "lanecount", "lanecnt", "throughlanes")
SPEED_COLUMNS = ("maxspeed", "speedkph", "kph", "maxmph", "speedmph", "mph")


def road_lines(
    fields: Fields, name: str, notes: list[str], *, one_way: bool = False, shapes: Any = None
) -> pd.DataFrame:
    """Return a row of attributes for each feature, for `Net`. `one_way` holds where a feature does not say.

    `grade` is the class, or "closed". `backward` marks a one-way road that is drawn against its traffic.
    """
    grade = _grades(fields, notes)
    if (closed := grade == CLOSED).all():
        raise InputError(f"{name} has only paths and service ways. Give a file of roads that cars can use.")
    note_count(notes, "Paths and service ways that are not public roads were dropped", closed.sum())
    unused = np.logical_or(*out_of_use(fields, name, notes))
    note_count(
        notes, "Roads that are closed, abandoned or only planned were dropped", (unused & ~closed).sum()
    )
    grade, closed = grade.mask(unused, CLOSED), closed | unused
    if closed.all():
        raise InputError(f"{name} has no public road that is in use. Give a file of roads that cars can use.")
    usual = pd.DataFrame([*CLASSES.values(), CLASSES["local"]], [*CLASSES, CLOSED]).loc[grade]
    usual = usual.set_axis(grade.index)
    directed, backward = directions(fields, one_way, shapes, notes)
    lanes = fields.figures(fields.find(LANE_COLUMNS, "lanes"))
    lanes = (lanes.where(lanes.between(1, 20)) / np.where(directed, 1, 2)).clip(lower=1)
    column = fields.find(SPEED_COLUMNS, "speed")
    in_miles = fields.words(column).str.contains("mph") | ("mph" in column)
    speed = fields.figures(column) * np.where(in_miles, KM_A_MILE, 1)
    bridge, tunnel = (
        ~fields.words(fields.find([flag], flag)).isin({"", *NO}) for flag in ("bridge", "tunnel")
    )
    level = fields.figures(fields.find(["zlevel", "level", "layer"], "level")).where(
        lambda given: given.abs() <= 9
    )
    level = level.where(level.fillna(0) != 0, bridge.astype(int) - tunnel.astype(int))
    names = fields.texts(fields.find(NAMES, "name"))
    lines = pd.DataFrame(
        {
            "id": asset_ids(fields, ROAD_ID, notes),
            "name": names.where(names != "", fields.texts(fields.find(["ref"], "ref"))),
            "grade": grade,
            "kind": grade.mask(bridge & ~grade.isin(FAST), "bridge"),
            "directed": directed,
            "backward": backward,
            "capacity": lanes.fillna(usual["lanes"]) * usual["people"],
            "speed_kph": speed.where(speed.between(1, 200), usual["speed_kph"]),
            "flow": fields.figures(fields.find(["aadt"], "traffic")).where(lambda count: count > 0),
            "level": level,
            "first_level": fields.figures(fields.find(["fzlev", "felev"], "start_level")).fillna(level),
            "last_level": fields.figures(fields.find(["tzlev", "telev"], "end_level")).fillna(level),
        }
    )
    notes.append(fields.note())
    by_lanes = int((lanes.notna() & ~closed).sum())
    basis = f"lanes for {by_lanes:,} of {(~closed).sum():,} lines, and otherwise from " if by_lanes else ""
    notes.append(f"Capacity, in people a day, is a planning figure from {basis}the class of road.")
    return lines


def _grades(fields: Fields, notes: list[str]) -> pd.Series:
    """Return each road's class, from the first column in which most values are known classes."""
    chosen = fields.chosen("class")
    fields.take("class", chosen or "")
    for column in CLASS_COLUMNS if chosen is None else [chosen]:
        words = fields.words(column)
        tables = (OSM, TIGER, FEDERAL if column in FEDERAL_COLUMNS or chosen else {})
        codes = {code: kind for table in tables for kind, listed in table.items() for code in listed.split()}
        grade = words.map({word: codes.get(word) or _by_words(word) for word in words.unique()})
        if (grade != "").sum() > (words != "").sum() / 2:
            fields.take("class", column)
            if (unknown := grade == "").any():
                example = words[unknown].max() or "blank"
                notes.append(f"Roads of no known class, such as {example!r}, are local: {unknown.sum():,}.")
            return grade.replace("", "local")
    notes.append("No column gives a known class of road, so all are taken as local streets.")
    return pd.Series("local", index=fields.table.index)


def _by_words(text: str) -> str:
    return next((kind for kind, pattern in WORDS.items() if re.search(pattern, text)), "")
