"""The operations model through every command."""

import json

import openpyxl
import pandas as pd
import pytest

from core import InputError, read_plan, write_plan
from core.base.clock import parse_start
from core.city.folder import write_city
from core.cli import main
from tests.town import town, typed_into

ROSTER = """crew,layer,skills,shift,from_hour,cost_per_hour
North,water,weld,6am-6pm,,100
Aid,water,,0600-1800,2030-09-02 06:00,
Streets,road,,,,
"""
DAMAGE = """layer,id,hours,skill,crews_needed,not_before_hour
water,p1,3,weld,,
water,p2,2.5,,2,
water,p3,20,,,30
road,r2,4,,,
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_city(town(), "town")
    (tmp_path / "roster.csv").write_text(ROSTER)
    (tmp_path / "damage.csv").write_text(DAMAGE)

    def command(line, status=0):
        code, printed = main([word.replace("~", " ") for word in line.split()]), capsys.readouterr()
        assert code == status, printed.err
        return printed.out + printed.err

    command(
        "plan town --model operations --method central --damage damage.csv --roster roster.csv "
        "--start 2030-09-01~06:00 --time-limit 0 --out plan"
    )
    return command


def tasks(folder):
    table = pd.read_csv(f"{folder}/tasks.csv")
    return {(row.id, row.crew): (row.start_hour, row.finish_hour) for row in table.itertuples()}


def test_a_plan_folder_has_each_crews_tasks(run, tmp_path):
    found = tasks("plan")
    assert (found["p1", "North"], found["p2", "North"], found["p2", "Aid"]) == (
        (0, 3),
        (24, 26.5),
        (24, 26.5),
    )
    schedule = pd.read_csv("plan/schedule.csv").set_index("id")
    assert list(schedule.loc["r2", ["start", "finish", "start_hour", "start_time"]]) == [
        2,
        3,
        26.5,
        "2030-09-02 08:30",
    ]
    assert schedule.loc["p3", "waits_for"] == "not before hour 30"
    assert pd.read_csv("plan/crews.csv").set_index("crew").loc["Aid", "shift"] == "06:00-18:00"
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert (summary["model"], summary["status"], summary["lost_bound"]) == ("operations", "feasible", None)
    assert {"Roster", "North", "Aid"} <= set(openpyxl.load_workbook("plan/schedule.xlsx").sheetnames)
    with pytest.raises(InputError, match="for an event at 06:00, but the start is at 09:00"):
        write_plan(read_plan("plan"), "other", parse_start("2030-09-01 09:00"))


def test_why_tells_of_skills_teams_and_waits(run):
    said = run("why plan p1 p2 p3")
    assert "needs the skill weld, held by 1 of 2 crews" in said
    assert "Crew Aid comes at 2030-09-02 06:00" in said
    assert "cannot start before 2030-09-02 12:00" in said


def test_a_replan_takes_hours_times_and_marks(run):
    assert "No repair has changed" in run("replan plan --now 10.5 --out same")
    run("replan plan --now 2030-09-02~07:00 --pin p3@50.25 --postpone r2@Day~3,~00:30 --out held")
    held = tasks("held")
    assert (held["p2", "Aid"], held["r2", "Streets"]) == ((24, 26.5), (48.5, 52.5))
    assert [start for (name, _), (start, _) in held.items() if name == "p3"] == [50.25]

    table = pd.read_csv("plan/tasks.csv").assign(status="")
    table.loc[table["id"] == "p2", ["status", "finish_hour"]] = "under way", 28
    table.to_excel("marks.xlsx", index=False)
    run("replan plan --now 27 --marks marks.xlsx --out late")
    assert (tasks("late")["p2", "North"], tasks("late")["r2", "Streets"]) == ((24, 28), (28, 32))
    assert "held up" not in run("replan late --now 29 --out later").lower()
    assert "Give a time from hour 27" in run("replan late --now 5 --out x", 2)
    assert "cannot go on in the study" in run("replan plan --now 5 --model study --out x", 2)
    assert "person-days" in run("compare plan held")


def test_an_edited_table_is_scored_refused_or_retimed(run, tmp_path):
    book = (tmp_path / "plan/schedule.xlsx").read_bytes()
    assert "It is the same as the plan" in run("score plan plan/schedule.xlsx") + run(
        "score plan plan/schedule.csv"
    )
    (tmp_path / "later.xlsx").write_bytes(typed_into(book, p1={"start_hour": 11}))
    assert "while still at water link p1" in run("score plan later.xlsx", 2)
    (tmp_path / "later.xlsx").write_bytes(typed_into(book, p1={"start_time": "2030-09-01 08:00"}))
    assert "more than the plan's" in run("score plan later.xlsx --out edited")
    assert tasks("edited")["p1", "North"] == (2, 5)
    (tmp_path / "last.xlsx").write_bytes(typed_into(book, p1={"start_hour": 25}))
    run("score plan last.xlsx --retime --out retimed")
    assert tasks("retimed")["p1", "North"] == (26.5, 29.5)


def test_a_sweep_shares_out_the_loss_of_operations_plans(run, tmp_path):
    run("roster town --crews 2 --out made.csv")
    run("sweep town --model operations --roster made.csv --disruption 50 --seeds 2 --workers 1 --out sweep")
    for line in (tmp_path / "sweep/outcomes.jsonl").read_text().splitlines():
        result = json.loads(line)
        assert sum(result["shares"]) == pytest.approx(result["lost"]) != 0
    assert "model was operations" in run("sweep town --disruption 50 --seeds 2 --out sweep", 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--shift 6am-6pm", "--shift is only for the operations model"),
        ("--roster roster.csv", "--roster is only for the operations model"),
        ("--model operations --roster roster.csv --start 2030-09-01 --crews 3", "A roster gives the crews"),
        ("--model operations --roster roster.csv", "from_hour is a date, but the event has none"),
    ],
)
def test_flags_that_would_be_ignored_are_refused(run, flags, message):
    assert message in run(f"plan town --damage damage.csv --out x {flags}", 2)
