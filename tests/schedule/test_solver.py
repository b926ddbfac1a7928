"""Cases with answers that can be worked out on paper, and how a solve behaves."""

import threading
from dataclasses import replace

import highspy
import pandas as pd
import pytest

from core import City, InputError, Repair, Settings, make_plan, random_damage
from core.base.settings import METHODS
from core.city.priorities import Priorities, apply_priorities
from core.planner import master_problem, score_schedule
from core.schedule.exact.solve import save_model
from core.schedule.model.situation import Begun, Situation
from tests.cities import grid_city, line_city
from tests.town import ONE_CREW, town, town_of_own_mains
from tests.town import damage as town_damage

SOLVE = Settings(method="central", crews=1, horizon=10)


def starts(plan):
    return {repair.id: start for repair, start in zip(plan.damage, plan.start.tolist(), strict=True)}


def pipes(**durations):
    return tuple(Repair("water", "link", name, duration) for name, duration in durations.items())


def busy_grid(**settings):
    city, settings = grid_city(9), Settings(**{"crews": 2, "disruption": 45} | settings)
    return city, random_damage(city, settings), settings


def test_a_line_is_repaired_from_its_source():
    plan = make_plan(line_city([10, 30, 60]), pipes(p3=1, p1=2, p2=1), SOLVE)
    assert starts(plan) == {"p1": 0, "p2": 2, "p3": 3}
    assert (plan.lost, plan.status, plan.gap) == (pytest.approx(1 + 0.9 + 0.6), "optimal", 0)


def test_the_demand_objective_counts_raw_demand():
    plan = make_plan(line_city([10, 30, 60]), pipes(p3=3), replace(SOLVE, objective="demand"))
    assert plan.lost == pytest.approx(2 * 60)


def test_a_trunk_with_many_breaks_comes_before_the_small_pipes_round_it():
    city = line_city([0, 0, 0, 100])
    small = pd.DataFrame({"layer": "water", "id": list("abcdefgh"), "from": "0", "to": "4", "capacity": 3})
    city = City(city.nodes, pd.concat([city.links, small]))
    damage = pipes(p1=1, p2=1, p3=1, p4=1, **dict.fromkeys("abcdefgh", 1))
    assert make_plan(city, damage, replace(SOLVE, time_limit=0)).lost == pytest.approx(3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_repairs_a_pipe_before_the_road_above_it(method):
    plan = make_plan(town(), (Repair("road", "link", "r2", 1), *pipes(p2=2)), replace(SOLVE, method=method))
    assert starts(plan) == {"p2": 0, "r2": 2}


@pytest.mark.parametrize("method", [method for method in METHODS if method != "exact"])
def test_with_access_a_road_crew_opens_the_way(method):
    damage, settings = (Repair("road", "link", "r1", 3), *pipes(p3=1)), replace(SOLVE, method=method)
    assert starts(make_plan(town(), damage, settings))["p3"] == 0
    assert starts(make_plan(town(), damage, replace(settings, access=True)))["p3"] == 3


def test_the_betweenness_rule_works_outward_from_the_source():
    plan = make_plan(line_city([1, 1, 1, 1]), pipes(p3=1, p2=1, p1=1), replace(SOLVE, method="betweenness"))
    assert starts(plan) == {"p1": 0, "p2": 1, "p3": 2}


def test_exact_refuses_access():
    with pytest.raises(InputError, match="Use central or coalition"):
        make_plan(town(), pipes(p1=1), replace(SOLVE, method="exact", access=True))


def test_a_local_crew_takes_its_coalitions_repairs_while_they_fit():
    plan = make_plan(
        line_city([1, 1, 1]), pipes(p1=2, p2=1, p3=1), replace(SOLVE, method="coalition", local_work=2)
    )
    assert plan.crew == ("local-water:0", "water-1", "water-1")
    assert plan.finish.max() == 2


def test_the_penalty_buys_a_coalitions_repair_with_service():
    city = line_city([1, 1, 1])
    spare = pd.DataFrame([{"layer": "water", "id": "twin", "from": "0", "to": "1", "capacity": 3}])
    city = City(city.nodes, pd.concat([city.links, spare]).assign(flow=[1.5, 2, 1, 1.5]))
    settings = replace(SOLVE, method="coalition", horizon=1)
    free, priced = (
        make_plan(city, pipes(twin=1, p3=1), replace(settings, penalty=price)) for price in (0, 10)
    )
    assert (starts(free)["p3"], free.lost) == (0, 0)
    assert (starts(priced)["twin"], priced.lost, priced.penalty) == (0, pytest.approx(1 / 3), 0)
    assert (priced.lost_bound, priced.status) == (0, "feasible")


def test_no_damage_is_an_empty_plan():
    for method in METHODS:
        plan = make_plan(grid_city(), (), replace(SOLVE, method=method))
        assert (plan.lost, plan.crew) == (0, ())


def test_repairs_need_a_crew_of_a_layer_that_exists():
    with pytest.raises(InputError, match="no water crews"):
        make_plan(town(), pipes(p1=1), replace(SOLVE, crews={"water": 0}))
    with pytest.raises(InputError, match="Did you mean road"):
        make_plan(town(), pipes(p1=1), replace(SOLVE, crews={"roads": 2}))


def test_the_first_plan_is_the_same_every_time():
    one, two = (make_plan(*busy_grid(time_limit=0)) for _ in range(2))
    assert (starts(one), one.crew) == (starts(two), two.crew)


def test_a_stopped_solve_keeps_its_best_plan_and_is_not_called_optimal():
    told, stop = [], threading.Event()

    def listen(plan):
        told.append(plan)
        if len(told) == 2:
            stop.set()

    plan = make_plan(*busy_grid(time_limit=600), on_plan=listen, stop=stop)
    assert [each.lost for each in told] == sorted((each.lost for each in told), reverse=True)
    assert [each.lost_bound for each in told] == sorted(each.lost_bound for each in told)
    assert plan.lost == told[-1].lost > plan.lost_bound
    assert plan.status == "feasible"


def test_a_solve_stopped_before_it_begins_still_has_a_plan():
    stop = threading.Event()
    stop.set()
    hurried, blind = make_plan(*busy_grid(), stop=stop), make_plan(*busy_grid(method="random"))
    assert hurried.lost_bound <= hurried.lost < blind.lost


def test_exact_out_of_time_is_not_called_optimal():
    plan = make_plan(*busy_grid(method="exact", time_limit=1))
    assert plan.status == "feasible"
    assert plan.lost_bound < plan.lost


def test_a_replan_without_news_leaves_the_plan_as_it_was():
    city, damage, settings = busy_grid(time_limit=0)
    old = make_plan(city, damage, settings)
    begun = {
        repair.key: Begun(0, crew)
        for repair, at, crew in zip(damage, old.start, old.crew, strict=True)
        if not at
    }
    new = make_plan(city, damage, settings, situation=Situation(1, begun), previous=old)
    assert new.lost <= old.lost + 1e-9
    assert (new.start != old.start).mean() < 0.25


def test_a_schedule_that_breaks_the_rules_is_told_each_fault():
    damage = (Repair("road", "link", "r2", 1), *pipes(p2=2, p1=1))
    with pytest.raises(InputError, match=r"(?s)still at water link p2.*beneath it"):
        score_schedule(town(), damage, SOLVE, [0, 0, 1], ["road-1", "water-1", "water-1"])


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_a_saved_model_has_the_same_optimum(name, tmp_path):
    save_model(master_problem(line_city([10, 30, 60]), pipes(p3=1, p1=2, p2=1), SOLVE), tmp_path / name)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2.5)


