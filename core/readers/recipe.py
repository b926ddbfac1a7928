"""What a city is built from: the planner's files, and the choices that go with them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..city.model import City
from ..formats.reading import Reading
from ..formats.text import read_bytes, split_layer

CROSSINGS = ("auto", "join", "apart")
FARTHEST_M = 1_000  # for any distance that the planner sets
MOST_PEOPLE = 10**9


class File(NamedTuple):
    """A file on disk or, with `data`, an upload that `path` only names. The path may end in `#layer`."""

    path: str | Path
    data: bytes | None = None
    reading: Reading | None = None

    @property
    def name(self) -> str:
        return split_layer(self.path)[0].name

    def read(self) -> bytes:
        return read_bytes(self.path, self.data)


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
    base_notes: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of its report, by topic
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
    valves: File | None = None

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError.listing(problems)

    @property
    def has_roads(self) -> bool:
        return bool(self.roads or self.place)

    def _problems(self) -> Iterator[str]:
        if not (self.has_roads or self.water or self.layers or self.base):
            yield "Give roads, a water network or both."
        if self.roads and self.place:
            yield "Give a file of roads or a place to fetch, not both."
        if self.population and self.people is not None:
            yield "Give population polygons or a total, not both."
        if self.population_column and not self.population:
            yield "A population column needs a population file."
        if (self.population or self.people) and not (self.has_roads or self.water):
            yield "A population needs roads or a water network to be spread over."
        if (self.gateways or self.max_nodes or self.roads_crs) and not self.has_roads:
            yield "Gateways, thinning and the roads' coordinate system need roads to build from."
        if self.water_crs and not self.water:
            yield "The water's coordinate system needs a water file."
        if self.water_sources and not (self.water or (self.has_roads and self.synthetic_water)):
            yield "Water sources need GIS lines of mains, or roads to lay synthetic mains under."
        if self.crossings not in CROSSINGS:
            yield f"Crossings must be one of {', '.join(CROSSINGS)}."
        if self.people is not None and not 1 <= self.people <= MOST_PEOPLE:
            yield f"The number of people must be from 1 to {MOST_PEOPLE:,}."
        if self.max_nodes is not None and not 2 <= self.max_nodes <= limits.NODES:
            yield f"The size to thin to must be from 2 to {limits.NODES:,} nodes."
        for what, metres in (
            ("gap to bridge", self.gap_m),
            ("beside", self.beside_m),
            ("under", self.under_m),
        ):
            if not 0 <= metres <= FARTHEST_M:
                yield f"The distance for {what} must be from 0 to {FARTHEST_M:,} m."
