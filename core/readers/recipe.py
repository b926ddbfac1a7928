"""What a city is built from: the planner's files, and the choices that go with them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..city.model import City
from ..formats.text import check_size, read_bytes

CROSSINGS = ("auto", "join", "apart")
FARTHEST_M = 1_000  # for any distance that the planner sets
MOST_PEOPLE = 10**9


class File(NamedTuple):
    """A file on disk or, with `data`, an upload that `path` only names."""

    path: str | Path
    data: bytes | None = None

    @property
    def name(self) -> str:
        return Path(self.path).name

    def read(self) -> bytes:
        if self.data is None:
            return read_bytes(self.path)
        check_size(self.name, len(self.data))
        return self.data


class Facilities(NamedTuple):
    file: File
    kind: str = ""  # of them all; if blank, each one's is found from the file


class Layer(NamedTuple):
    name: str
    nodes: File
    links: File


@dataclass(frozen=True)
class Recipe:
    """Every part is optional, but there must be some network. docs/own-city.md describes each."""

    name: str = ""
    base: City | None = None  # a city to add to
    roads: File | None = None
    place: str = ""  # instead of `roads`: fetched from OpenStreetMap
    refresh: bool = False
    roads_crs: str | None = None
    gateways: File | None = None
    gap_m: float = 150.0
    crossings: str = "auto"
    max_nodes: int | None = None
    water: File | None = None
    water_crs: str | None = None
    water_sources: File | None = None
    synthetic_water: bool = True  # if there are new roads and no water
    population: File | None = None
    population_column: str = ""
    people: float | None = None  # instead of `population`: a total
    facilities: tuple[Facilities, ...] = ()
    layers: tuple[Layer, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    dependencies: File | None = None
    beside_m: float = 30.0
    under_m: float = 15.0

    def __post_init__(self) -> None:
        has_roads = bool(self.roads or self.place)
        distances = {"gap to bridge": self.gap_m, "beside": self.beside_m, "under": self.under_m}
        rules = [
            (has_roads or self.water or self.layers or self.base, "Give roads, a water network or both."),
            (not (self.roads and self.place), "Give a file of roads or a place to fetch, not both."),
            (not self.population or self.people is None, "Give population polygons or a total, not both."),
            (self.population or not self.population_column, "A population column needs a population file."),
            (
                has_roads or self.water or not (self.population or self.people),
                "A population needs roads or a water network to be spread over.",
            ),
            (
                has_roads or not (self.gateways or self.max_nodes or self.roads_crs),
                "Gateways, thinning and the roads' coordinate system need roads to build from.",
            ),
            (self.water or not self.water_crs, "The water's coordinate system needs a water file."),
            (
                self.water or (has_roads and self.synthetic_water) or not self.water_sources,
                "Water sources need GIS lines of mains, or roads to lay synthetic mains under.",
            ),
            (self.crossings in CROSSINGS, f"Crossings must be one of {', '.join(CROSSINGS)}."),
            (
                self.people is None or 1 <= self.people <= MOST_PEOPLE,
                f"The number of people must be from 1 to {MOST_PEOPLE:,}.",
            ),
            (
                self.max_nodes is None or 2 <= self.max_nodes <= limits.NODES,
                f"The size to thin to must be from 2 to {limits.NODES:,} nodes.",
            ),
            *(
                (
                    math.isfinite(metres) and 0 <= metres <= FARTHEST_M,
                    f"The distance for {what} must be from 0 to {FARTHEST_M:,} m.",
                )
                for what, metres in distances.items()
            ),
        ]
        if problems := [message for holds, message in rules if not holds]:
            raise InputError.listing(problems)
