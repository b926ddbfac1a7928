"""What the planner gave is kept, and every figure belongs to the inputs."""

import random
from dataclasses import replace

import pandas as pd
import pytest

from core.base.clock import parse_start
from core.base.crew import Crew
from core.base.errors import InputError
from core.city.priorities import Areas, Priorities, apply_priorities
from core.damage.durations import DEFAULT_DURATIONS, DurationRule
from core.damage.hazard import circle
from core.damage.model import Repair
from core.field.marks import Mark
from core.planner import make_plan, score_schedule
from core.saved.scenario import open_scenario, save_scenario
from core.workspace import rivals
from core.workspace.damage import edit_damage, estimate_all_times, load_damage, toggle_damage
from core.workspace.details import details_table, edit_details
from core.workspace.inputs import built_in_city
from core.workspace.link import link_limits, link_query, open_link
from core.workspace.scenarios import open_scenario_file, scenario_file
from core.workspace.workspace import Workspace
from tests.cities import grid_city
from tests.town import ONE_CREW, damage, jobs_of, key, scheduled, town, town_of_own_mains, usual_plan
from tests.workspace.workspaces import POOL, finished, planned, workspace

SLOW = (DurationRule("", "link", "", 0, 30, 0),)
HOSPITAL = Priorities({"hospital": 10})


def durations(work):
    return {repair.id: repair.duration for repair in work.damage}


def saved(work):
    return scenario_file(work, work.inputs, planned(work))


def opened(data):
    work = workspace(grid_city(3))
    open_scenario_file(work, "saved.mendmap", data)
    return work


def test_a_list_with_only_a_header_changes_nothing():
    work = workspace(town())
    before = work.inputs
    with pytest.raises(InputError, match=r"calls\.csv lists no repairs"):
        load_damage(work, "calls.csv", b"layer,id\n")
    assert work.inputs is before


def test_hours_stay_hours_when_the_period_changes_and_after_saving():
    work = workspace(town())
    load_damage(work, "calls.csv", b"layer,id,hours\nwater,p1,5\nwater,p2,24\n")
    edit_damage(work, pd.DataFrame([*work.damage, Repair(*key("p3"), 2)]))
    work.change(period_hours=24)
    assert durations(work) == {"p1": 1, "p2": 1, "p3": 1}
    work = opened(saved(work))
    work.change(period_hours=2)
    assert durations(work) == {"p1": 3, "p2": 12, "p3": 12}


def test_estimated_times_follow_the_table_and_its_reset_but_stated_ones_stay():
    work = workspace(town())
    load_damage(work, "calls.csv", b"layer,id,hours\nwater,p1,5\nwater,p2,\n")
    work.set_durations(SLOW)
    assert durations(work) == {"p1": 1, "p2": 3}
    estimate_all_times(work)
    assert durations(work) == {"p1": 3, "p2": 3}
    work.set_durations(DEFAULT_DURATIONS)
    assert durations(work) == {"p1": 2, "p2": 2}


def test_a_ready_scenario_changes_only_what_it_names_and_leaving_it_undoes_that():
    work = workspace(built_in_city(), crews=2, horizon=9)
    own = work.settings
    work.use_ready("surge")
    assert (work.settings, work.ready_unchanged) == (replace(own, access=True), True)
    work.use_ready("hurricane")
    assert work.settings == replace(own, crews=10, disruption=15)
    work.change(disruption=3)
    assert not work.ready_unchanged
    toggle_damage(work, "link", 0)
    assert (work.settings, work.source.ready) == (replace(own, disruption=3), "")


def test_a_replan_starts_from_the_schedule_that_was_used_and_keeps_its_notes():
    work = workspace(town(), **ONE_CREW.as_dict())
    work.set_damage(damage(p1=1, p2=2, p3=1, r2=2))
    work.enter_news(planned(work), now=2, marks={key("p2"): Mark("not started")})
    work.use_schedule(scheduled({"p1": (4, 1), "p2": (1, 2), "p3": (0, 1), "r2": (3, 2)}, city=work.city))
    work.change(horizon=2)
    work.replan()
    assert jobs_of(planned(work))["p3"] == (0, 1, "water-1")
    note = "The horizon has passed, so it moves to period 4."
    assert open_scenario(saved(work)).plan.notes == (note,)
    again = opened(saved(work))
    again.change(crews=2)
    assert planned(again).notes == (note,)
    for each in (work, again):
        with pytest.raises(InputError, match="length of a period"):
            each.change(period_hours=6)
    work.undo_replan()
    assert (jobs_of(work.past)["p1"][0], list(work.news.marks)) == (4, [key("p2")])


