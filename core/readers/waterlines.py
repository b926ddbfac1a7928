"""A water layer from GIS lines, and the points that mark its sources."""

import re

import numpy as np
import pandas as pd
import shapely

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.names import note_count
from ..base.units import M3_A_MILLION_GALLONS, MM_AN_INCH
from ..city.model import City
from ..city.pipes import TOP_SPEED_M_S, pipe_capacity
from ..city.schema import WATER
from ..formats.cells import YES
from ..formats.fields import NAMES, Fields
from ..formats.gis import Features, Subject, read_features
from ..formats.headings import MAIN_ID
from ..formats.reading import Reading
from ..formats.status import out_of_use
from .ids import asset_ids
from .lines.chains import junctions, layer_tables
from .lines.gaps import bridge_gaps
from .lines.net import without_duplicates
from .lines.noding import drawn_net, node_lines
from .mains import M3_A_PERSON, Site
from .points import Points, points_in_use, read_points
from .population import Census, move_people, people_along, round_people
from .recipe import File, Recipe

SNAP_M, GAP_M = 1.0, 10.0
USUAL_MM = 200.0
TANK_SHARE = 0.05  # of the demand, shared by the tanks whose supply is not given
DIAMETERS = {  # headings, and the millimetres in their unit if they state it
    **dict.fromkeys(["diametermm", "diammm", "diamm", "sizemm"], 1.0),
    **dict.fromkeys(["diameterin", "diamin", "diain", "sizein", "inches"], MM_AN_INCH),
    **dict.fromkeys(["diameter", "diam", "dia", "pipediam", "pipesize", "nominaldia", "size", "dn"], 0.0),
}
MAINS = Subject("lines", "^(?!.*(sewer|storm|gravity|force|gas|lateral|reclaim)).*(main|pipe|water)")
OTHER_DIAMETERS = re.compile(
    "(pipe|main|asset|nom|nominal|wm)?(diameter|diamete|diam|dia|size)(mm|in|inch|inches)?"
)
SOURCE = r"source|plant|reservoir|well|treatment|intake|\bwtp\b|tank|tower"
TANK = r"tank|tower"


def water_layer(
    file: File, recipe: Recipe, census: Census | None, total: float | None, notes: dict[str, list[str]]
) -> City:
    """Return the water layer of a file of GIS lines. With no `census`, it serves `total` people."""
    told = notes["Water"]
    features = read_features(
        file.path, data=file.data, crs=recipe.water_crs, subject=MAINS, reading=file.reading, notes=told
    )
    is_line = shapely.get_dimensions(features.geometry.to_numpy()) == 1
    if not is_line.any():
        raise InputError(f"{file.name} holds no lines. Give the mains as lines, or as an EPANET model.")
    sources = _sources(features[~is_line], file.name, recipe, told)
    pipes = _pipes(Fields(features[is_line], file.reading), file.name, told)
    net = drawn_net(pipes, features.geometry[pipes.index], file.name, told)
    net = without_duplicates(node_lines(net, SNAP_M, recipe.crossings, told), "Main", told, by_id=True)
    net = bridge_gaps(net, min(GAP_M, recipe.gap_m), 0, np.zeros(len(net.places), dtype=bool), told)
    drawn = np.flatnonzero(net.degree)
    kept, found = sources.nearest(net.places[drawn], "mains", told)
    net = net.fixing(drawn[found])
    stops = junctions(net)
    people = people_along(net, np.ones(len(net.tail), dtype=bool), census, total, "mains", notes["People"])

    nodes, links = layer_tables(net, stops, WATER)
    nodes["population"] = round_people(move_people(net, people, stops)[nodes.index])
    nodes["demand"] = (M3_A_PERSON * nodes["population"]).round(2)
    rows = _supplies(sources, nodes["demand"].sum(), told).iloc[kept].groupby(drawn[found])
    merged = rows.agg({"supply": "sum", "kind": "min", "name": "first"})
    nodes.loc[merged.index, list(merged)] = merged
    told.append(
        f"Demand is {M3_A_PERSON} m3 a day for each person. A main carries what its diameter does at "
        f"{TOP_SPEED_M_S} m/s. With no hydraulic model, flows are estimated from shortest routes."
    )
    return City(nodes, links, units={WATER: "m3/day"}, sources=(f"Water: {file.name}",))


