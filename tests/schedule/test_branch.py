"""Branch and cut by itself, since a small case is otherwise proven before it gets a turn."""

import os
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from core import InputError, make_plan
from core.planner import master_problem
from core.schedule.proof.branch_and_cut import BranchAndCutTree
from core.schedule.proof.branching import BranchingScore
from core.schedule.proof.matrix import stacked
from core.schedule.proof.mir_cuts import MirCuts
from core.schedule.proof.pdhg import PdhgSolver
from core.schedule.proof.period import Period
from core.schedule.proof.window import WINDOW_PERIODS, Window
from core.service.contraction import ContractedNetwork
from tests.schedule.oracle import Oracle, day_two, tiny_case
from tests.schedule.tight import tight_case

EXAMPLES = int(os.environ.get("MENDMAP_EXAMPLES", "12"))


def window_of(plan, before=0):
    problem = master_problem(plan.city, plan.damage, plan.settings, plan.situation)
    return Window(Period(problem, problem.network, ContractedNetwork(problem.network).intact), before)


def grown(window, steps):
    tree = BranchAndCutTree(window)
    for _ in range(steps):
        if not tree.done(near=False):
            tree.step(over=bool)
    return tree


def lost_in(window, plan):
    return (plan.service.intact - plan.service.value[1:])[window.before :][: window.length].sum()


def fixed_to(plan, window, point):
    """The point, with every repair done just when the plan does it."""
    repairs, low, high = window.period.repairs, point.low.copy(), point.high.copy()
    done = plan.finish[repairs, None] <= window.before + 1 + np.arange(WINDOW_PERIODS)
    low[: len(repairs)] = high[: len(repairs)] = done
    return point._replace(low=low, high=high)


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 10**6), st.sampled_from(["central", "coalition"]), st.booleans())
def test_the_bound_never_passes_brute_force(seed, method, replan):
    city, damage, rules = tiny_case(seed, method=method, time_limit=0)
    plan = make_plan(city, damage, rules)
    if replan:
        rules = replace(rules, local_work=0)
        old = make_plan(city, damage, replace(rules, method="random"))
        try:
            plan = make_plan(city, damage, rules, situation=day_two(old, seed))
        except InputError as error:
            assume("pinned" not in str(error))
            raise
    oracle = Oracle(plan)
    assert grown(window_of(plan), 40).bound <= oracle.least_lost() + 1e-7 * oracle.intact


@pytest.mark.parametrize("seed", range(EXAMPLES // 3))
def test_the_bound_comes_near_the_optimum_from_below(seed):
    exact = make_plan(*tight_case(seed, needs=[], ranks=bool(seed % 2)))
    assert exact.status == "optimal"
    assert 0.9 * exact.lost <= grown(window_of(exact), 150).bound <= exact.lost + 1e-7


@pytest.mark.parametrize("before", [0, WINDOW_PERIODS])
@pytest.mark.parametrize("seed", range(EXAMPLES // 4))
def test_no_row_or_cut_shuts_out_a_real_plan(seed, before):
    """With long repairs, and a second window that the horizon cuts short."""
    method = ("central", "coalition")[seed % 2]
    rules = {"method": method, "horizon": 23, "disruption": 35, "time_limit": 0}
    plan = make_plan(*tight_case(seed, size=6, longest=6, needs=[], **rules))
    window = window_of(plan, before)
    pdhg, rounding = PdhgSolver(window), MirCuts(window.period)
    point, cuts = pdhg.start(), []
    for lane in range(12):
        point = pdhg.advance(point, 100)
        cuts.append(rounding.cuts(point.values[:, lane % window.length].astype(float)))
        point = pdhg.with_cuts(point, cuts[-1])

    point = fixed_to(plan, window, pdhg.with_cuts(pdhg.start(), stacked(cuts)))
    assert len(point.cuts.low)
    bound = max(pdhg.bound(point := pdhg.advance(point, 300)) for _ in range(20))
    assert 0.9 * lost_in(window, plan) - 0.1 <= bound <= lost_in(window, plan) + 1e-7


def test_any_duals_at_all_give_a_true_bound():
    exact = make_plan(*tight_case(0))
    pdhg, random = PdhgSolver(window_of(exact)), np.random.default_rng(0)
    point = pdhg.advance(pdhg.start(), 2000)
    for noise in 10.0 ** np.arange(-6, 7):
        duals = point.duals + random.normal(0, noise, point.duals.shape).astype(np.float32)
        assert pdhg.bound(point._replace(duals=duals)) <= exact.lost


def test_a_job_has_a_branching_score_for_the_flow_that_waits_for_it():
    """Flow crosses one arc alone, whose repair waits for others."""
    window = window_of(make_plan(*tight_case(1, size=6, disruption=35, method="coalition", time_limit=0)))
    period, graph, network = window.period, window.problem.precedence, window.period.network
    repairs = [network.gates.repairs[gate] for gate in network.gate]
    arc = next(arc for arc, own in enumerate(repairs) if len(own) == 1 and graph.in_degree(own[0]))
    point = PdhgSolver(window).start()
    point.values[:] = 0
    point.values[np.r_[period.done, period.unmet, period.flow[arc]]] = 0.5
    scored = period.jobs[BranchingScore(period).at(point).max(axis=1) > 0]
    assert set(scored) == {*repairs[arc], *nx.ancestors(graph, repairs[arc][0])}
