import pandas as pd
import pytest

from core.base.clock import parse_start
from core.city.priorities import Priorities, apply_priorities
from core.cli import main
from core.planner import make_plan
from core.saved.folder import HYDRAULICS, write_plan
from core.saved.scenario import read_plan
from tests.town import ONE_CREW, damage, jobs_of, town_of_own_mains, usual_plan


@pytest.fixture(autouse=True)
def day_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_plan(usual_plan(), "one", parse_start("2030-09-01 06:00"))


def test_replan(tmp_path, capsys):
    (tmp_path / "found.csv").write_text("layer,id,duration\nroad,r3,1\n")
    news = [
        "--damage",
        "found.csv",
        "--done",
        "p2",
        "--postpone",
        "water:p3@5",
        "--pin",
        "r3@2030-09-04 06:00",
    ]
    assert main(["replan", "one", "--now", "2030-09-02 05:00", *news, "--out", "two"]) == 0
    assert jobs_of(read_plan("two")) == {
        "p1": (0, 1, "water-1"),
        "p2": (1, 2, "water-1"),
        "p3": (5, 6, "water-1"),
        "r2": (2, 4, "road-1"),
        "r3": (6, 7, "road-1"),
    }
    changes = pd.read_csv("two/changes.csv").set_index("id")["change"].to_dict()
    assert changes == {"p2": "shorter", "r2": "earlier", "p3": "later", "r3": "new"}
    assert "4 repairs of 5 changed" in capsys.readouterr().out


def test_new_damage_takes_a_distance_and_a_table_of_repair_times(tmp_path, capsys):
    city = read_plan("one").city
    row = city.links["id"].tolist().index("r3")
    lon, lat = city.nodes[["lon", "lat"]].iloc[[city.tail[row], city.head[row]]].mean()
    (tmp_path / "found.csv").write_text(f"layer,lon,lat\nroad,{lon},{lat + 0.0007}\n")  # 78 m north of it
    (tmp_path / "times.csv").write_text("layer,hours\nroad,60\n")
    command = ["replan", "one", "--now", "1", "--damage", "found.csv", "--out", "two"]
    assert main(command) == 2
    assert "allow a greater distance" in capsys.readouterr().err
    assert main([*command, "--within", "100", "--durations", "times.csv"]) == 0
    start, finish, _ = jobs_of(read_plan("two"))["r3"]
    assert finish - start == 5


def test_replan_keeps_the_crews_that_are_not_named():
    assert main(["replan", "one", "--now", "1", "--crews", "water=2", "--out", "one"]) == 0
    settings = read_plan("one").settings
    assert (settings.crews_of("water"), settings.crews_of("road"), settings.horizon) == (2, 1, 10)


@pytest.mark.parametrize(
    ("news", "message"),
    [
        (["--now", "tomorrow"], "Give 2, or '2030-09-02 06:00'"),
        (["--now", "2", "--durations", "times.csv"], "Give --damage too"),
        (["--now", "2", "--pin", "p3"], "like --pin p3@6"),
        (["--now", "2", "--done", "p9"], "not among the plan's repairs"),
        (["--now", "2", "--done", "p3", "--not-started", "p3"], "marked in two ways"),
    ],
)
def test_bad_news_writes_nothing(news, message, tmp_path, capsys):
    assert main(["replan", "one", *news, "--out", "two"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "two").exists()


def test_score(capsys):
    schedule = pd.read_csv("one/schedule.csv").set_index("id")
    for start, status in ((2, 2), (5, 0)):
        schedule.loc["p3", "start"] = start
        schedule.to_csv("mine.csv")
        assert main(["score", "one", "mine.csv", "--out", "two"]) == status
    said = capsys.readouterr()
    assert "mine.csv breaks the plan's rules" in said.err
    assert "Lost service is 4.7143, 6.5% more than the plan's 4.4286." in said.out
    assert jobs_of(read_plan("two"))["p3"][0] == 5


def test_why(capsys):
    assert main(["why", "one/scenario.mendmap", "r2"]) == 0
    said = capsys.readouterr().out
    assert (
        "Until 2030-09-02 18:00 it waits for the repair beneath it: water link p2 (Beech St at Ash St)."
        in said
    )
    assert "road access to 250 people" in said


def test_what_a_priority_costs_everyone_else(capsys):
    city, repairs = town_of_own_mains(), damage(p1=2, p3=2)
    write_plan(make_plan(city, repairs, ONE_CREW), "plain")
    write_plan(
        make_plan(apply_priorities(city, Priorities(facilities={"hospital": 10})), repairs, ONE_CREW), "first"
    )
    assert main(["compare", "plain", "first", "--out", "cost"]) == 0
    assert "General is without water for 1 day less." in capsys.readouterr().out
    cost = pd.read_csv("cost/district-changes.csv").query("layer == 'water'").set_index("district")
    assert cost["change"].to_dict() == {"West": 100, "East": -50}


def test_a_new_plan_drops_the_old_plans_hydraulic_check_and_keeps_other_files(tmp_path):
    names = ["hydraulics.csv", "low_pressure.csv", "notes.txt"]
    HYDRAULICS.write(tmp_path / "one", dict.fromkeys(names[:2], b"old"))
    (tmp_path / "one" / "notes.txt").write_text("mine")
    assert main(["replan", "one", "--now", "1", "--out", "one"]) == 0
    assert [name for name in names if (tmp_path / "one" / name).exists()] == ["notes.txt"]
