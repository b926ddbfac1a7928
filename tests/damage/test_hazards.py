from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from core.base.errors import InputError
from core.base.settings import Settings
from core.cli import hazard as flags
from core.cli import main
from core.damage.hazard import Hazard, Zone, circle, footprint, hazard_damage, link_chances, zone_columns
from core.damage.ready import ready_scenarios, tampa_surge
from core.formats.gis import read_features
from tests.cli.flags import parsed, strips
from tests.town import town


@pytest.fixture
def flood(tmp_path, monkeypatch):
    """Zone A touches the town's first block, and B its first and second."""
    monkeypatch.chdir(tmp_path)
    return strips(
        tmp_path / "flood.geojson",
        (-82.498, -82.496, {"Zone": "A", "category": 1.0}),
        (-82.494, -82.485, {"Zone": "B ", "category": None}),
    )


def chances(line):
    """By link: p1, p2, p3, r1, r2, r3."""
    return link_chances(town(), flags.hazard_from(parsed(flags, line))).tolist()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--hazard flood.geojson", [30, 30, 0, 30, 30, 0]),
        ("--hazard flood.geojson --chance 'water=20%, road=50'", [20, 20, 0, 50, 50, 0]),
        ("--hazard flood.geojson --chance road=50", [0, 0, 0, 50, 50, 0]),
        ("--hazard flood.geojson --zone-column zone --zone-chance a:90", [90, 30, 0, 90, 30, 0]),
        ("--hazard flood.geojson --zone-column Zone --chance 5 --zone-chance B:road=9", [5, 0, 0, 9, 9, 0]),
        ("--hazard flood.geojson --zone-column category --chance 0 --zone-chance 1:7", [7, 0, 0, 7, 0, 0]),
        ("--hazard-circle -82.47 28 0.9 --chance 100", [0, 0, 100, 0, 0, 100]),
        ("--hazard-circle -82.47 28 1.1 --chance 100", [0, 100, 100, 0, 100, 100]),
    ],
)
def test_each_link_has_the_greatest_chance_of_the_zones_that_it_touches(flood, line, expected):
    assert chances(line) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--chance 30", "need --hazard"),
        ("--zone-column Zone", "needs --hazard"),
        ("--hazard flood.geojson --zone-chance A:5", "needs --zone-column"),
        ("--hazard surge --zone-column Zone", "its own zones"),
        ("--hazard flood.geojson --zone-column depth", "no column 'depth'.*Zone"),
        ("--hazard flood.geojson --zone-column Zone --zone-chance C:5", "no zone 'C'.*'A', 'B'"),
        ("--hazard flood.geojson --zone-column Zone --zone-chance A=5", "write it as A:60"),
        ("--hazard flood.geojson --chance 101", "from 0 to 100"),
        ("--hazard flood.geojson --chance nan", "from 0 to 100"),
        ("--hazard flood.geojson --chance high", "give a percentage"),
        ("--hazard flood.geojson --chance 2,5", "give a percentage"),
        ("--hazard flood.geojson --chance roads=5", "'roads', but the layers are water, road"),
        ("--hazard-circle 28 -82.47 1", "touches no link of Town, which lies around longitude -82.485"),
        ("--hazard-circle 37 -122 1", "longitude, then latitude"),
        ("--hazard-circle -82.47 28 0", "radius"),
        ("--hazard serge", "serge"),
    ],
)
def test_a_mistake_is_named(flood, line, message):
    with pytest.raises(InputError, match=message):
        chances(line)


def test_a_fraction_given_for_a_percentage_is_pointed_out(flood, capsys):
    assert max(chances("--hazard flood.geojson --chance 0.3")) == 0.3
    assert "in percent" in capsys.readouterr().err


@pytest.mark.parametrize("lat", [0, 28, -65])
def test_a_circle_has_its_radius_in_every_direction(lat):
    rim = shapely.get_coordinates(circle(10, lat, 5).zones[0].shape)
    centre = np.broadcast_to([10.0, lat], rim.shape)
    assert pyproj.Geod(ellps="WGS84").inv(*centre.T, *rim.T)[2] == pytest.approx(5000, rel=0.006)


