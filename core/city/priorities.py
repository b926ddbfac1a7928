"""Who comes first: more weight for the demand of facilities and of vulnerable neighbourhoods."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.names import meant
from ..formats import cells
from .districts import node_districts
from .facilities import facility_nodes, served_from
from .model import City
from .shapes import merged
from .validate import nearest

DEFAULT_FACILITY_WEIGHT = 10.0
DEFAULT_AREA_WEIGHT = 3.0
HEAVIEST = 1_000
CDC_INDEX = "RPL_THEMES"
MISSING = -999  # CDC's mark for a tract with no index; lower numbers are such marks too
TOP_QUARTER = 0.75


@dataclass(frozen=True, eq=False)
class Areas:
    """Polygons of vulnerable neighbourhoods, and which of them count. See `vulnerable_areas`."""

    name: str
    features: pd.DataFrame
    column: str | None = None
    at_least: float | None = None

    @classmethod
    def around(cls, city: City, nodes: Sequence[int], name: str) -> "Areas":
        """Return areas that hold just these nodes, for a saved plan whose polygons are not kept."""
        points = shapely.multipoints(city.nodes[["lon", "lat"]].to_numpy()[list(nodes)])
        return cls(name, pd.DataFrame({"geometry": [points]}), "")


@dataclass(frozen=True)
class Priorities:
    """How many times as much some demand counts as anyone else's."""

    facilities: Mapping[str, float] = field(default_factory=dict)  # by kind
    districts: Mapping[str, float] = field(default_factory=dict)  # by name
    areas: Areas | None = None
    area_weight: float = DEFAULT_AREA_WEIGHT


def apply_priorities(city: City, priorities: Priorities, notes: list[str] | None = None) -> City:
    """Return `city` with its node weights multiplied, or `city` itself if none changes.

    A node that several priorities name takes the greatest of them. `notes` gains whom each one favours.
    """
    factor, notes = np.full(len(city.nodes), np.nan), [] if notes is None else notes
    customers = (city.nodes["demand"] > 0).to_numpy()

    def weigh(what: str, nodes: Ints, weight: float) -> None:
        if not isinstance(weight, Real) or not 0 < weight <= HEAVIEST:
            raise InputError(
                f"The weight of {what} is {weight}; it must be above 0 and at most {HEAVIEST:,}."
            )
        nodes = np.unique(nodes[customers[nodes]])
        factor[nodes] = np.fmax(factor[nodes], weight)
        notes.append(f"Weight {weight:g} for {what}: {_extent(city, nodes)}.")

    for kind, weight in priorities.facilities.items():
        kind = _one_of(kind, facility_kinds(city), "facility of the kind", city)
        weigh(kind, _serving(city, kind), weight)
    for name, weight in priorities.districts.items():
        name = _one_of(name, node_districts(city).unique().tolist(), "district", city)
        weigh(name, np.flatnonzero(node_districts(city) == name), weight)
    if areas := priorities.areas:
        shape = vulnerable_areas(areas.features, areas.column, areas.at_least, notes)
        weigh("the vulnerable areas", _inside(city, shape), priorities.area_weight)
    factor = np.nan_to_num(factor, nan=1.0)
    if (factor == 1).all():
        return city
    return replace(city, nodes=city.nodes.assign(weight=city.nodes["weight"] * factor))


def inferred_priorities(city: City) -> Priorities | None:
    """Return priorities that give the city's weights from weights of 1, or None if none are found.

    A plan that records only its weights can then show its priorities, and have them changed.
    """
    weights, customers = city.nodes["weight"].to_numpy(), (city.nodes["demand"] > 0).to_numpy()
    explained = np.ones(len(weights))

    def shared(groups: Mapping[str, Ints]) -> dict[str, float]:
        found = {}
        for name, nodes in groups.items():
            own = nodes[customers[nodes]]
            if (
                len(own)
                and (least := float(weights[own].min())) != 1
                and (explained[own] != weights[own]).any()
            ):
                found[name] = least
                explained[own] = np.where(weights[own] == least, least, explained[own])
        return found

    names = node_districts(city)
    districts = shared({name: np.flatnonzero(names == name) for name in names.unique()})
    priorities = Priorities(shared({kind: _serving(city, kind) for kind in facility_kinds(city)}), districts)
    if len(rest := np.flatnonzero(explained != weights).tolist()):
        areas = Areas.around(city, rest, "The areas of the opened plan")
        priorities = replace(priorities, areas=areas, area_weight=float(weights[rest[0]]))
    with suppress(InputError):
        again = apply_priorities(replace(city, nodes=city.nodes.assign(weight=1.0)), priorities)
        if (weights != 1).any() and again.nodes["weight"].equals(city.nodes["weight"]):
            return priorities
    return None


def facility_kinds(city: City) -> dict[str, int]:
    """Return how many facilities the city has of each kind."""
    return dict(city.nodes["kind"].iloc[facility_nodes(city)].value_counts().items())


