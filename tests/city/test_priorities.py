from dataclasses import replace

import pandas as pd
import pytest
import shapely

from core.base.errors import InputError
from core.base.settings import Settings
from core.city.priorities import (
    Areas,
    Priorities,
    apply_priorities,
    facility_kinds,
    index_columns,
    vulnerable_areas,
)
from core.cli import priorities as flags
from core.damage.model import Repair
from core.formats.gis import read_features
from core.planner import make_plan
from tests.cli.flags import parsed, strips
from tests.town import town


@pytest.fixture
def tracts(tmp_path, monkeypatch):
    """One tract round each of the town's three places."""
    monkeypatch.chdir(tmp_path)
    return strips(
        tmp_path / "svi.geojson",
        (-82.495, -82.485, {"RPL_THEMES": 0.75, "POOR": 10, "NAME": "One"}),
        (-82.485, -82.475, {"RPL_THEMES": 0.4, "POOR": 900, "NAME": "Two"}),
        (-82.475, -82.465, {"RPL_THEMES": -999, "POOR": 20, "NAME": "Three"}),
    )


def weights(line):
    """Of A, B and the hospital, which must be the same for water and for roads."""
    water, road = flags.with_priorities(town(), parsed(flags, line)).nodes["weight"].to_numpy().reshape(2, 4)
    assert water.tolist() == road.tolist()
    return road[1:].tolist()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", [1, 1, 1]),
        ("--priority hospital", [1, 1, 10]),
        ("--priority Hospital=2.5", [1, 1, 2.5]),
        ("--priority-district east", [1, 3, 3]),
        ("--priority-district East=4 --priority-district West=0.5 --priority hospital", [0.5, 4, 10]),
        ("--vulnerable svi.geojson", [3, 1, 1]),
        ("--vulnerable svi.geojson --vulnerable-from 0 --vulnerable-weight 5", [5, 5, 1]),
        ("--vulnerable svi.geojson --vulnerable-column poor", [1, 3, 1]),
    ],
)
def test_a_place_takes_the_greatest_weight_that_names_it(tracts, line, expected):
    assert weights(line) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--priority hospitals", "'hospitals'.*'hospital'"),
        ("--priority school", "It has: hospital"),
        ("--priority hospital=0", "above 0"),
        ("--priority hospital=nan", "above 0"),
        ("--priority hospital=high", "give a number"),
        ("--priority-district North", "no district 'North'"),
        ("--vulnerable-weight 2", "need --vulnerable FILE"),
        ("--vulnerable svi.geojson --vulnerable-column NAME", "No column 'NAME' holds numbers.*RPL_THEMES"),
        ("--vulnerable svi.geojson --vulnerable-from 75", "Its highest is 0.75"),
    ],
)
def test_a_mistake_is_named(tracts, line, message):
    with pytest.raises(InputError, match=message):
        weights(line)


def squares(**columns):
    return pd.DataFrame(columns).assign(geometry=[shapely.box(x, 0, x + 1, 1) for x in range(3)])


@pytest.mark.parametrize(
    "index",
    [
        ["0.2", " 0.810 ", "n/a"],
        ["0,2", "0,810", "-999"],
        ["0", "0,9", None],
        ["20%", "81%", ""],
        ["900", "1,200", "0"],
        ["No", "Yes", None],
        [False, True, False],
        [0, 7, 0],
    ],
    ids=str,
)
def test_an_index_is_read_as_people_write_it(index):
    assert vulnerable_areas(squares(risk=index), "risk").bounds == (1, 0, 2, 1)


def test_with_no_index_every_polygon_counts():
    notes = []
    assert vulnerable_areas(squares(name=list("abc")), notes=notes).area == 3
    assert "all 3 polygons" in notes[0]


def test_an_index_with_no_values_does_not_make_everyone_vulnerable():
    with pytest.raises(InputError, match="RPL_THEMES"):
        vulnerable_areas(squares(RPL_THEMES=[-999] * 3))


def test_areas_elsewhere_are_refused():
    with pytest.raises(InputError, match="No vulnerable area lies in Town"):
        apply_priorities(town(), Priorities(areas=Areas("far", squares(name=list("abc")))))


def test_a_citys_own_weights_are_multiplied_and_left_as_they_were():
    city = replace(town(), nodes=town().nodes.assign(weight=2.0))
    assert (
        apply_priorities(city, Priorities(facilities={"hospital": 10})).nodes["weight"].tolist()
        == [2, 2, 2, 20] * 2
    )
    assert set(city.nodes["weight"]) == {2}


@pytest.mark.parametrize("method", ["coalition", "central", "independent", "exact"])
@pytest.mark.parametrize(
    ("weight", "first", "lost"), [(1, "p2", (200 + 3 * 50) / 350), (10, "p3", (500 + 3 * 200) / 800)]
)
def test_weight_puts_the_hospital_before_a_larger_neighbourhood(method, weight, first, lost):
    """Both branch from `a` and take 2 periods, so the first is dry for one period and the second for 3."""
    links = town().links
    forked = replace(
        town(), links=links.assign(**{"from": links["from"].replace("b", "a")}), dependencies=None
    )
    city = apply_priorities(forked, Priorities(facilities={"hospital": weight}))
    damage = (Repair("water", "link", "p2", 2), Repair("water", "link", "p3", 2))
    plan = make_plan(city, damage, Settings(method=method, crews=1, horizon=6, time_limit=0))
    assert plan.damage[plan.start.argmin()].id == first
    assert plan.lost == pytest.approx(lost)
    assert plan.lost_bound is None or plan.lost_bound <= lost + 1e-9


def test_tampas_hospitals_are_weighted_in_both_layers(tampa):
    nodes = apply_priorities(tampa, Priorities(facilities={"hospital": 10})).nodes
    assert facility_kinds(tampa) == {"hospital": 8}
    assert (nodes["weight"] == 10).equals(nodes["kind"] == "hospital")


def test_cdcs_index_favours_east_tampa_and_not_davis_islands(shared, tampa):
    features = read_features(shared / "data" / "tampa" / "vulnerability.geojson", "polygons")
    nodes = apply_priorities(tampa, Priorities(areas=Areas("svi", features))).nodes.query("demand > 0")
    favoured = (nodes["weight"] == 3).groupby(nodes["district"]).mean()
    assert index_columns(features)[0] == "RPL_THEMES"
    assert favoured[["East Tampa", "Sulphur Springs"]].min() > 0.8
    assert favoured[["Davis Islands", "Palma Ceia"]].max() == 0