@pytest.mark.parametrize("own_weight", [1, 2])
def test_priorities_reopen_as_they_were_chosen_and_apply_once(own_weight):
    city = town_of_own_mains()
    work = workspace(replace(city, nodes=city.nodes.assign(weight=own_weight)))
    work.set_priorities(replace(HOSPITAL, areas=Areas.around(city, [1], "svi"), area_weight=4))
    weights, work = work.city.nodes["weight"].tolist(), opened(saved(work))
    assert (work.inputs.priorities.facilities, work.inputs.priorities.areas.name) == ({"hospital": 10}, "svi")
    work.set_priorities(replace(work.inputs.priorities, facilities={"hospital": 10}))
    assert work.city.nodes["weight"].tolist() == weights == [own_weight * each for each in (1, 4, 1, 10)] * 2
    work.set_priorities(Priorities())
    assert set(work.city.nodes["weight"]) == {own_weight}


def test_a_file_that_holds_only_weights_shows_its_priorities():
    priorities = Priorities({"hospital": 10}, {"East": 3})
    work = opened(save_scenario(usual_plan(city=apply_priorities(town(), priorities))))
    assert (work.inputs.priorities, set(work.base_city.nodes["weight"])) == (priorities, {1})


def test_keep_improving_keeps_the_bound():
    work = opened(
        save_scenario(replace(usual_plan(settings=replace(ONE_CREW, time_limit=600)), lost_bound=0.5))
    )
    work.plans.pool = type(POOL)(2, lambda request, warm_start, **_: replace(warm_start, lost_bound=0.1))
    work.solve_again()
    assert (planned(work).lost_bound, work.solve().seconds) == (0.5, pytest.approx(600, abs=1))


@pytest.mark.parametrize("compare_first", [True, False])
def test_every_page_has_the_same_plan_for_the_same_inputs(compare_first):
    work = workspace(grid_city(4), crews=1)
    if not compare_first:
        planned(work)
    methods = work.solve_rivals(rivals.by_method(work.inputs))
    more = finished(work.solve_rivals(rivals.with_one_more_crew(work.inputs))["water"])
    assert methods["coalition"] is work.solve()
    assert planned(work).start.tolist() == make_plan(work.city, work.damage, work.settings).start.tolist()
    work.change(crews={"water": 2, "road": 1})
    work.keep("more")
    assert work.kept["more"].job is more


def test_rivals_get_as_much_time_as_the_plan_has_had():
    work = workspace(grid_city(4), time_limit=600)
    work.plans.pool = type(POOL)(2, lambda request, **_: usual_plan())
    finished(work.solve())
    work.solve_again()
    jobs = work.solve_rivals(rivals.by_method(work.inputs))
    assert [job.budget for job in jobs.values()] == pytest.approx([1200] * 5, abs=1)


def test_one_more_crew_never_loses_more():
    work = workspace(town(), **ONE_CREW.as_dict())
    work.set_damage(damage(p1=1, p2=2, p3=1, r2=2))
    good, poor = planned(work), {"p1": (5, 1), "p2": (1, 2), "p3": (3, 1), "r2": (3, 2)}
    work.plans.pool = type(POOL)(2, lambda request, **_: scheduled(poor, request.settings, work.city))
    work.change(crews=2)
    finished(work.solve())
    assert (planned(work).lost, work.plan.settings.crews, work.plan.lost_bound) == (good.lost, 2, None)


@pytest.mark.parametrize(
    ("worse", "method", "bound", "tie"),
    [
        (1.02, "central", 0.0, True),
        (1.2, "central", 0.0, False),
        (1.02, "central", 1.01, False),
        (1.02, "random", 0.0, False),
    ],
)
def test_a_difference_within_the_noise_is_a_tie_unless_it_is_proven(worse, method, bound, tie):
    plan = usual_plan()
    value = plan.service.intact - worse * (plan.service.intact - plan.service.value)
    other = replace(plan, service=replace(plan.service, value=value), lost_bound=bound * plan.lost)
    other = replace(other, settings=replace(plan.settings, method=method))
    found = rivals.difference(*(rivals.Job(None, each) for each in (other, plan)))
    assert found == (pytest.approx(worse - 1), tie, False)