def test_a_fault_in_the_proof_is_told_and_costs_no_plan(monkeypatch, caplog):
    def run_out(_):
        raise MemoryError

    monkeypatch.setattr("core.schedule.proof.Prover.run", run_out)
    plan = make_plan(*busy_grid(time_limit=2))
    assert plan.status == "feasible"
    assert plan.lost_bound < plan.lost
    assert "The proof broke off" in caplog.text


def test_an_independent_layer_ignores_the_road_above_its_pipe():
    """Pipe `p1` serves fewer than `p2`, but the only road lies over it."""
    water, road = line_city([40, 60]), line_city([1])
    city = City(
        pd.concat([water.nodes, road.nodes.assign(layer="road", kind="")]),
        pd.concat([water.links.assign(**{"from": "0"}), road.links.assign(layer="road", id="r")]),
        pd.DataFrame(
            [{"kind": "under", "layer": "water", "id": "p1", "other_layer": "road", "other_id": "r"}]
        ),
    )
    central, alone = (
        make_plan(city, pipes(p1=1, p2=1), replace(SOLVE, method=method))
        for method in ("central", "independent")
    )
    assert (starts(central)["p1"], central.lost) == (0, pytest.approx(0.6))
    assert (starts(alone)["p2"], alone.lost, alone.lost_bound) == (0, pytest.approx(1.4), None)


def test_a_time_limit_that_has_passed_still_gives_the_whole_first_plan(monkeypatch):
    city, settings = grid_city(7), Settings(crews=1, disruption=30, time_limit=0)
    broken = random_damage(city, settings)
    first = make_plan(city, broken, settings)
    monkeypatch.setattr("core.schedule.search.search.OVERTIME", 0)
    assert make_plan(city, broken, replace(settings, time_limit=1e-6)).start.tolist() == first.start.tolist()


def test_priorities_count_when_the_objective_is_demand():
    city = apply_priorities(town_of_own_mains(), Priorities({"hospital": 10}))
    plan = make_plan(city, town_damage(p1=2, p3=2), replace(ONE_CREW, objective="demand"))
    assert (plan.start.tolist(), plan.lost) == ([2, 0], pytest.approx(1 * 10 * 50 + 3 * 100))
