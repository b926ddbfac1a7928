import io
import json
from dataclasses import replace
from pathlib import Path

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
from tests.town import jobs_of, key, town, usual_plan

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


def test_coalitions_reopen_as_they_were_saved():
    reopened = open_scenario(altered(lambda saved: saved["settings"].update(betweenness=1))).plan
    assert reopened.coalitions == usual_plan().coalitions
    assert reopened.rank.tolist() == usual_plan().rank.tolist()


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
        (lambda saved: saved.update(format=2), "Upgrade Mendmap"),
        (lambda saved: saved.pop("schedule"), "is damaged"),
        (lambda saved: saved["coalitions"][0].update(key=99), "is damaged"),
        (lambda saved: saved["settings"].update(horizon=-1), "horizon is -1"),
        (lambda saved: saved["schedule"].update(start=[0, 1, 3, 0]), "r2"),
        (lambda saved: saved["schedule"].update(start=[0, 1, 3, 6]), "does not give the service"),
        (lambda saved: saved["result"].update(lost_bound=99), "cannot be true"),
        (lambda saved: saved["result"].update(lost_bound=1, status="optimal"), "cannot be true"),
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