def test_access_says_what_it_costs():
    work = workspace(town(), **ONE_CREW.as_dict())
    work.set_damage(damage(r1=3, p3=1))
    free = planned(work)
    work.change(access=True)
    assert f"loses {planned(work).lost / free.lost - 1:.0%} more" in rivals.access_cost(work)


def followed(work):
    other = Workspace.of(built_in_city(), POOL)
    return other, open_link(other, link_query(work))


def test_a_link_holds_held_damage_and_the_date_and_says_what_it_cannot_hold():
    work = workspace(built_in_city(), disruption=1)
    work.hold_damage()
    work.change(betweenness=0.02)
    work.set_start(parse_start("2030-09-01 07:30"))
    other, problems = followed(work)
    assert (other.request, other.start, other.history, problems) == (work.request, work.start, [], [])
    toggle_damage(work, "link", 0)
    work.set_priorities(HOSPITAL)
    assert link_limits(work) == "damage or priorities"
    assert "cannot hold its damage or priorities" in followed(work)[1][0]
    assert link_query(workspace(grid_city(3), seed=5)) == {"omits": "city"}


def test_a_scenario_of_tampa_is_the_built_in_city():
    work = workspace(built_in_city(), disruption=1)
    work.set_priorities(HOSPITAL)
    again = opened(saved(work))
    assert (again.built_in, link_query(again)["disruption"]) == (True, "1")
    again.use_ready("tornado")
    assert link_query(again)["scenario"] == "tornado"


def test_two_people_share_nothing_of_their_work():
    city = grid_city(3)
    one, other = workspace(city), workspace(city)
    one.set_damage(one.damage[:1])
    one.keep("mine")
    assert (len(planned(one).damage), len(planned(other).damage), other.kept) == (1, 10, {})


def actions(work, draw, cities, files):
    """Everything that a planner can do, each with random arguments."""

    def edit():
        plan = planned(work)
        later = score_schedule(
            plan.city,
            plan.damage,
            plan.settings,
            plan.start + (plan.start >= plan.situation.now + 1),
            plan.crew,
            situation=plan.situation,
        )
        work.use_schedule(later)

    def news():
        if planned(work) and work.damage:
            mark = Mark(draw.choice(["done", "not started", "under way"]))
            work.enter_news(work.past, marks={draw.choice(work.damage).key: mark})

    def replan():
        planned(work)
        work.replan()

    def use_kept():
        if work.kept:
            work.use(draw.choice(list(work.kept.values())).inputs, "")

    changes = {
        "crews": [1, 2],
        "seed": [1, 2],
        "period_hours": [6, 12],
        "access": [True, False],
        "horizon": [4, 8],
    }
    changes |= {"method": ["coalition", "central", "random"], "betweenness": [0.07, 0.3]}
    return [
        *[lambda name=name: work.change(**{name: draw.choice(changes[name])}) for name in changes],
        lambda: work.set_city(draw.choice(cities)),
        lambda: work.set_priorities(Priorities(districts=draw.choice([{}, {"East": 3}]))),
        lambda: work.set_durations(draw.choice([SLOW, DEFAULT_DURATIONS])),
        lambda: work.use_hazard(circle(-82.5, 27.9, draw.choice([0.3, 1]), 50)),
        lambda: toggle_damage(work, "link", draw.randrange(len(work.city.links))),
        lambda: load_damage(work, "a.csv", b"layer,id,hours\nwater,0-0e,20\n", add=draw.random() < 0.5),
        lambda: files.append(saved(work)),
        lambda: open_scenario_file(work, "a.mendmap", draw.choice(files)),
        lambda: work.keep("kept"),
        lambda: [finished(job) for job in work.solve_rivals(rivals.with_one_more_crew(work.inputs)).values()],
        work.use_random_damage, work.hold_damage, work.undo_replan, edit, news, news, replan, replan, use_kept,
    ]  # fmt: skip


