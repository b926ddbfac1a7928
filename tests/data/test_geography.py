"""The built-in Tampa against real maps and the census. With `-s`, these print the docs' figures."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely

from core.city.shapes import link_lines, merged
from core.damage.ready import tampa_surge
from core.formats.gis import read_features
from data.ground import facts, metres

FILLERS = r"\b([nsew]|dr|drive|ave|avenue|blvd|boulevard|st|street|hwy|highway|expy|expressway|brg|bridge)\b"
OTHER_NAMES = {
    "Selmon Expressway": "Crosstown Expy",
    "I-4 Selmon Connector": "Selmon Connector",
    "N Blvd": "North Boulevard",
    "Boy Scout Boulevard": "State Hwy 616",
}


def plain(name):
    return re.sub(r"\W", "", re.sub(FILLERS, "", OTHER_NAMES.get(name, name).lower()))


@pytest.fixture(scope="module")
def real(shared):
    """A real layer's attributes, and its shapes in metres."""

    @cache
    def read(name):
        features = read_features(shared / "data" / "tampa" / f"{name}.geojson")
        return features, shapely.make_valid(shapely.transform(features.geometry.to_numpy(), metres))

    return read


def backdrop(city, kind):
    return {
        item["properties"]["name"]: shapely.transform(shapely.geometry.shape(item["geometry"]), metres)
        for item in city.backdrop["features"]
        if item["properties"]["kind"] == kind
    }


def test_corridors_follow_the_real_streets_of_their_names(tampa, real):
    features, streets = real("streets")
    real_names = features["FULLNAME"].fillna("").map(plain).to_numpy()
    limits = merged(real("city-limits")[1])  # the real streets stop there
    lines, near = shapely.transform(link_lines(tampa), metres), {}
    for name in {row["name"] for row in facts("corridors")}:
        own = shapely.segmentize(lines[tampa.links["name"] == name], 10)
        points, link = shapely.get_coordinates(own, return_index=True)
        stretch = link[1:] == link[:-1]
        middles, length = (
            (points[1:] + points[:-1])[stretch] / 2,
            np.hypot(*np.diff(points, axis=0)[stretch].T),
        )
        length *= shapely.contains_xy(limits, *middles.T)
        street = shapely.GeometryCollection(list(streets[real_names == plain(name)]))
        shapely.prepare(street)
        near[name] = length @ shapely.dwithin(street, shapely.points(middles), 150), length.sum()
    table = pd.DataFrame(near, index=["near", "all"]).T
    share = table["near"] / table["all"]
    print(f"\n{table['near'].sum() / table['all'].sum():.1%} of {table['all'].sum() / 1000:.0f} km")
    print(share[share < 0.8].round(2).sort_values().to_dict())
    assert table["near"].sum() >= 0.9 * table["all"].sum()
    main = ["I-275", "I-4", "Selmon Expressway", "Dale Mabry Highway", "Kennedy Boulevard", "Florida Avenue"]
    assert share[main].min() >= 0.8


def test_districts_have_about_as_many_people_as_the_census_counts(tampa, real):
    features, groups = real("block-groups")
    districts = backdrop(tampa, "district")
    ours = tampa.nodes[tampa.nodes["layer"] == "road"].groupby("district")["population"].sum()
    density, tree, census = (
        features["Total_popu"].to_numpy() / shapely.area(groups),
        shapely.STRtree(groups),
        {},
    )
    for name, shape in districts.items():
        touched = tree.query(shape)
        census[name] = density[touched] @ shapely.area(shapely.intersection(groups[touched], shape))
    census = pd.Series(census)
    error = (ours - census).abs()
    print(f"\n{ours.sum():,.0f} people, census {census.sum():,.0f}")
    print(f"errors add to {error.sum() / census.sum():.1%}")
    print(f"median error {(error / census).median():.1%}", (ours / census).round(2).sort_values().to_dict())
    assert ours.sum() == pytest.approx(census.sum(), rel=0.1)
    assert error.sum() <= 0.2 * census.sum()


def test_hospitals_stand_where_the_city_lists_them(tampa, real):
    ours = tampa.nodes.query("layer == 'road' and kind == 'hospital'")
    points = shapely.points(metres(ours[["lon", "lat"]]))
    gaps = shapely.distance(points[:, None], real("hospitals")[1]).min(axis=1)
    print("\n", dict(zip(ours["name"], gaps.round().tolist(), strict=True)))
    assert (gaps <= 300).sum() >= 5


def test_streets_stay_out_of_the_real_bay(tampa, real):
    corners = metres(tampa.nodes.loc[tampa.nodes["layer"] == "road", ["lon", "lat"]])
    bay = merged(real("bay")[1])
    wet = shapely.points(corners[shapely.contains_xy(bay, *corners.T)])
    offshore = shapely.distance(wet, bay.boundary) > 150
    print(f"\n{len(wet)} of {len(corners)} road nodes are in the water, {offshore.sum()} by over 150 m")
    assert offshore.sum() <= 0.002 * len(corners)


def test_the_surge_covers_the_low_ground(tampa, real):
    corners = shapely.points(metres(tampa.nodes.loc[tampa.nodes["layer"] == "road", ["lon", "lat"]]))
    low = corners[np.unique(shapely.STRtree(corners).query(real("low-land")[1], "dwithin", distance=50)[1])]
    flooded = shapely.intersects(
        shapely.transform(merged(zone.shape for zone in tampa_surge().zones), metres), low
    )
    print(f"\n{flooded.mean():.1%} of {len(low)} road nodes by low ground are in a surge zone")
    assert flooded.mean() >= 0.8
