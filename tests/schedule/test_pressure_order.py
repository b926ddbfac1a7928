"""Repairs that the flow model cares nothing about are ordered by what they do for pressure."""

import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from core.base.settings import Settings
from core.damage.model import Repair
from core.planner import make_plan, master_problem, random_damage
from core.readers.mains import add_mains
from core.schedule.model.replay import violations
from core.schedule.model.situation import Begun, Situation
from core.schedule.search.plan_builder import PlanBuilder
from core.schedule.search.pressure_order import MOST_COST, PressureOrdering
from core.service.hydraulic import HydraulicEvaluator
from tests.cities import grid_city
from tests.epanet.models import break_epanet, model, read

ONE_CREW = Settings(method="central", crews=1, time_limit=0)
SPURS = [f"spur{number}" for number in range(6)]


@pytest.fixture(scope="module")
def town():
    """A thin main has room for A's water, but only the trunk, in two lengths, keeps up its pressure.

    The spurs lead nowhere, and `lane` to one small customer.
    """
    pipes = [
        "thin R A 2000 125 120",
        "trunk1 R M 1000 300 120",
        "trunk2 M A 1000 300 120",
        "lane A L 9 99 120",
    ]
    text = model(
        JUNCTIONS=["A 0 14", "M 0 0", "L 0 0.01", *(f"{spur} 0 0" for spur in SPURS)],
        RESERVOIRS=["R 30"],
        PIPES=[*pipes, *(f"{spur} A {spur} 10 100 120" for spur in SPURS)],
        COORDINATES=["R 0 10", "M 900 10", "A 2000 10", "L 2009 10", *(f"{spur} 2000 20" for spur in SPURS)],
    )
    return read(text)[3]


def repairs(*names):
    return tuple(Repair("water", "link", name, 1) for name in names)


DAMAGE = repairs(*SPURS, "trunk1", "trunk2", "lane")


def order(plan):
    return [plan.damage[at].id for at in np.argsort(plan.start)]


def test_both_breaks_in_a_trunk_come_before_what_does_nothing(town):
    told, settings = [], ONE_CREW
    plan = make_plan(town, DAMAGE, settings, on_plan=told.append)
    assert set(order(plan)[:3]) == {"lane", "trunk1", "trunk2"}
    assert order(told[0]) == order(make_plan(town, DAMAGE, settings, by_pressure=False)) != order(plan)
    assert (plan.lost, plan.lost_bound, plan.status) == (told[-1].lost, told[-1].lost_bound, told[-1].status)


def test_a_tanks_main_and_a_second_pump_do_not_wait_though_pressure_would_do_without_them():
    text = model(
        junctions=["S 0 0", *(f"{spur} 0 0" for spur in SPURS)],
        RESERVOIRS=["R 0"],
        tanks=["T 30 2 0 5 10 0"],
        pumps=["one R S HEAD lift", "two R S HEAD lift"],
        curves=["lift 60 50"],
        pipes=["riser A T 900 25 120", *(f"{spur} A {spur} 10 100 120" for spur in SPURS)],
    )
    plan = make_plan(
        read(text.replace("main R", "main S"))[3], repairs(*SPURS[:3], "riser", "two", *SPURS[3:]), ONE_CREW
    )
    assert set(order(plan)[:2]) == {"riser", "two"}


def test_a_rule_of_thumb_is_left_alone(town):
    settings = replace(ONE_CREW, method="random")
    assert order(make_plan(town, DAMAGE, settings)) == order(
        make_plan(town, DAMAGE, settings, by_pressure=False)
    )


def test_begun_pinned_and_postponed_work_stays(town):
    spur, other, trunk = DAMAGE[0].key, DAMAGE[1].key, DAMAGE[6].key
    situation = Situation(1, {spur: Begun(0, "water-1")}, {other: 2}, {trunk: 4})
    plan = make_plan(town, DAMAGE, ONE_CREW, situation=situation)
    assert order(plan)[:5] == ["spur0", "lane", "spur1", "trunk2", "trunk1"]


def test_a_replan_keeps_the_old_order_and_puts_a_new_trunk_break_early(town):
    old = make_plan(town, DAMAGE, ONE_CREW, by_pressure=False)
    assert order(make_plan(town, DAMAGE, ONE_CREW, situation=Situation(), previous=old)) == order(old)
    old = make_plan(town, repairs(*SPURS), ONE_CREW)
    new = make_plan(town, repairs(*SPURS, "trunk1"), ONE_CREW, situation=Situation(), previous=old)
    assert order(new) == ["trunk1", *order(old)]