@pytest.mark.parametrize("seed", range(4))
def test_after_any_actions_every_figure_belongs_to_the_inputs(seed):
    draw, cities = random.Random(seed), [grid_city(3), grid_city(3, seed=1)]
    work = workspace(cities[0], crews=1)
    choices = actions(work, draw, cities, [saved(work)])
    for _ in range(50):
        before, steps, last = work.inputs, len(work.history), work.plan
        try:
            draw.choice(choices)()
        except InputError:
            assert work.inputs is before
        if draw.random() < 0.2 and work.inputs is not before:
            work.undo()
            assert (work.inputs is before, len(work.history)) == (True, steps)
        inputs, shown = work.inputs, work.plan
        weights = apply_priorities(inputs.base_city, inputs.priorities).nodes["weight"]
        assert inputs.city.nodes["weight"].equals(weights)
        assert shown is None or shown.city.people.tolist() == work.city.people.tolist()
        if draw.random() < 0.3:
            plans = [plan for plan in (last, shown) if plan and not work.is_stale(plan)]
        else:
            plans = [planned(work)]
            assert (work.is_stale(plans[0]), work.plan) == (False, plans[0])
        for plan in plans:
            situation = inputs.source.situation
            true = score_schedule(
                inputs.city, inputs.damage, inputs.settings, plan.start, plan.crew, situation=situation
            )
            assert (plan.damage, plan.lost) == (inputs.damage, pytest.approx(true.lost))
            assert (plan.lost_bound or 0) <= plan.lost + 1e-9
            assert set(inputs.source.assumptions) <= set(plan.notes)


def operations(city, **settings):
    work = workspace(city, method="exact", local_work=1, **settings)
    work.set_model("operations")
    return work


def test_the_switch_plans_for_a_default_roster_and_back_gives_the_same_plan():
    work = workspace(grid_city(3), crews=3)
    study = planned(work)
    work.set_model("operations")
    plan = planned(work)
    assert (work.is_stale(plan), work.is_stale(study), len(plan.roster)) == (False, True, 6)
    assert ({crew.shift for crew in plan.roster}, plan.settings.event_hour) == (
        {"06:00-18:00", "18:00-06:00"},
        6,
    )
    work.change(roster=plan.roster[1:])
    assert link_query(work) == {"omits": "city"}
    work.set_model("study")
    assert planned(work) is study


@pytest.mark.parametrize("own", [(), (Crew("Ada", "water", shift="6am-6pm"), Crew("Bo", "road"))])
def test_an_operations_scenario_reopens_with_its_roster_and_hours(own):
    work = operations(grid_city(3), crews=1, roster=own)
    work.set_start(parse_start("2030-09-01 07:30"))
    plan, again = planned(work), opened(saved(work))
    assert (again.solve().adopted, again.settings.roster, again.source.replanned) == (True, own, False)
    assert (planned(again).tasks, again.is_stale(again.plan)) == (plan.tasks, False)
    more = again.solve_rivals(rivals.with_one_more_crew(again.inputs))["water"]
    assert finished(more).plan.settings.crews_of("water") == 2


def test_a_plan_from_the_command_reopens_with_its_uniform_roster():
    settings = replace(ONE_CREW, model="operations")
    work = opened(save_scenario(make_plan(town(), damage(p1=1, r2=1), settings)))
    assert (work.solve().adopted, work.is_stale(work.plan), work.start.hour) == (True, False, 0)


def test_a_repair_s_needs_are_edited_and_undone():
    work = operations(town(), crews=2)
    load_damage(work, "calls.csv", b"layer,id,hours\nwater,p1,5\nwater,p2,\n")
    before = planned(work)
    edit_details(work, details_table(work).assign(crews_needed=[2, None], not_before_hour=[0, 30]))
    assert (work.inputs.hours, work.is_stale(before)) == ((5, None), True)
    assert ([len(tasks) for tasks in planned(work).tasks_of], work.plan.start_hours[1] >= 30) == (
        [2, 1],
        True,
    )
    work.undo()
    assert planned(work) is before


def test_a_replan_in_hours_keeps_the_past_and_takes_a_new_roster():
    work = operations(grid_city(3), crews=1)
    past = planned(work)
    work.enter_news(past, now=25.5 / 12, roster=(*past.roster, Crew("Aid", "water")))
    work.replan()
    plan, begun = planned(work), past.start_hours < 25.5
    assert plan.start_hours[begun].tolist() == past.start_hours[begun].tolist()
    assert min(task.start_hour for task in plan.tasks if task.crew == "Aid") >= 25.5
    assert (work.past, opened(saved(work)).source.replanned) == (plan, True)
    with pytest.raises(InputError, match="model cannot change"):
        work.set_model("study")
