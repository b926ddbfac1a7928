"""The rules that a city must keep, one function for each. Every fault is reported at once."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..base import limits
from ..base.errors import MOST_SHOWN, InputError
from .model import City
from .schema import DEPENDENCY_KINDS, LINK_COLUMNS, NODE_COLUMNS, WATER

Fault = tuple[str, int, str]  # the table, the row's place in it, and the cause with its cure
Origins = Mapping[str, Sequence[str]]  # by table, where each row came from: "nodes.csv, row 7"

LARGEST = 1e15
RANGES = {"lon": (-180, 180), "lat": (-90, 90)}


def check_city(city: City, origins: Origins | None = None) -> None:
    """Raise `InputError` unless the city can be planned."""
    check_counts(len(city.nodes), len(city.links), city.name)
    if city.nodes.empty or city.links.empty:
        raise InputError(f"{city.name} has no {'nodes' if city.nodes.empty else 'links'}. Add some.")
    for rules in ((_layer_names, _numbers, _ids, _references, _geometry), (_under_cycles,)):
        faults = [fault for rule in rules for fault in rule(city)]
        if problems := [f"{_place(city, origins, table, row)}: {cause}" for table, row, cause in faults]:
            raise InputError.listing(problems)
    for link, node in city.valves:
        row = city.link_at.get((WATER, link))
        if row is None or city.node_at.get((WATER, node)) not in (city.tail[row], city.head[row]):
            raise InputError(
                f"{city.name} has a valve on {link!r} at {node!r}, which is no end of a water link."
            )


def check_counts(nodes: int, links: int, name: str) -> None:
    for count, limit, what in ((nodes, limits.NODES, "nodes"), (links, limits.LINKS, "links")):
        if count > limit:
            raise InputError(f"{name} has {count:,} {what}; the limit is {limit:,}. Use a smaller area.")


def nearest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence, after a space, that offers the choices most like `word`. Empty if none is alike."""
    folded: dict[str, str] = {}
    for choice in choices:
        folded.setdefault(choice.casefold().lstrip("0"), choice)
    near = difflib.get_close_matches(word[:200].casefold().lstrip("0"), folded, 3, 0.5)
    return f" Nearest: {', '.join(repr(folded[match]) for match in near)}." if near else ""


def _place(city: City, origins: Origins | None, table: str, row: int) -> str:
    if origins and table in origins:
        return origins[table][row]
    rows = getattr(city, table)
    return f"{rows['layer'].iat[row]} {rows['id'].iat[row]} in the {table} of {city.name}"


def _layer_names(city: City) -> Iterator[Fault]:
    if (count := len(city.layers)) > limits.LAYERS:
        yield "nodes", 0, f"there are {count:,} layers; the limit is {limits.LAYERS}. Check that column."
        return
    seen: dict[str, str] = {}
    for row, layer in city.nodes["layer"].drop_duplicates().items():
        if not isinstance(layer, str) or not layer.strip():
            yield "nodes", row, "the layer is blank. Name it."
        elif layer == "local" or layer.startswith("local-"):
            yield "nodes", row, f"a layer cannot be named {layer!r}, since local crews are. Rename it."
        elif any(mark in layer for mark in ":,="):
            yield "nodes", row, f"the layer's name {layer!r} holds ':', ',' or '='. Rename it."
        elif (first := seen.setdefault(layer.casefold(), layer)) != layer:
            yield "nodes", row, f"the layer {layer!r} is {first!r} elsewhere. Use one spelling."


def _numbers(city: City) -> Iterator[Fault]:
    for table, columns in (("nodes", NODE_COLUMNS), ("links", LINK_COLUMNS)):
        for column in (column for column in columns if column.type is float):
            values = getattr(city, table)[column.name]
            low, high = RANGES.get(column.name, (0, LARGEST))
            wrong = ~values.between(low, high) & (values.notna() | (column.default is None))
            cure = f"give a number from {low} to {high:g}"
            if column.name in RANGES:
                cure += ", in degrees (are lon and lat swapped, or in feet or metres?)"
            for row in values.index[wrong]:
                yield table, row, f"{column.name} is {values.iat[row]:g}; {cure}."


def _ids(city: City) -> Iterator[Fault]:
    for table in ("nodes", "links"):
        rows = getattr(city, table)
        for row in rows.index[rows["id"].fillna("").str.strip() == ""]:
            yield table, row, "the id is blank. Give it one."
        for row in rows.index[rows.duplicated(["layer", "id"])]:
            yield table, row, f"the id {rows['id'].iat[row]!r} is used twice in its layer. Change one."


def _unknown(
    city: City, table: str, rows: pd.DataFrame, layer: str, column: str, known: Mapping[tuple[str, str], int]
) -> Iterator[Fault]:
    keys = zip(rows.index, rows[layer].tolist(), rows[column].tolist(), strict=True)
    what = "node" if known is city.node_at else "link"
    for count, (row, own, name) in enumerate(key for key in keys if key[1:] not in known):
        if own not in city.layers:
            yield table, row, f"no node is in the layer {own!r}.{nearest(str(own), map(str, city.layers))}"
            continue
        ids = (str(key[1]) for key in known if key[0] == own)
        cure = (count < MOST_SHOWN and nearest(str(name), ids)) or " Add it, or mend the id."
        yield table, row, f"{column} is {name!r}, which is not a {own} {what}.{cure}"


def _references(city: City) -> Iterator[Fault]:
    for end in ("from", "to"):
        yield from _unknown(city, "links", city.links, "layer", end, city.node_at)
    rows = city.dependencies
    for row in rows.index[~rows["kind"].isin(DEPENDENCY_KINDS)]:
        yield "dependencies", row, f"kind is {rows['kind'].iat[row]!r}; write beside, under or needs."
    for kind, known in zip(DEPENDENCY_KINDS, (city.node_at, city.link_at, city.node_at), strict=True):
        for layer, column in (("layer", "id"), ("other_layer", "other_id")):
            yield from _unknown(city, "dependencies", rows[rows["kind"] == kind], layer, column, known)
    for row in rows.index[(rows["layer"] == rows["other_layer"]) & (rows["id"] == rows["other_id"])]:
        yield "dependencies", row, f"{rows['id'].iat[row]!r} depends on itself. Remove the row."


def _geometry(city: City) -> Iterator[Fault]:
    drawn = city.links["geometry"][city.links["geometry"] != ""]
    if drawn.empty:
        return
    import shapely

    with np.errstate(invalid="ignore"):
        lines = shapely.from_wkt(drawn.to_numpy(dtype=object), on_invalid="ignore")
    good = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(lines)
    points, owner = shapely.get_coordinates(lines, return_index=True)
    good[owner[~(np.abs(points) <= (180, 90)).all(axis=1)]] = False
    for row in drawn.index[~good]:
        yield "links", row, "geometry is not a WKT LINESTRING in lon/lat. Mend it, or leave it blank."


def _under_cycles(city: City) -> Iterator[Fault]:
    lower, upper = city.under.T
    graph = coo_array((np.ones(len(lower)), (lower, upper)), shape=(len(city.links),) * 2)
    part = connected_components(graph, connection="strong")[1]
    circular = {tuple(pair) for pair in city.under[part[lower] == part[upper]].tolist()}
    rows = city.dependencies
    for row, _, layer, name, other_layer, other, *_ in rows[rows["kind"] == "under"].itertuples():
        if (city.link_at[layer, name], city.link_at[other_layer, other]) in circular:
            cause = f"{name!r} is under {other!r}, and also above it. Remove one of these rows."
            yield "dependencies", row, cause
