"""The operations model on cases that can be worked out on paper, and its replay."""

import threading
from dataclasses import replace

import pytest

from core import InputError, Settings, make_plan, random_damage
from core.base.crew import Crew
from core.operations.problem import Booking
from core.operations.replay import violations
from core.planner import PlanRequest, score_bookings, timed_problem
from tests.cities import grid_city, line_city
from tests.town import damage, town

HOURS = Settings(model="operations", method="central", crews=1, time_limit=0)
WATER = Crew("W", "water", shift="06:00-18:00", lon=-82.47, lat=28.0)  # its yard is at the hospital


def timed(**hours):
    return tuple(one.with_details(hours=hours[one.id]) for one in damage(**dict.fromkeys(hours, 1)))


def test_work_stops_overnight_by_the_clock_and_every_minute_of_loss_counts():
    plan = make_plan(town(), timed(p1=5), replace(HOURS, shift="6am-6pm", event_hour=15))
    assert (plan.start_hours[0], plan.finish_hours[0]) == (0, 17)  # 15:00 to 18:00, and 06:00 to 08:00
    assert (plan.start[0], plan.finish[0]) == (0, 2)
    assert plan.lost == pytest.approx(17 / 12)
    assert plan.served == pytest.approx(2 * 30 - 17 / 12)


def test_random_damage_is_planned_on_unrounded_hours_and_a_duration_is_converted():
    settings = replace(HOURS, disruption=20, driving=False)
    plan = make_plan(city := grid_city(), repairs := random_damage(city, settings), settings)
    assert (plan.finish_hours - plan.start_hours).max() < 10
    longer = make_plan(city, (repairs[0]._replace(duration=3),), settings)
    assert longer.finish_hours[0] == 36
    assert PlanRequest(city, repairs, settings) != PlanRequest(
        city, (repairs[0].with_details(hours=1), *repairs[1:]), settings
    )


@pytest.mark.parametrize(
    ("access", "start", "route"), [(False, 6 * 60 + 12, "closed roads"), (True, 10 * 60 + 2, "open roads")]
)
def test_a_crew_crawls_across_a_closed_road_or_waits_for_it(access, start, route):
    settings = replace(HOURS, roster=[replace(WATER, lon=-82.48), Crew("R", "road")], access=access)
    (task,) = make_plan(town(), timed(p1=1, r2=10), settings).tasks_of[0]
    assert (round(task.start_hour * 60), task.drive.route, task.drive.km) == (start, route, 1)
    assert [town().nodes["id"][node] for node in task.drive.nodes] == ["B", "A"]


def test_a_city_with_no_roads_is_driven_in_straight_lines_and_no_damage_needs_no_work():
    plan = make_plan(line_city([5, 5, 5]), timed(p1=1, p3=1), HOURS)
    assert [task.drive.route for task in plan.tasks] == ["", "straight line"]
    assert make_plan(line_city([5]), (), HOURS).lost == 0


@pytest.mark.parametrize("change", [{"method": "exact"}, {"local_work": 2}, {"penalty": 1}])
def test_what_only_the_study_model_has_is_refused(change):
    with pytest.raises(InputError, match="only in the study model"):
        make_plan(town(), timed(p1=1), replace(HOURS, **change))


def test_a_stopped_solve_still_gives_a_plan_and_a_warm_start_is_kept():
    settings, stop = replace(HOURS, disruption=40, crews=2), threading.Event()
    city, repairs = grid_city(6), random_damage(grid_city(6), settings)
    good = make_plan(city, repairs, replace(settings, time_limit=0.5))
    stop.set()
    assert make_plan(city, repairs, replace(settings, time_limit=999), stop=stop).lost >= good.lost
    assert make_plan(city, repairs, settings, warm_start=good, stop=stop).lost == pytest.approx(
        good.lost, rel=0.01
    )
    assert "no proof" in good.notes[-1]
    assert "less service than the same crews would by a rule of thumb" in good.notes[-1]


GOOD = {"p1": (364, 424, "W"), "p2": (424, 484, "W"), "r2": (484, 544, "R")}


@pytest.mark.parametrize(
    ("change", "details", "fault"),
    [
        ({"p1": (363, 423, "W")}, {}, "too soon to drive the 14 minutes from its yard"),
        ({"p2": (400, 484, "W")}, {}, "while still at water link p1"),
        ({"p2": (1050, 1110, "W"), "r2": (2000, 2060, "R")}, {}, "there are only 0.5 on shift"),
        ({"r2": (480, 540, "R")}, {}, "before water link p2 beneath it is finished"),
        ({"r2": (3000, 3060, "R")}, {}, "after R leaves at hour 50"),
        ({"p2": (600, 660, "R")}, {}, "needs a water crew, which R is not"),
        ({"p2": (424, 484, "X")}, {}, "not on the roster"),
        ({}, {"skill": "weld"}, "needs the skill 'weld', which W lacks"),
        ({}, {"crews_needed": 2}, "needs 2 of the crews at once"),
        ({}, {"not_before_hour": 7}, "may not start before hour 7"),
        ({"p1": (400, 460, "Late")}, {}, "before Late comes at hour 9"),
    ],
)
def test_the_replay_finds_each_kind_of_fault(change, details, fault):
    roster = [WATER, Crew("R", "road", until_hour=50), Crew("Late", "water", ("weld",), from_hour=9)]
    first, *others = timed(p1=1, p2=1, r2=1)
    bookings = [Booking(start, finish, (crew,)) for start, finish, crew in (GOOD | change).values()]
    with pytest.raises(InputError, match=fault):
        score_bookings(
            town(), (first.with_details(**details), *others), replace(HOURS, roster=roster), bookings
        )


@pytest.mark.parametrize(
    "change", [{"route": "open roads"}, {"hours": 0.01}, {"nodes": (7, 5, 6)}, {"links": (3, 4)}]
)
def test_the_replay_follows_each_route(change):
    problem = timed_problem(
        town(), repairs := timed(p1=1, r2=99), settings := replace(HOURS, roster=[WATER, Crew("R", "road")])
    )
    road, water = make_plan(town(), repairs, settings).tasks
    assert violations(problem, [road, water]) == []
    (fault,) = violations(problem, [road, water._replace(drive=water.drive._replace(**change))])
    assert fault == "W cannot drive its route from its yard to water link p1."
