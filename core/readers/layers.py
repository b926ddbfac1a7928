"""Further layers and dependencies, from tables in the city's own format."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..base.errors import InputError
from ..base.names import note_count
from ..city.folder import TABLES
from ..city.model import City
from ..city.schema import ROAD, WATER
from ..city.validate import check_city
from .load import read_city_table
from .recipe import File, Layer


def add_tables(
    city: City | None, layers: Sequence[Layer], dependencies: File | None, notes: list[str]
) -> City:
    """Return `city` with these layers and dependencies. A fault is named by its file and row."""
    parts: dict[str, list[pd.DataFrame]] = {table: [getattr(city, table)] if city else [] for table in TABLES}
    origins = {table: [f"the {table} so far"] * sum(map(len, rows)) for table, rows in parts.items()}
    names = [name.casefold() for name in city.layers] if city else []

    def add(table: str, file: File, layer: str = "") -> None:
        rows = read_city_table(table, file.path, file.data, layer, notes)
        if layer:
            own = rows["layer"].str.casefold() == layer.casefold()
            if not own.any():
                raise InputError(
                    f"{file.name} has no {table} of the layer {layer!r}. Check the layer's name."
                )
            note_count(notes, f"{file.name}: rows of other layers than {layer} were not read", (~own).sum())
            rows = rows[own].assign(layer=layer)
        parts[table].append(rows)
        origins[table] += [f"{file.name}, row {row}" for row in rows.index]

    for name, nodes, links in layers:
        name = name.strip().lower() if name.strip().lower() in (ROAD, WATER) else name.strip()
        if not name:
            raise InputError(f"The layer in {nodes.name} needs a name, such as power.")
        if name.casefold() in names:
            raise InputError(f"The city already has a layer {name!r}. Give the new one another name.")
        names.append(name.casefold())
        add("nodes", nodes, name)
        add("links", links, name)
    if dependencies:
        add("dependencies", dependencies)
    tables = {table: pd.concat(rows) for table, rows in parts.items() if rows}
    joined = replace(city, **tables) if city else City(**tables, name=layers[0].name)
    check_city(joined, origins)
    return joined
