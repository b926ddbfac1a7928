import io
import json
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from core.base.clock import parse_start
from core.base.errors import InputError
from core.base.settings import Settings
from core.field.marks import Mark
from core.field.replan import Update, replan
from core.planner import make_plan, random_damage
from core.saved.folder import plan_files
from core.saved.scenario import open_scenario, read_scenario, save_scenario
from tests.cities import grid_city
from tests.saved.scenarios import altered
from tests.town import ONE_CREW, jobs_of, key, town, usual_plan

SAMPLE = Path(__file__).parents[1] / "samples" / "plan-1"
START = parse_start("2030-09-01 06:00")


def test_a_scenario_reopens_exactly():
    city = grid_city(5)
    settings = Settings(crews={"water": 2, "road": 1}, disruption=20, time_limit=0, local_work=1, horizon=1)
    settings = replace(settings, penalty=2)
    plan = make_plan(city, random_damage(city, settings), settings)
    data = save_scenario(plan, START, "Día 1", {"units": "metric"})
    scenario = open_scenario(data)
    assert (scenario.start, scenario.name, scenario.extras) == (START, "Día 1", {"units": "metric"})
    assert save_scenario(scenario.plan, START, "Día 1", scenario.extras) == data
    assert scenario.plan.penalty == plan.penalty > 0
    for table in ("nodes", "links", "dependencies"):
        pd.testing.assert_frame_equal(getattr(scenario.plan.city, table), getattr(city, table))
    before, after = plan_files(plan, START), plan_files(scenario.plan, START)
    assert [name for name in before if before[name] != after[name] and name != "schedule.xlsx"] == []


def test_a_replan_and_odd_ids_survive():
    city = town()
    city = replace(city, nodes=city.nodes.assign(code=["007", "NA"] * 4))
    plan = replan(
        usual_plan(city=city), Update(2, {key("p3"): Mark("postponed", 6), key("r2"): Mark("pinned", 4)})
    )
    reopened = open_scenario(save_scenario(plan)).plan
    assert (reopened.situation, jobs_of(reopened)) == (plan.situation, jobs_of(plan))
    pd.testing.assert_frame_equal(reopened.city.nodes, city.nodes)


@pytest.fixture(scope="module")
def proven():
    settings = Settings(crews=1, disruption=40, horizon=2, penalty=2, time_limit=0, betweenness=0.2)
    plan = make_plan(city := grid_city(4), random_damage(city, settings), settings)
    assert plan.penalty > 0
    return replace(plan, status="optimal", lost_bound=plan.lost)


def test_edited_figures_are_computed_again(proven):
    def edit(saved):
        saved["service"].update(met=[], share=[[1, 1]])
        saved["result"].update(penalty=0)

    before, after = plan_files(proven), plan_files(open_scenario(altered(edit, proven)).plan)
    assert [name for name in before if before[name] != after[name] and name != "schedule.xlsx"] == []


@pytest.mark.parametrize(
    "change",
    [
        lambda saved: saved["settings"].update(crews=9),
        lambda saved: saved["settings"].update(method="central"),
        lambda saved: saved["result"].update(lost_bound=0, status="feasible"),
    ],
)
def test_a_bound_does_not_outlive_an_edit_of_its_problem(proven, change):
    assert open_scenario(altered(plan=proven)).plan.status == "optimal"
    plan = open_scenario(altered(change, proven)).plan
    assert (plan.status, plan.lost_bound) == ("feasible", None)
    assert "was edited" in plan.notes[-1]


@pytest.mark.parametrize(
    "change",
    [
        lambda saved: saved["coalitions"].pop(),
        lambda saved: saved["coalitions"][0].update(name="water:mine"),
        lambda saved: saved["coalitions"][0]["members"].pop(),
        lambda saved: saved["coalitions"][0]["members"].reverse(),
        lambda saved: saved["coalitions"][0]["members"][-1].update(shapley=0),
        lambda saved: saved["coalitions"][0]["members"][-1].update(flow=1),
        lambda saved: saved["coalitions"][0]["members"][-1].update(colocated=True),
        lambda saved: saved["settings"].update(betweenness=1),
        lambda saved: saved["settings"].update(weighting="printed"),
    ],
)
def test_edited_coalitions_are_refused(proven, change):
    with pytest.raises(InputError, match="coalitions are not those of its city"):
        open_scenario(altered(change, proven))


def test_the_key_nodes_of_an_unedited_file_are_not_found_again(proven, monkeypatch):
    monkeypatch.setattr(
        "core.saved.scenario.key_nodes", lambda *_: pytest.fail("That is slow in a large city.")
    )
    assert open_scenario(save_scenario(proven)).plan.coalitions == proven.coalitions


