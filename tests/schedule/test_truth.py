"""Plans, bounds and statuses against brute force, on tiny random cities with every rule."""

import os
from dataclasses import replace

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from core import InputError, make_plan
from tests.schedule.oracle import Oracle, day_two, tiny_case

seeds = st.integers(0, 10**6)
cases = settings(max_examples=int(os.environ.get("MENDMAP_EXAMPLES", "12")))


def check(plan, optimal):
    oracle = Oracle(plan)
    least, close = oracle.least_lost(), 1e-5 * oracle.intact
    assert oracle.allows(plan.finish.tolist())
    assert plan.lost == pytest.approx(oracle.lost(plan.finish), abs=close)
    assert plan.lost_bound is None or plan.lost_bound <= least + close
    assert plan.status == "optimal" or not optimal
    assert plan.status != "optimal" or plan.lost <= least + close


@cases
@given(seeds, st.booleans())
def test_exact_agrees_with_enumeration(seed, ranks):
    check(make_plan(*tiny_case(seed, method="exact", ranks=ranks)), optimal=True)


@cases
@given(seeds, st.sampled_from(["central", "coalition"]))
def test_the_solver_proves_the_optimum(seed, method):
    check(make_plan(*tiny_case(seed, method=method)), optimal=True)


@cases
@given(seeds, st.sampled_from(["central", "coalition", "independent", "betweenness", "random"]))
def test_a_first_plan_claims_no_more_than_is_true(seed, method):
    check(make_plan(*tiny_case(seed, method=method, time_limit=0)), optimal=False)


@cases
@given(seeds, st.sampled_from(["central", "coalition", "independent", "random"]))
def test_the_bound_holds_with_access(seed, method):
    plan = make_plan(*tiny_case(seed, method=method, access=True, time_limit=0.3))
    assume(not any("No road can reach" in note for note in plan.notes))
    check(plan, optimal=False)


@cases
@given(seeds)
def test_the_bound_is_on_the_loss_alone_with_a_penalty(seed):
    check(make_plan(*tiny_case(seed, method="coalition", penalty=3, time_limit=2)), optimal=False)


@cases
@given(seeds, st.sampled_from(["central", "coalition", "exact"]))
@example(322, "exact")  # the optimum moves many repairs, and is found before it is proven
def test_the_bound_holds_in_a_replan(seed, method):
    city, damage, rules = tiny_case(seed, method="random", local_work=0)
    old = make_plan(city, damage, rules)
    try:
        plan = make_plan(
            city, damage, replace(rules, method=method), situation=day_two(old, seed), previous=old
        )
    except InputError as error:
        assume("pinned" not in str(error))
        raise
    check(plan, optimal=True)