def test_a_link_is_hit_along_its_bends():
    bent = ["LINESTRING (-82.5 28, -82.495 28.05, -82.49 28)", *[""] * 5]
    city = replace(town(), links=town().links.assign(geometry=bent))
    assert link_chances(city, circle(-82.495, 28.05, 0.1)).tolist() == [30, 0, 0, 0, 0, 0]


def test_a_polygon_that_crosses_itself_keeps_both_halves():
    bow = shapely.Polygon([(-82.499, 27.9), (-82.499, 28.1), (-82.471, 27.9), (-82.471, 28.1)])
    assert link_chances(town(), footprint(pd.DataFrame({"geometry": [bow]}))).tolist() == [30] * 6


def test_a_zone_is_found_however_its_name_is_typed():
    names = ["Co\u0302te\u00a0A", "B+", "B-"]
    hazard = footprint(pd.DataFrame({"zone": names, "geometry": shapely.box(0, 0, 1, 1)}), zone_column="zone")
    zones = hazard.with_chance(5, "côte a").with_chance(7, "B-").zones
    assert {zone.name: zone.chance for zone in zones} == dict(zip(names, [5, 30, 7], strict=True))
    with pytest.raises(InputError, match="no zone 'b'"):
        hazard.with_chance(5, "b")


def test_a_column_of_ids_cannot_name_zones():
    features = pd.DataFrame({"id": range(60), "kind": ["a", "b"] * 30, "geometry": shapely.box(0, 0, 1, 1)})
    assert zone_columns(features) == ["kind"]
    with pytest.raises(InputError, match="id has 60 values"):
        footprint(features, zone_column="id")


def test_a_city_that_is_not_on_the_map_has_no_hazards():
    with pytest.raises(InputError, match="not placed"):
        link_chances(replace(town(), placed=False), circle(-82.5, 28, 1))


def test_links_fail_at_their_chance_and_a_higher_one_only_adds(tampa):
    def broken(chance, seed=1):
        hazard = Hazard("All", (Zone("All", shapely.box(-83, 27, -82, 29), chance),))
        return {repair.key for repair in hazard_damage(tampa, hazard, Settings(seed=seed))}

    some = broken({"water": 10, "road": 40})
    shares = pd.Series([layer for layer, *_ in some]).value_counts() / tampa.links["layer"].value_counts()
    assert shares.to_dict() == pytest.approx({"water": 0.1, "road": 0.4}, abs=0.025)
    assert set() == broken(0) < some < broken(40) != broken(40, seed=2)
    assert len(broken(100)) == len(tampa.links)


def test_the_surge_hits_the_islands_and_spares_the_north(tampa):
    chance = pd.Series(link_chances(tampa, tampa_surge()))
    by_district = chance.groupby(tampa.nodes["district"].to_numpy()[tampa.tail])
    assert by_district.min()[["Davis Islands", "Harbour Island"]].min() > 0
    assert by_district.max()[["Forest Hills", "North Tampa", "Sulphur Springs"]].max() == 0


def test_every_ready_scenario_is_called_an_illustration_and_does_damage(tampa):
    for ready in ready_scenarios().values():
        assert "illustration" in ready.about
        if ready.hazard:
            assert "illustration" in ready.hazard.name
            assert len(hazard_damage(tampa, ready.hazard, ready.settings)) > 50


def test_real_low_ground_serves_as_a_footprint(shared, tampa):
    hazard = footprint(read_features(shared / "data" / "tampa" / "low-land.geojson", "polygons"))
    hit = tampa.nodes["district"].iloc[tampa.tail[link_chances(tampa, hazard) > 0]]
    assert {"Davis Islands", "Port Tampa and Gandy"} <= set(hit)
    assert "Forest Hills" not in set(hit)


def test_the_surge_is_planned_from_the_command_line(tmp_path, capsys):
    assert (
        main(["plan", "tampa", "--hazard", "surge", "--time-limit", "0", "--out", str(tmp_path / "plan")])
        == 0
    )
    assert "not a forecast" in capsys.readouterr().err
    schedule = pd.read_csv(tmp_path / "plan" / "schedule.csv")
    assert set(schedule["layer"]) == {"water", "road"}
    assert schedule["lat"].max() < 28.01