def test_coalitions_from_other_flows_reopen_as_they_were_saved(proven, monkeypatch):
    monkeypatch.setattr("core.game.coalitions.link_flows", lambda city: np.arange(len(city.links)))
    other = make_plan(proven.city, proven.damage, proven.settings)
    monkeypatch.undo()
    assert open_scenario(save_scenario(other)).plan.coalitions == other.coalitions != proven.coalitions


def test_a_plan_made_when_the_demand_objective_ignored_priorities_opens_without_its_bound():
    def older(saved):
        saved["service"]["value"] = [value / 2 for value in saved["service"]["value"]]
        saved["result"].update(lost_bound=1, status="optimal")

    city = replace(town(), nodes=town().nodes.assign(weight=2.0))
    plan = usual_plan(city=city, settings=replace(ONE_CREW, objective="demand"))
    opened = open_scenario(altered(older, plan, checksum=False)).plan
    assert (opened.lost, opened.lost_bound, opened.status) == (plan.lost, None, "feasible")
    assert "ignored priorities" in opened.notes[-1]


def test_the_sample_of_format_1_opens():
    scenario = read_scenario(SAMPLE)
    assert (scenario.start, jobs_of(scenario.plan)) == (START, jobs_of(usual_plan()))
    assert scenario.plan.lost == pytest.approx((250 + 250 + 50 + 4 * 250) / 350)


def test_nothing_in_the_sample_folder_has_been_dropped():
    def names(file, data):
        if file.endswith(".csv"):
            return data.decode().splitlines()[0].split(",")
        if file.endswith(".xlsx"):
            return openpyxl.load_workbook(io.BytesIO(data)).sheetnames
        return json.loads(data)["features"][0]["properties"] if file.endswith("geojson") else json.loads(data)

    files = plan_files(usual_plan(), START)
    for path in SAMPLE.iterdir():
        if path.suffix != ".mendmap":
            assert set(names(path.name, path.read_bytes())) <= set(names(path.name, files[path.name]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(format=3), "Upgrade Mendmap"),
        (lambda saved: saved.pop("schedule"), "is damaged"),
        (lambda saved: saved["coalitions"][0].update(key=99), "is damaged"),
        (lambda saved: saved["settings"].update(horizon=-1), "horizon is -1"),
        (lambda saved: saved["schedule"].update(start=[0, 1, 3, 0]), "r2"),
        (lambda saved: saved["schedule"].update(start=[0, 1, 3, 6]), "does not give the service"),
        (lambda saved: saved["result"].update(lost_bound=99), "cannot be true"),
        (lambda saved: saved["result"].update(lost_bound=1, status="optimal"), "cannot be true"),
        (lambda saved: saved["result"].update(status="optimal"), "cannot be true"),
        (lambda saved: saved["result"].update(status="best"), "cannot be true"),
        (lambda saved: saved["result"].update(lost_bound=-1), "cannot be true"),
        (lambda saved: saved["result"].update(lost_bound=float("nan")), "cannot be true"),
        (lambda saved: saved["result"].update(lost_bound="1"), "lost_bound must be"),
        (lambda saved: saved["result"].update(seconds=float("inf")), "seconds must be"),
        (lambda saved: saved["result"].update(notes="none"), "notes must be list"),
        (lambda saved: saved["schedule"].update(start=[0, 1, 3, 3.5]), "starts must be int"),
        (lambda saved: saved["schedule"].update(start=[0]), "a start and a crew for each"),
        (lambda saved: saved["situation"].update(now=-1), "before the event"),
        (lambda saved: saved["situation"].update(pinned=[["road", "link", "r9", 4]]), "not in the damage"),
        (lambda saved: saved["city"]["nodes"].update(owner=0), "columns must be list"),
        (lambda saved: saved["city"].update(name=7), "must be str"),
        (lambda saved: saved["city"].update(placed="no"), "placed must be bool"),
        (lambda saved: saved["city"].update(backdrop=[1]), "is damaged"),
    ],
)
def test_an_altered_file_is_refused(change, message):
    with pytest.raises(InputError, match=f"(?s)mine.mendmap.*{message}"):
        open_scenario(altered(change), "mine.mendmap")


def test_other_files_are_refused(tmp_path):
    for data in (b"", b"layer,id\n", save_scenario(usual_plan())[:200]):
        with pytest.raises(InputError, match="not a whole Mendmap scenario"):
            open_scenario(data)
    with pytest.raises(InputError, match="written by `mendmap plan`"):
        read_scenario(tmp_path)


def test_a_small_file_that_unpacks_to_too_much_is_refused_in_little_memory():
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("scenario.json", b" [" + b"[]," * 2**24)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to far more"):
        open_scenario(file.getvalue())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 2**20