def test_the_plan_stands_if_epanet_fails(town, monkeypatch, tmp_path):
    break_epanet(monkeypatch, tmp_path, "crash")
    assert order(make_plan(town, DAMAGE, ONE_CREW)) == order(
        make_plan(town, DAMAGE, ONE_CREW, by_pressure=False)
    )


def test_a_stop_does_not_wait_for_epanet(town, monkeypatch):
    monkeypatch.setattr("core.epanet.engine.Worker", None)
    stop = threading.Event()
    plan = make_plan(town, DAMAGE, ONE_CREW, on_plan=lambda _: stop.set(), stop=stop)
    assert order(plan)[0] == "lane"


def test_a_search_that_is_stopped_is_ordered_by_the_first_plans_ranking(town, monkeypatch):
    problem, stop = master_problem(town, DAMAGE, ONE_CREW), threading.Event()
    first, last = (
        PlanBuilder(problem, 0).plan(np.array(finish)) for finish in ([*range(1, 10)], [*range(2, 10), 1])
    )
    ordering = PressureOrdering(problem, 0, stop)
    ordering.start(first)
    stop.set()
    monkeypatch.setattr("core.epanet.engine.Worker", None)
    assert set(order(ordering.finish(last))[:3]) == {"lane", "trunk1", "trunk2"}


def test_a_searched_plan_spends_a_little_but_never_more_than_the_first_loses(town):
    # The trunk would delay the lane, at a cost far below 0.5% of the ten periods that everyone waits for R.
    damage = (*DAMAGE, Repair("water", "node", "R", 10))
    best = make_plan(town, damage, ONE_CREW, by_pressure=False)
    problem = master_problem(town, damage, ONE_CREW)
    worse = PlanBuilder(problem, 0).plan(np.array([*range(11, 20), 10]))

    def ordered(first, last):
        ordering = PressureOrdering(problem, 0, None)
        ordering.start(first)
        return ordering.finish(last)

    unproven = replace(best, status="feasible", lost_bound=1.0)
    spent = ordered(worse, unproven)
    assert set(order(spent)[1:3]) == {"trunk1", "trunk2"}
    assert best.lost < spent.lost <= best.lost * (1 + MOST_COST)
    assert (spent.status, spent.lost_bound) == ("feasible", 1.0)
    assert (
        ordered(worse, replace(best, status="optimal")).lost == ordered(unproven, unproven).lost == best.lost
    )


@pytest.fixture(scope="module")
def grid():
    """Streets with mains beneath, under twice the demand that the mains were sized for."""
    roads = grid_city(7)
    own = {name: getattr(roads, name).query("layer == 'road'") for name in ("nodes", "links")}
    own["nodes"] = own["nodes"].assign(population=3000)
    city = add_mains(replace(roads, dependencies=None, **own))
    return replace(city, epanet=city.epanet.replace("[OPTIONS]", "[OPTIONS]\nDemand Multiplier 2"))


def test_every_rule_is_kept_and_nothing_more_is_lost(grid):
    choices = [
        {},
        {"access": True},
        {"order_scope": "city"},
        {"local_work": 3},
        {"penalty": 0.1, "horizon": 3},
    ]
    changed = 0
    for rules, seed in product(choices, (0, 5, 8)):
        settings = Settings(**{"disruption": 25, "seed": seed, "crews": 2, "time_limit": 0, **rules})
        damage = random_damage(grid, settings)
        plain, plan = (make_plan(grid, damage, settings, by_pressure=choice) for choice in (False, True))
        assert violations(master_problem(grid, damage, settings), plan.start, plan.crew) == []
        assert plan.lost_bound <= plan.lost <= plain.lost + 1e-9
        assert plan.penalty <= plain.penalty + 1e-9
        changed += plan.start.tolist() != plain.start.tolist()
    assert changed


def test_on_tampa_it_halves_low_pressure_on_day_15_at_no_cost_and_always_alike(tampa):
    settings, told = Settings(disruption=10, seed=1, time_limit=0), []
    damage = random_damage(tampa, settings)
    plan = make_plan(tampa, damage, settings, on_plan=told.append)
    assert plan.lost <= told[0].lost
    with HydraulicEvaluator(tampa, damage) as evaluator:
        before, after = (
            evaluator.evaluate(each.finish_hours, 360).below[-24:].mean() for each in (told[0], plan)
        )
    assert after < before / 2
    again = PressureOrdering(master_problem(tampa, damage, settings), 0, None).finish(told[0])
    assert again.start.tolist() == plan.start.tolist()
