"""Where people live: counts by polygon, shared out over the streets or the customers inside each."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..base.arrays import Bools, Floats
from ..base.errors import InputError
from ..base.names import note_count
from ..city.metres import TangentPlane, nearest_shapes
from ..city.validate import nearest
from ..formats import cells
from ..formats.fields import Fields, spelled
from ..formats.gis import Subject, read_features
from .lines.net import Net
from .recipe import File

# The usual names for a head count, with the US Census's and the CDC's. Shapefiles cut them to ten letters.
COLUMNS = (
    "population", "totalpopulation", "totalpopu", "totalpop", "totpop", "etotpop", "pop", "pop20", "pop10",
    "pop100", "pop2020", "pop2010", "p0010001", "p1001n", "b01003001e", "b01003e1", "people", "persons",
    "residents", "inhabitants",
)  # fmt: skip
CENSUS = Subject("polygons", "pop|census|tract|block")
PEOPLE_A_KM = 150  # of street, if nothing else is known: about that of a US city
STEP_M = 50.0
CELL_M = 200.0
CLOSING_M = 1_000.0  # a park or a river up to twice this wide still lies within the network's ground


@dataclass(frozen=True)
class Census:
    name: str
    areas: Any  # polygons in lon/lat
    counts: Floats


def read_population(file: File, column: str, notes: list[str]) -> Census:
    features = read_features(
        file.path, "polygons", data=file.data, subject=CENSUS, reading=file.reading, notes=notes
    )
    fields = Fields(features, file.reading)
    found = fields.find([spelled(column)] if column else COLUMNS, "population")
    if not found:
        raise InputError(_no_column(fields, file.name, column))
    heading = fields.headings[found]
    counts = fields.amounts(found, file.name, whole=True).to_numpy()
    unknown = ~(counts >= 0)
    note_count(notes, "Areas whose count is blank or negative were taken as empty", unknown.sum())
    counts = np.where(unknown, 0.0, counts)
    if not counts.any():
        raise InputError(
            f"{file.name}: {heading!r} counts nobody. Name the column that holds the population."
        )
    notes.append(f"{file.name} counts {counts.sum():,.0f} people in {len(counts):,} areas, by {heading!r}.")
    areas = shapely.make_valid(features.geometry.to_numpy(), method="structure", keep_collapsed=False)
    if shapely.is_empty(areas).all():
        raise InputError(f"{file.name} has only polygons of no area. Export it again.")
    notes += _clipped(areas, counts, fields)
    return Census(file.name, areas, counts)


def _no_column(fields: Fields, name: str, column: str) -> str:
    headings = [str(heading) for heading in fields.table]
    numeric = [str(title) for key, title in fields.headings.items() if _is_numeric(fields.texts(key))]
    ending = ", ..." if len(numeric) > 30 else "."
    listed = f" Columns of numbers: {', '.join(numeric[:30]) or 'none'}{ending}"
    if column:
        return f"{name} has no column {column!r} with values.{nearest(column, headings) or listed}"
    return f"{name}: it is not clear which column holds the population. Name it.{listed}"


def _is_numeric(texts: pd.Series) -> bool:
    with suppress(ValueError):
        return not np.isnan([cells.number(text) for text in texts.head(50)]).all()
    return False


def _clipped(areas: Any, counts: Floats, fields: Fields) -> list[str]:
    """Return a note if areas are drawn much smaller than the land area that a US Census file states."""
    land = fields.figures(fields.find(["aland", "aland20", "aland10"])).to_numpy()
    drawn = shapely.area(TangentPlane.around(shapely.get_coordinates(areas)).shapes(areas))
    if not (cut := (drawn < land / 2) & (counts > 0)).any():
        return []
    return [
        f"Areas drawn at under half of their stated land, as if clipped: {cut.sum():,}. If their "
        f"{counts[cut].sum():,.0f} people are those of the whole areas, the city's population is too high."
    ]


def people_at(census: Census, places: Floats, weights: Floats, what: str, notes: list[str]) -> Floats:
    """Return the people at each place: an area's are shared by `weights` inside it, or go to the nearest.

    An area that lies mostly beyond the ground that the places cover gives only the part that is on it.
    """
    plane = TangentPlane.around(places)
    xy, areas = plane.xy(places), shapely.make_valid(plane.shapes(census.areas))
    points, ground = shapely.points(xy), _covered_area(xy)
    covered = np.zeros(len(areas))
    near = np.flatnonzero(shapely.intersects(ground, areas) & (shapely.area(areas) > 0))
    edge = near[~shapely.contains(ground, areas[near])]
    covered[near] = 1
    covered[edge] = shapely.area(shapely.intersection(areas[edge], ground)) / shapely.area(areas[edge])
    counts = census.counts * np.where(covered < 0.5, covered, 1)
    if counts.sum() < 1:
        raise InputError(
            f"None of the people in {census.name} live by the {what}. Check that both are of the same place."
        )
    area, point = shapely.STRtree(points).query(areas, "intersects")
    total = np.bincount(area, weights[point], len(areas))
    people = np.bincount(point, counts[area] * weights[point] / total[area], len(points)).astype(float)
    if len(bare := np.flatnonzero((total == 0) & (counts > 0))):
        np.add.at(people, nearest_shapes(areas[bare], points)[0], counts[bare])
    beyond = census.counts.sum() - counts.sum()
    left = f" The other {beyond:,.0f} live beyond them, and were left out." if beyond >= 0.5 else ""
    notes.append(f"{counts.sum():,.0f} people were shared out over the {what}.{left}")
    return people


def _covered_area(xy: Floats) -> Any:
    spacing = float(np.median(cKDTree(xy).query(xy, [min(2, len(xy))])[0]))
    corners = np.unique(np.floor(xy / CELL_M), axis=0)
    squares = shapely.union_all(shapely.box(*(corners * CELL_M).T, *((corners + 1) * CELL_M).T))
    ground = squares.buffer(CLOSING_M + spacing, quad_segs=2).buffer(-CLOSING_M, quad_segs=2) | squares
    shapely.prepare(ground)
    return ground


def people_along(
    net: Net, lived: Bools, census: Census | None, total: float | None, what: str, notes: list[str]
) -> Floats:
    """Return the people at each vertex, by the length of the `lived` segments around it."""
    own = np.flatnonzero(lived)
    steps = np.ceil(net.length_m[own] / (2 * STEP_M)).clip(1, 100).astype(int) * 2
    segment, each = own.repeat(steps), steps.repeat(steps)
    along = (np.arange(len(segment)) - (np.cumsum(steps) - steps).repeat(steps) + 0.5) / each
    tail, head, metres = net.tail[segment], net.head[segment], net.length_m[segment] / each + 1e-9
    if census:
        xy = net.xy[tail] + along[:, None] * (net.xy[head] - net.xy[tail])
        people = people_at(census, net.plane.lon_lat(xy), metres, what, notes)
    elif total:
        people = total * metres / metres.sum()
        notes.append(f"{total:,.0f} people were spread evenly along the {what}.")
    else:
        people = PEOPLE_A_KM * metres / 1000
        notes.append(
            f"No population was given, so {people.sum():,.0f} people are assumed: {PEOPLE_A_KM} for each km "
            f"of the {what}. Give population polygons or a total before you quote any count of people."
        )
    return np.asarray(np.bincount(np.where(along < 0.5, tail, head), people, len(net.places)), dtype=float)


def move_people(net: Net, people: Floats, homes: Bools) -> Floats:
    """Return the people by vertex after each moves to the nearest of `homes`, along the lines if possible."""
    chosen = np.flatnonzero(homes)
    owner = dijkstra(net.graph(net.length_m), False, chosen, return_predecessors=True, min_only=True)[2]
    owner[owner < 0] = chosen[cKDTree(net.xy[chosen]).query(net.xy[owner < 0])[1]]
    return np.asarray(np.bincount(owner, people, len(people)), dtype=float)


def round_people(people: Floats) -> Floats:
    """Round counts to whole people, keeping their total."""
    return np.diff(np.cumsum(people).round(), prepend=0)
