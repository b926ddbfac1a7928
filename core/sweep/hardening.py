"""The links most worth hardening: those with the greatest share of the loss in an average storm."""

import json

import numpy as np
import pandas as pd
import shapely

from ..damage.model import Repair
from ..report.places import place_names, repair_positions, repair_shapes
from .results import Results

MOST_MAPPED = 200


def hardening_table(results: Results) -> pd.DataFrame:
    """Return every link or node that has a share, the greatest first, indexed by its row in the city."""
    city, shares, links = results.city, results.shares, len(results.city.links)
    items = np.argsort(-shares.mean, kind="stable")[: np.count_nonzero(shares.mean > 0)]
    names = pd.concat([city.links.assign(type="link"), city.nodes.assign(type="node")], ignore_index=True)
    table = names.loc[items, ["layer", "type", "id", "kind"]]
    repairs = _repairs(table)
    lon, lat = repair_positions(city, repairs).reshape(-1, 2).round(7).T
    table = table.assign(
        place=place_names(city, repairs),
        share=shares.mean[items].round(9),
        standard_error=shares.error[items].round(9),
        percent_of_loss=(100 * shares.mean[items] / (shares.mean.sum() or 1)).round(4),
        chance_broken=shares.broken[items].round(4),
        lon=lon,
        lat=lat,
    )
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.set_axis(np.where(items < links, items, items - links))


def hardening_geojson(results: Results, table: pd.DataFrame, about: str) -> bytes:
    """Return the top of `hardening_table` as GeoJSON. `about` says what the results are for."""
    top = table.head(MOST_MAPPED).drop(columns=["lon", "lat"])
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in zip(
            repair_shapes(results.city, _repairs(top)), json.loads(top.to_json(orient="records")), strict=True
        )
    ]
    collection = {"type": "FeatureCollection", "mendmap": {"about": [about]}, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()


def _repairs(table: pd.DataFrame) -> list[Repair]:
    return [Repair(layer, kind, name, 1) for layer, kind, name in table[["layer", "type", "id"]].to_numpy()]
