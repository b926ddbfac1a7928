"""The parts of the search: contraction, the evaluation of moves, annealing and successive halving."""

import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from core import City, Repair, Settings
from core.planner import master_problem
from core.schedule.model.incumbent import Incumbent
from core.schedule.search.heuristics import Annealer
from core.schedule.search.kernels.timeline import commit, propose
from core.schedule.search.plan_builder import PlanBuilder
from core.schedule.search.search import Search
from core.schedule.search.successive_halving import improve
from core.service.contraction import ContractedNetwork, bottleneck_arcs
from tests.cities import line_city
from tests.schedule.tight import NEEDS, tight_case


def search_of(city, damage, settings):
    return Search(
        PlanBuilder(master_problem(city, damage, settings), 0), Incumbent(time.monotonic() + 600, None), None
    )


def bypassed(capacity):
    """A main with two breaks. A bypass with a break of its own joins its far end, through an intact pipe."""
    city = line_city([0, 0, 100])
    nodes = pd.concat([city.nodes, city.nodes.iloc[[1]].assign(id="by")])
    links = pd.DataFrame(
        {
            "layer": "water",
            "id": ["out", "in"],
            "from": ["0", "by"],
            "to": ["by", "3"],
            "capacity": [100, capacity],
        }
    )
    damage = tuple(Repair("water", "link", name, 1) for name in ("p1", "p2", "out"))
    return City(nodes, pd.concat([city.links, links])), damage, Settings(method="central", crews=1, horizon=9)


@pytest.mark.parametrize(("capacity", "found"), [(5, [50]), (60, [])])
def test_only_a_narrow_pipe_between_wide_ones_is_a_bottleneck(capacity, found):
    network = master_problem(*bypassed(capacity)).network
    assert network.capacity[bottleneck_arcs(network), 0].tolist() == found


@pytest.mark.parametrize("needs", [[], NEEDS[:1], NEEDS[1:]])
@pytest.mark.parametrize("seed", range(4))
def test_with_the_full_gain_bound_no_move_is_given_up_that_gains_enough(seed, needs):
    city, *case = tight_case(seed, size=5, needs=needs, method="central", disruption=40)
    if needs:  # the search serves a parent before dearer customers, so cutting it off would count as a gain
        city = City(city.nodes.assign(weight=1), city.links, city.dependencies)
    search = search_of(city, *case)
    heuristics, random, periods = search.heuristics, np.random.default_rng(seed), 4
    timeline = heuristics.timeline(periods)
    state = heuristics.graph, heuristics.network.empty_flows(2 * periods), heuristics.prereqs, timeline
    finish, gains = random.integers(1, periods + 2, search.decoder.count), []
    for _ in range(60):
        gains.append(propose(*state, finish, -np.inf, 1.0))
        if len(gains) > 1:
            assert propose(*state, finish, gains[-1] - 1e-6, 1.0) == pytest.approx(gains[-1], abs=1e-7)
        commit(*state, finish)
        finish[random.integers(len(finish), size=3)] = random.integers(1, periods + 2, 3)
    assert min(gains) < 0 < max(gains[1:])
    assert sum(gains) == pytest.approx(timeline.value.sum())


def test_an_annealing_run_that_ends_just_as_the_network_is_refined_keeps_its_schedule(monkeypatch):
    monkeypatch.setattr("core.schedule.search.search.CHECK_MOVES", 0)
    search = search_of(*bypassed(5))
    search.contracted = ContractedNetwork(search.problem.network)
    contracted = search.contracted.network

    def between():
        search.best.ended = search.contracted.network is not contracted

    assert (
        search.anneal(search.best_near(search.decoder.keys_for(np.array([2]))), 600, between).price < np.inf
    )


def test_an_annealing_run_with_no_time_keeps_its_schedule():
    search = search_of(*bypassed(5))
    start = search.best_near(search.decoder.keys_for(np.arange(3)))
    assert search.anneal(start, -1, bool).price == pytest.approx(start.price)


def test_a_solution_that_counts_on_a_contracted_bottleneck_is_corrected():
    search = search_of(*bypassed(5))
    search.contracted = ContractedNetwork(search.problem.network)
    solution = search.best_near(search.decoder.keys_for(np.array([2])))
    assert solution.price == 0
    assert search.checked(solution).price == pytest.approx(1)


@pytest.mark.parametrize("calls", [1, 3, 10, 30, 100])
def test_the_time_may_run_out_anywhere_in_successive_halving(calls):
    city, damage, settings = tight_case(0, size=7, method="central", horizon=20)
    search, turns = search_of(city, damage, settings), iter(range(calls, -(10**9), -1))
    first = search.best.candidate.cost

    def between():
        if next(turns) <= 1:
            search.best.deadline = time.monotonic() - 1

    improve(search, between)
    best = search.best.candidate
    assert best.cost <= first
    assert best.cost == pytest.approx(search.contracted.true_losses(best.finish, 20).sum())


@pytest.fixture
def counted_clock(monkeypatch):
    """Time passes only with annealing moves and readings of the clock, so every machine does the same search."""
    clock, run = SimpleNamespace(now=0.0), Annealer.run

    def monotonic():
        clock.now += 1e-4
        return clock.now

    def counted_run(annealer, moves, temperature):
        clock.now += 1e-4 * moves
        run(annealer, moves, temperature)

    monkeypatch.setattr(Annealer, "run", counted_run)
    for module in ("search.search", "search.successive_halving", "model.incumbent"):
        monkeypatch.setattr(f"core.schedule.{module}.time", SimpleNamespace(monotonic=monotonic))
    return clock


def hard_search(seed):
    return search_of(*tight_case(seed, size=7, needs=[], method="central", horizon=20, disruption=40))


def test_successive_halving_improves_on_the_first_plan(counted_clock):
    ratios = []
    for search in map(hard_search, range(3)):
        first, best = search.best.candidate.cost, search.best
        best.deadline += 1 - best.left
        improve(search, bool)
        ratios.append(best.candidate.cost / first)
    assert np.mean(ratios) < 0.99


def random_order(search):
    return search.decoder.keys_for(np.random.default_rng(0).permutation(search.decoder.repairs))


def test_annealing_improves_a_poor_schedule(counted_clock):
    search = hard_search(0)
    poor = search.best_near(random_order(search))
    assert search.anneal(poor, 0.3, bool).price < 0.7 * poor.price


def test_dispatch_takes_the_most_service_for_the_work_first():
    """Three mains from one source restore 10 in one period, 60 in two, and 30 in six."""
    city = line_city([10, 60, 30])
    city = City(city.nodes, city.links.assign(**{"from": "0"}))
    damage = tuple(Repair("water", "link", name, work) for name, work in (("p1", 1), ("p2", 2), ("p3", 6)))
    heuristics = PlanBuilder(master_problem(city, damage, Settings(method="central", crews=1)), 0).heuristics
    assert heuristics.dispatch(np.zeros(0, dtype=int), 0.4, np.ones(3), np.inf, bool).tolist() == [1, 0, 2]