def vulnerable_areas(
    features: pd.DataFrame,
    column: str | None = None,
    at_least: float | None = None,
    notes: list[str] | None = None,
) -> Any:
    """Return one shape made of the polygons of `read_features` whose index in `column` is at least `at_least`.

    With no `column` it is CDC's overall index if the layer has that; otherwise, or with a blank one, all count.
    With no `at_least` it is 0.75 for an index from 0 to 1, and the top quarter of the values for any other.
    """
    notes, choices = [] if notes is None else notes, index_columns(features)
    column = meant(CDC_INDEX, list(map(str, features))) if column is None else column or None
    found = None if column is None else meant(column, choices)
    if column is None and at_least is None:
        notes.append(f"No index column was chosen, so all {len(features):,} polygons count as vulnerable.")
        return merged(features["geometry"])
    if found is None:
        fault = "A least index needs a column" if column is None else f"No column {column!r} holds numbers"
        hint = nearest(column or "", choices) or f" Columns of numbers: {', '.join(choices[:10]) or 'none'}."
        raise InputError(f"{fault} in the vulnerable areas.{hint}")
    index = _numbers(features[found])
    if at_least is None:
        ranked = np.nanmin(index) >= 0 and np.nanmax(index) <= 1
        at_least = TOP_QUARTER if ranked else _top_quarter(index)
    chosen = index >= at_least
    if not chosen.any():
        raise InputError(f"No area has {found} of {at_least:g} or more. Its highest is {np.nanmax(index):g}.")
    missing = f"; {np.isnan(index).sum():,} have no value" if np.isnan(index).any() else ""
    notes.append(f"{chosen.sum():,} of {len(index):,} areas have {found} of {at_least:g} or more{missing}.")
    return merged(features["geometry"][chosen])


def index_columns(features: pd.DataFrame) -> list[str]:
    """Return the columns of numbers: CDC's index first, then others that run from 0 to 1."""
    values = {str(name): _numbers(column) for name, column in features.items() if name != "geometry"}
    known = {name: own[~np.isnan(own)] for name, own in values.items() if not np.isnan(own).all()}
    return sorted(
        known, key=lambda name: (name.upper() != CDC_INDEX, known[name].min() < 0 or known[name].max() > 1)
    )


def _numbers(column: pd.Series) -> Floats:
    """Return the column's numbers, also those held as text, with 1 and 0 for yes and no, and NaN for none."""
    if not pd.api.types.is_numeric_dtype(column):
        texts = column.astype(str).fillna("")
        distinct = texts.unique().tolist()
        try:
            value_of = {text: cells.flag(text) for text in distinct}
        except ValueError:
            mark = "," if cells.decimal_marks(distinct) == {","} else "."
            value_of = {text: _number(text, mark) for text in distinct}
        column = texts.map(value_of)
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where((values > MISSING) & np.isfinite(values), values, np.nan)


def _number(text: str, decimal_mark: str) -> float:
    try:
        return cells.number(text.strip().removesuffix("%"), decimal_mark)
    except ValueError:
        return np.nan


def _top_quarter(index: Floats) -> float:
    """Return the upper quartile, or the next value up if most areas share the lowest."""
    higher = index[index > np.nanmin(index)]
    quartile = float(np.nanquantile(index, TOP_QUARTER, method="higher"))
    return max(quartile, float(higher.min())) if len(higher) else quartile


def _one_of(name: str, choices: Collection[str], what: str, city: City) -> str:
    found = meant(name, choices)
    if found is None:
        hint = nearest(name, choices) or f" It has: {', '.join(sorted(choices)[:10]) or 'none'}."
        raise InputError(f"{city.name} has no {what} {name!r}.{hint}")
    return found


def _serving(city: City, kind: str) -> Ints:
    """Return the node in every layer by which each facility of this kind is served."""
    nodes = facility_nodes(city)
    nodes = nodes[city.nodes["kind"].to_numpy()[nodes] == kind]
    return np.concatenate([served_from(city, nodes, layer) for layer in range(len(city.layers))])


def _inside(city: City, areas: Any) -> Ints:
    if not city.placed:
        raise InputError(
            f"{city.name} is not placed on the map. Build it with its coordinate system to use areas."
        )
    nodes = np.flatnonzero(shapely.intersects_xy(areas, city.nodes["lon"], city.nodes["lat"]))
    if not len(nodes):
        raise InputError(f"No vulnerable area lies in {city.name}. Check the file, or lower the least index.")
    return nodes


def _extent(city: City, nodes: Ints) -> str:
    """Return, in words, the share of each layer's demand that these nodes hold."""
    demand, layers = city.nodes["demand"].to_numpy(), len(city.layers)
    own, whole = (
        np.bincount(city.node_layer[nodes], demand[nodes], layers),
        np.bincount(city.node_layer, demand),
    )
    shares = [
        f"{part / total:.1%} of {name}"
        for name, part, total in zip(city.layers, own, whole, strict=True)
        if part
    ]
    return f"{' and '.join(shares)} demand" if shares else "no demand, so it changes nothing"
