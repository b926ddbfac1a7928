"""Shapley shares of the loss, against enumeration and against answers worked by hand."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

from core.base.settings import Settings
from core.damage.model import Repair
from core.planner import make_plan, random_damage
from core.service.max_flow import MaxFlowEvaluator
from core.sweep import shares as module
from core.sweep.shares import LossGame, sampled_shares
from tests.cities import grid_city, line_city

SETTINGS = Settings(time_limit=0, crews=1, horizon=6)


def by_definition(plan):
    """Shapley's formula over every subset, each measured afresh and period by period."""
    count, evaluator = len(plan.damage), MaxFlowEvaluator(plan.city, plan.damage, plan.settings)

    @cache
    def lost(broken):
        finish = plan.finish * np.isin(range(count), broken)
        return sum(
            evaluator.intact - evaluator.value(finish <= t) for t in range(1, plan.settings.horizon + 1)
        )

    shares = np.zeros(count)
    for player in range(count):
        for size in range(count):
            for others in combinations(set(range(count)) - {player}, size):
                added = lost(tuple(sorted((*others, player)))) - lost(tuple(sorted(others)))
                shares[player] += added / count / math.comb(count - 1, size)
    return shares


def small_plan(seed):
    """Six repairs, one of them a node. By the seed, capacities bind and a road node needs water."""
    city = grid_city(3, seed)
    if seed % 2:
        city = replace(city, links=city.links.assign(capacity=1200))
    if seed % 3 == 0:
        needs = {"kind": ["needs"], "layer": "road", "id": "2-1", "other_layer": "water", "other_id": "1-0"}
        city = replace(city, dependencies=pd.concat([city.dependencies, pd.DataFrame(needs)]))
    links = random_damage(city, replace(SETTINGS, disruption=21, seed=seed))
    damage = (*(repair._replace(duration=2) for repair in links), Repair("water", "node", "1-0", 3))
    return make_plan(city, damage, SETTINGS)


@pytest.mark.parametrize("seed", range(4))
def test_every_order_together_gives_the_shapley_value(seed):
    plan = small_plan(seed)
    game, shares = LossGame(plan), np.zeros(6)
    for period in range(1, 7):
        orders = permutations(np.flatnonzero(plan.finish > period))
        shares += np.mean([game.gains(period, np.array(order, dtype=int)) for order in orders], axis=0)
    assert plan.lost > 0
    assert shares == pytest.approx(by_definition(plan), abs=1e-9)


@pytest.mark.parametrize(("seed", "steps"), [(4, 4000), (5, 0), (6, 0), (7, 0)])
def test_samples_add_up_to_the_loss_and_centre_on_the_shapley_value(seed, steps, monkeypatch):
    monkeypatch.setattr(module, "STEPS", steps)  # with none to spare, periods are sampled as in a large city
    plan = small_plan(seed)
    samples = np.array([sampled_shares(plan, draw) for draw in range(60)])
    assert samples.sum(axis=1) == pytest.approx(plan.lost)
    error = samples.std(axis=0, ddof=1) / math.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - by_definition(plan)) <= 4 * error + 1e-9).all()


def test_two_breaks_in_one_main_split_what_they_cut_off_together():
    # In period 1 the first break alone cuts off 30%, and either would cut off the other 70%.
    damage = (Repair("water", "link", "p1", 2), Repair("water", "link", "p2", 1))
    plan = make_plan(line_city([30, 70]), damage, SETTINGS)
    assert plan.finish.tolist() == [2, 3]
    assert sampled_shares(plan, 1) == pytest.approx([0.3 + 0.35, 0.35 + 0.7])


@pytest.mark.parametrize("seed", range(6))
def test_no_gain_is_missed_when_water_is_short_and_roads_need_it(seed):
    city, random = grid_city(4, seed), np.random.default_rng(seed)
    corners = random.choice(city.nodes["id"].unique()[1:-1], 3, replace=False)
    needs = {"kind": "needs", "layer": "road", "id": corners, "other_layer": "water", "other_id": corners}
    city = replace(
        city,
        nodes=city.nodes.assign(
            supply=city.nodes["supply"].where(city.nodes["layer"] == "road", lambda s: s / 9)
        ),
        dependencies=pd.DataFrame(needs),
    )
    damage = random_damage(city, replace(SETTINGS, disruption=50, seed=seed))
    game, evaluator = LossGame(make_plan(city, damage, SETTINGS)), MaxFlowEvaluator(city, damage, SETTINGS)
    for _ in range(5):
        order = random.permutation(len(damage))
        values = [evaluator.value(np.argsort(order) < count) for count in range(len(damage) + 1)]
        assert game.gains(0, order)[order] == pytest.approx(np.diff(values), abs=1e-7)
