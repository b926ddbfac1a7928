from dataclasses import replace

import pytest

from core.base.clock import parse_start
from core.base.errors import InputError
from core.base.settings import METHODS, Settings
from core.city.folder import write_city
from core.field.changes import change_sentences, change_table
from core.field.marks import Mark
from core.field.replan import Update, replan
from core.field.statuses import read_marks
from core.planner import make_plan, random_damage
from core.saved.exports import field_schedule, schedule_csv
from core.saved.folder import write_plan
from tests.cities import grid_city
from tests.town import ONE_CREW, damage, jobs_of, key, usual_plan


def after(now, settings=None, new=(), **marks):
    return replan(usual_plan(), Update(now, {key(name): mark for name, mark in marks.items()}, new), settings)


def test_no_news_changes_nothing():
    assert change_sentences(usual_plan(), after(2)) == ["No repair has changed its crew or its time."]


@pytest.mark.parametrize("method", METHODS)
def test_a_late_repair_delays_those_behind_it(method):
    plan = after(4, replace(ONE_CREW, method=method), p2=Mark("under way", finish=6))
    assert jobs_of(plan) == {
        "p1": (0, 1, "water-1"),
        "p2": (1, 6, "water-1"),
        "p3": (6, 7, "water-1"),
        "r2": (6, 8, "road-1"),
    }
    changes = change_table(usual_plan(), plan).set_index("id")["change"].to_dict()
    assert changes == {"p2": "longer", "p3": "later", "r2": "later"}
    assert "taken as not started" in plan.notes[0]


def test_an_early_finish_frees_the_crew():
    plan = after(2, p2=Mark("done"))
    assert (jobs_of(plan)["p2"], jobs_of(plan)["p3"]) == ((1, 2, "water-1"), (2, 3, "water-1"))


def test_work_that_never_began_is_planned_from_now():
    assert jobs_of(after(2, p2=Mark("not started")))["p2"] == (2, 4, "water-1")


def test_one_more_crew_starts_now():
    assert jobs_of(after(1, replace(ONE_CREW, crews={"water": 2, "road": 1}), p2=Mark("under way")))[
        "p3"
    ] in [(start, start + 1, "water-2") for start in (1, 2)]


def test_new_damage_is_listed():
    plan = after(2, new=damage(r1=1, p1=9))
    assert (jobs_of(plan)["r1"], jobs_of(plan)["p1"]) == ((2, 3, "road-1"), (0, 1, "water-1"))
    assert change_sentences(usual_plan(), plan)[0] == "1 repair of 5 changed: 1 new."
    assert "Already in the plan" in plan.notes[0]


def test_pins_and_postponements_last_through_the_next_replan():
    plan = after(1, p3=Mark("postponed", 7), r2=Mark("pinned", 5))
    for each in (plan, replan(plan, Update(3))):
        assert (jobs_of(each)["p3"][0], jobs_of(each)["r2"][0]) == (7, 5)
    assert jobs_of(replan(plan, Update(3, {key("p3"): Mark("not started")})))["p3"][0] == 3


def test_work_that_no_crew_was_free_for_is_outside_help():
    plan = after(1, p1=Mark("done"), p3=Mark("done"))
    assert jobs_of(plan)["p3"] == (0, 1, "water-2")
    assert "outside help" in plan.notes[0]


def test_the_horizon_moves_once_it_has_passed():
    plan = after(12, p3=Mark("not started"))
    assert (plan.settings.horizon, jobs_of(plan)["p3"][0]) == (22, 12)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"p3": Mark("done", 1, 5)}, "end by now"),
        ({"p3": Mark("pinned", 1)}, "start from period 2"),
        ({"p3": Mark("postponed")}, "give it a start"),
        ({"r1": Mark("done")}, "Add it as new damage"),
        ({"p3": Mark("done", crew="road-1")}, "such as water-1"),
        ({"p1": Mark("done", 0, 2, "water-1"), "p3": Mark("done", 1, 2, "water-1")}, "the same time"),
        ({"r2": Mark("pinned", 2)}, "r2"),
    ],
)
def test_impossible_news_is_refused(marks, message):
    with pytest.raises(InputError, match=message):
        after(2, **marks)


def test_statuses_typed_into_the_schedule():
    plan = usual_plan()
    lines = schedule_csv(plan).decode().splitlines()
    text = "\n".join(
        f"{line},{cell}" for line, cell in zip(lines, ["Status", "", "DONE", "", ""], strict=True)
    )
    marks = read_marks("news.csv", plan, plan.damage, data=text.encode())
    assert jobs_of(replan(plan, Update(2, marks)))["p2"] == (1, 2, "water-1")
    with pytest.raises(InputError, match=r"news.csv, row 3: 'maybe' is not a status"):
        read_marks("news.csv", plan, plan.damage, data=text.replace("DONE", "maybe").encode())


def test_times_from_the_field_are_rounded_to_whole_periods():
    plan, text = usual_plan(), "ID;Layer;Status;Start time;Finish time\n"
    text += "p2;water;In progress;1.9.2030 19:30;3.9.2030 9:00\np3;water;postponed;4.9.2030 9:00;\n"
    marks = read_marks(
        "news.csv", plan, plan.damage, data=text.encode(), event=parse_start("2030-09-01 06:00")
    )
    assert marks == {key("p2"): Mark("under way", 1, 5), key("p3"): Mark("postponed", 7)}


def test_a_finish_time_edited_in_the_schedule_is_news():
    plan = usual_plan()
    table = field_schedule(plan).set_index("id").assign(status="")
    table.loc["p2", ["status", "finish_time"]] = "under way", "Day 4, 00:00"
    marks = read_marks("news.csv", plan, plan.damage, data=table.to_csv().encode())
    assert marks == {key("p2"): Mark("under way", 1, 6, "water-1")}
    table.loc["p2", "finish"] = 5
    with pytest.raises(InputError, match="row 3: finish and finish_time are in different periods"):
        read_marks("news.csv", plan, plan.damage, data=table.to_csv().encode())
    with pytest.raises(InputError, match="gives no repair a status"):
        read_marks("news.csv", plan, plan.damage, data=table.assign(status="").to_csv().encode())


@pytest.fixture(
    scope="module", params=[{}, {"access": True}, {"method": "central"}, {"local_work": 2}], ids=str
)
def day_two(request):
    """A plan, and the plan after a crew has left, a repair has run late and more damage has been found."""
    city, settings = grid_city(5), Settings(crews=3, disruption=25, time_limit=0, **request.param)
    old = make_plan(city, random_damage(city, settings), settings)
    late = old.damage[old.start.argmin()]
    found = random_damage(city, replace(settings, seed=9, disruption=8))
    update = Update(2, {late.key: Mark("not started")}, found)
    return old, replan(old, update, replace(settings, crews=2))


def test_the_past_stays_and_a_crew_that_left_starts_nothing(day_two):
    old, new = day_two
    before = dict(zip(old.damage, zip(old.start, old.crew, strict=True), strict=True))
    past = [at for at in range(len(new.damage)) if new.start[at] < 2]
    assert len(past) > 3
    assert all((new.start[at], new.crew[at]) == before[new.damage[at]] for at in past)
    assert not {"water-3", "road-3"} & {crew for at, crew in enumerate(new.crew) if at not in past}


def test_the_outside_checker_accepts_a_replan(day_two, check_plan, tmp_path):
    old, _ = day_two
    new = replan(old, Update(2), replace(old.settings, crews=2))
    write_city(new.city, tmp_path / "city")
    write_plan(new, tmp_path / "plan")
    assert check_plan(tmp_path / "city", tmp_path / "plan")[0] == []
