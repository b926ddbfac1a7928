"""Plans for random rosters, against the outside checker and through their own files."""

import importlib
import os
from datetime import datetime, timedelta

import pytest

from core import make_plan, read_plan, write_plan
from core.city.folder import write_city
from core.field.changes import change_table
from core.field.edited import score_edited
from core.field.replan import Update, replan
from core.operations.roster_file import roster_table
from core.saved.exports import tasks_csv
from tests.operations.cases import rough_case

SEEDS = range(int(os.environ.get("MENDMAP_EXAMPLES", "10")))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_outside_checker_finds_no_fault(shared, monkeypatch, tmp_path, seed):
    monkeypatch.syspath_prepend(shared / "tools")
    city, damage, settings = rough_case(seed)
    plan, folder = make_plan(city, damage, settings), tmp_path / "plan"
    write_city(city, tmp_path / "city")
    write_plan(plan, folder, datetime.fromisoformat("2030-09-01") + timedelta(hours=settings.event_hour))
    roster_table(plan.roster).to_csv(tmp_path / "roster.csv", index=False)
    files = tmp_path / "city", folder, folder / "damage.csv", tmp_path / "roster.csv"
    assert importlib.import_module("check_shifts").check(*files, drives=settings.driving) == []
    again = read_plan(folder)
    assert (again.tasks, again.lost, again.settings) == (plan.tasks, plan.lost, plan.settings)
    assert [one.details for one in again.damage] == [one.details for one in damage]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_unedited_table_scores_as_the_plan_and_no_news_moves_no_begun_work(seed):
    plan = make_plan(*rough_case(seed))
    assert score_edited(plan, "tasks.csv", tasks_csv(plan)).tasks == plan.tasks
    new = replan(plan, Update(31.1 / 12))
    assert (change_table(plan, new)["old_start_hour"] >= 31.1).all()