def plant_and_tanks(file: File | None, notes: list[str]) -> tuple[Site | None, list[Site] | None]:
    """Return the one plant and the tanks for synthetic mains. Each is None if `file` does not place it."""
    plants, tanks = list[Site](), list[Site]()
    if file:
        points = read_points(file, notes, SOURCE)
        for name, tank, place in zip(points.names, _is_tank(points), points.places.tolist(), strict=True):
            (tanks if tank else plants).append(Site(name or ("Tank" if tank else "Water plant"), *place))
    if len(plants) > 1:
        notes.append(f"Synthetic mains have one plant, {plants[0].name}. The other sources became tanks.")
    return (plants[0] if plants else None), plants[1:] + tanks or None


def _sources(others: Features, name: str, recipe: Recipe, notes: list[str]) -> Points:
    """Return the sources: those in a file of their own, or else the marked points among the mains."""
    fields = Fields(others)
    marked = _described(fields).str.contains(SOURCE) | fields.words("source").isin(YES)
    marked |= fields.figures(fields.find(["supply", "mgd"])) > 0
    marked &= not recipe.water_sources
    note_count(notes, f"{name}: features that are neither lines nor sources were dropped", (~marked).sum())
    if recipe.water_sources:
        return read_points(recipe.water_sources, notes, SOURCE)
    if not marked.any():
        raise InputError(
            f"{name} marks no source of water. Give the plants and tanks as a file of points "
            "(--water-sources), or as points in the same file whose 'kind' is plant, reservoir, well or "
            "tank."
        )
    return points_in_use(others[marked], name, Reading(), notes)


def _described(fields: Fields) -> pd.Series:
    return fields.words(fields.find(["kind", "type", "assettype", "facilitytype", "structtype"], "kind"))


def _is_tank(points: Points) -> list[bool]:
    described = zip(_described(points.fields), points.names, strict=True)
    return [bool(re.search(TANK, kind or name.lower())) for kind, name in described]


def _supplies(points: Points, demand: float, notes: list[str]) -> pd.DataFrame:
    fields, tank = points.fields, np.array(_is_tank(points))
    in_gallons = M3_A_MILLION_GALLONS * fields.amounts(
        fields.find(["mgd", "capacitymgd", "supplymgd"], "mgd"), points.file
    )
    supply = fields.amounts(fields.find(["supply"], "supply"), points.file).fillna(in_gallons).to_numpy()
    usual = np.where(tank & ~tank.all(), TANK_SHARE * demand / max(tank.sum(), 1), demand)
    if (unknown := ~(supply >= 0)).any():
        notes.append(
            f"Sources with no 'supply' (m3/day) or 'mgd': {unknown.sum():,}. Each such plant can meet all "
            f"the demand, and such tanks together {TANK_SHARE:.0%} of it, unless there is no plant."
        )
    if fields.unread():
        notes.append(f"{points.file}: {fields.note()}")
    kinds = np.where(tank, "tank", "reservoir")
    return pd.DataFrame(
        {"supply": np.where(unknown, usual, supply).round(2), "kind": kinds, "name": points.names}
    )


def _pipes(fields: Fields, name: str, notes: list[str]) -> pd.DataFrame:
    unused, shut = out_of_use(fields, name, notes)
    note_count(notes, "Mains that are abandoned or only planned were dropped", unused.sum())
    note_count(notes, "Mains that are marked as closed carry nothing", shut.sum())
    diameter = _diameters_mm(fields, notes)
    pipes = pd.DataFrame(
        {
            "id": asset_ids(fields, MAIN_ID, notes, by_name=True),
            "name": fields.texts(fields.find(NAMES, "name")),
            "kind": "pipe",
            "directed": False,
            "diameter_mm": diameter.round(1),
            "capacity": np.where(shut, 0.0, pipe_capacity(diameter).round(1)),
        }
    )
    notes.append(fields.note())
    return pipes[~unused]


def _diameters_mm(fields: Fields, notes: list[str]) -> Floats:
    column = fields.find([*DIAMETERS, OTHER_DIAMETERS], "diameter")
    size = fields.figures(column).where(lambda given: given > 0)
    if size.isna().all():
        notes.append(f"No column gives diameters, so every main is taken as {USUAL_MM:g} mm (8 inches).")
        return np.full(len(size), USUAL_MM)
    if not (
        factor := DIAMETERS.get(
            column, 1.0 if column.endswith("mm") else MM_AN_INCH * column.endswith(("inch", "inches"))
        )
    ):
        middle = size.median()
        unit, factor = (
            ("metres", 1e3) if middle < 1 else ("inches", MM_AN_INCH) if middle < 50 else ("mm", 1.0)
        )
        notes.append(
            f"Diameters were read in {unit}, since the typical one is {middle:g}. If that is wrong, name the "
            "column diameter_in or diameter_mm."
        )
    note_count(notes, "Mains with no diameter take the typical one", size.isna().sum())
    return np.asarray(factor * size.fillna(size.median()), dtype=float)
