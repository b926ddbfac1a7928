"""Files written by release 64e73c7 open whole, and are saved again as they were."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from core.base.clock import parse_start
from core.base.errors import InputError
from core.base.settings import Settings
from core.city.folder import city_files
from core.damage.durations import DurationRule
from core.damage.model import Repair
from core.game.coalitions import Coalition, Member
from core.readers.load import load_city
from core.saved.folder import plan_files
from core.saved.scenario import read_scenario, save_scenario
from core.schedule.model.situation import Begun, Situation
from core.sweep import run_result
from core.sweep.design import Sweep
from core.sweep.journal import Journal
from core.sweep.run_result import RunResult
from tests.saved.scenarios import document_of
from tests.sweep.sweeps import swept

SAMPLES = Path(__file__).parents[1] / "samples" / "release-64e73c7"
START = parse_start("2030-09-01 06:00")
SETTINGS = Settings(
    method="coalition", crews={"water": 2, "road": 1}, horizon=12, period_hours=12, time_limit=3,
    betweenness=0.2, valve_degree=5, add_keys=(), remove_keys=(), weighting="flow", order_scope="coalition",
    ranks=False, local_work=1, penalty=0.5, objective="share", layer_weights={"water": 2}, access=True,
    disruption=50, seed=2, coalition_share=0.5,
)  # fmt: skip
BROKEN = (
    "water:0-0e road:0-0e road:0-0n water:0-1n road:0-1n water:0-2e road:0-2n water:0-3e water:1-0e "
    "water:1-1e road:1-1e water:1-1n road:1-1n water:1-2n water:1-3e water:2-0e road:2-0e water:2-0n "
    "road:2-1n water:2-2e road:2-2n road:3-0n road:3-1n road:3-2n"
)
DAMAGE = [Repair(layer=name[:-5], type="link", id=name[-4:], duration=1) for name in BROKEN.split()]
MOVED_UP = "One repair moved up in rank because it lies under an earlier repair: water link 1-1n."
SWEEP = Sweep(seeds=3, disruptions=(20,), crews=(1, 2))


def test_the_city_opens_whole():
    city = load_city(SAMPLES / "grid")
    assert (city.name, city.about, city.placed) == ("Grid", "A grid of four streets by four.", True)
    assert (city.synthetic, city.sources) == (("water", "road"), ("Made up for the tests",))
    assert (city.units, city.epanet, city.backdrop) == ({"water": "m3/day", "road": "people"}, "", None)
    assert (len(city.nodes), len(city.links), len(city.dependencies)) == (32, 48, 41)
    assert city.nodes.iloc[18].dropna().to_dict() == {
        "layer": "water", "id": "2-1", "lon": -82.496, "lat": pytest.approx(27.902), "supply": 0,
        "demand": 415, "kind": "hospital", "name": "Hôpital Central", "weight": 1, "population": 415,
        "district": "East", "owner": "City",
    }  # fmt: skip
    assert city.links.iloc[0].dropna().to_dict() == {
        "layer": "water", "id": "0-0e", "from": "0-0", "to": "1-0", "capacity": 4800, "directed": False,
        "kind": "", "name": "Street 0", "geometry": "",
    }  # fmt: skip
    assert city.needs.tolist() == [[19, 18]]
    files = {path.name: path.read_bytes() for path in (SAMPLES / "grid").iterdir()}
    assert city_files(city, "A report on the grid.\n") == files


@pytest.mark.parametrize("name", ["planned", "replanned"])
def test_a_scenario_has_its_city_and_coalitions_and_is_saved_again_as_it_was(name):
    path = SAMPLES / f"{name}.mendmap"
    scenario = read_scenario(path)
    plan, grid = scenario.plan, load_city(SAMPLES / "grid")
    weights = [10.0 if node in (18, 19) else 1.0 for node in range(32)]
    assert city_files(plan.city) == city_files(replace(grid, nodes=grid.nodes.assign(weight=weights)))
    assert {each.name: [each.key, *(member.node for member in each.members)] for each in plan.coalitions} == {
        "water:0-0": [0, 1, 2, 8],
        "road:1-2": [13, 12, 11, 5],
        "road:1-3": [15, 14, 7],
        "road:2-2": [21, 20, 19, 29],
        "road:2-3": [23, 22, 31],
    }
    members = (
        Member(node=14, colocated=True, flow=0, strength=1, shapley=0.5),
        Member(node=7, colocated=False, flow=0.175, strength=1, shapley=0.5),
    )
    assert plan.coalitions[2] == Coalition(key=15, name="road:1-3", members=members)
    assert (plan.service.intact, plan.service.value[0]) == pytest.approx((3, 0.212402173))
    assert plan.service.share[0] == pytest.approx([0.076634304, 0.059133565])
    met = plan.service.met[0]
    assert {node: met[node] for node in met.nonzero()[0]} == {2: 336, 8: 188, 10: 68, 23: 460}
    again = save_scenario(plan, scenario.start, scenario.name, scenario.extras, scenario.durations)
    released = document_of(path.read_bytes())
    assert json.dumps({key: document_of(again)[key] for key in released}) == json.dumps(released)


def test_the_planned_scenario_opens_whole():
    scenario = read_scenario(SAMPLES / "planned.mendmap")
    plan = scenario.plan
    assert (scenario.name, scenario.start, scenario.extras) == ("Día 1", START, {})
    own = DurationRule(layer="water", type="link", kind="", min_diameter_mm=0, hours=20, hours_per_km=4)
    assert (scenario.durations[0], len(scenario.durations)) == (own, 15)
    assert (plan.settings, list(plan.damage), plan.situation) == (SETTINGS, DAMAGE, Situation())
    assert plan.start.tolist() == [3, 5, 3, 5, 8, 2, 9, 1, 5, 3, 7, 1, 2, 1, 0, 3, 6, 2, 1, 1, 0, 4, 10, 0]
    assert " ".join(plan.crew) == (
        "local-water:0-0 road-1 road-1 water-1 road-1 water-1 road-1 local-road:1-3 water-2 water-1 road-1 "
        "local-road:1-2 road-1 water-1 water-1 water-2 road-1 water-2 road-1 water-2 local-road:2-2 road-1 "
        "road-1 local-road:2-3"
    )
    assert (plan.status, plan.notes) == ("optimal", (MOVED_UP,))
    figures = plan.lost, plan.lost_bound, plan.penalty, plan.seconds
    assert figures == pytest.approx((3.042359302, 3.042359302, 0, 0.722686263))


def test_the_replanned_scenario_opens_whole():
    scenario = read_scenario(SAMPLES / "replanned.mendmap")
    plan = scenario.plan
    assert (scenario.name, scenario.start, scenario.extras, scenario.durations) == ("", START, {}, None)
    assert plan.settings == replace(SETTINGS, crews={"water": 2, "road": 2})
    assert list(plan.damage) == [each._replace(duration=3) if each.id == "1-3e" else each for each in DAMAGE]
    assert plan.situation == Situation(
        now=2,
        begun={
            ("water", "link", "1-3e"): Begun(start=0, crew="water-1"),
            ("road", "link", "2-2n"): Begun(start=0, crew="local-road:2-2"),
            ("road", "link", "3-2n"): Begun(start=0, crew="local-road:2-3"),
            ("water", "link", "1-1n"): Begun(start=1, crew="local-road:1-2"),
            ("road", "link", "2-1n"): Begun(start=1, crew="road-1"),
            ("water", "link", "2-2e"): Begun(start=1, crew="water-2"),
        },
        pinned={("water", "link", "0-0e"): 19},
        postponed={("road", "link", "0-0e"): 7},
    )
    assert plan.start.tolist() == [
        19,
        20,
        19,
        20,
        21,
        2,
        4,
        3,
        20,
        6,
        7,
        1,
        2,
        4,
        0,
        3,
        4,
        3,
        1,
        1,
        0,
        2,
        3,
        0,
    ]
    assert plan.crew[-4:] == ("local-road:2-2", "road-2", "road-1", "local-road:2-3")
    held_up = (
        "Held up by the work that you marked, and so taken as not started: water link 0-3e, water link 1-2n."
    )
    assert (plan.status, plan.notes) == ("optimal", (held_up, MOVED_UP))
    figures = plan.lost_bound, plan.penalty, plan.seconds
    assert figures == pytest.approx((3.710940309, 0.536810777, 0.450766557))


def test_a_plan_folder_keeps_its_damage_list_and_summary():
    folder = SAMPLES.parent / "plan-1"
    files = plan_files(read_scenario(folder).plan, START)
    assert files["damage.csv"] == (folder / "damage.csv").read_bytes()
    assert (
        json.loads((folder / "summary.json").read_bytes()).items()
        <= json.loads(files["summary.json"]).items()
    )


def test_the_sweep_opens_whole_and_resumes(tmp_path, monkeypatch):
    folder, city = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep"), load_city(SAMPLES / "grid")
    finished = list(Journal(folder, city, SWEEP).results())
    assert finished[2] == RunResult(
        run=2, error="", status="optimal", repairs=10, lost=0, lost_bound=0, served=60, last_finish=6,
        curves=[[1], [0.893175, 1]], damaged=[0, 3, 6, 7, 11, 19, 28, 29, 30, 47], shares=[0] * 10,
    )  # fmt: skip
    with Journal(tmp_path / "again", city, SWEEP).writing() as record:
        for result in finished:
            record(result)
    for path in (SAMPLES / "sweep").iterdir():
        assert (tmp_path / "again" / path.name).read_bytes() == path.read_bytes()

    planned, make_plan = [], run_result.make_plan

    def watched(city, damage, settings, **options):
        planned.append((settings.seed, settings.crews))
        return make_plan(city, damage, settings, **options)

    monkeypatch.setattr(run_result, "make_plan", watched)
    assert len(swept(folder, city, SWEEP).good) == 6
    assert planned == [(2, 2), (3, 1), (3, 2)]
    assert pd.read_csv(folder / "runs.csv")["days_of_work"].tolist()[:3] == [2.5, 1.5, 3]


def test_a_sweep_that_lacks_a_setting_was_run_with_its_default(tmp_path):
    saved, city = json.loads((SAMPLES / "sweep" / "sweep.json").read_bytes()), load_city(SAMPLES / "grid")
    del saved["inputs"]["access"]
    (tmp_path / "sweep.json").write_text(json.dumps(saved))
    assert Journal(tmp_path, city, SWEEP).finished() == set()
    with pytest.raises(InputError, match="access was False, and is now True"):
        Journal(tmp_path, city, replace(SWEEP, settings=replace(SWEEP.settings, access=True)))
