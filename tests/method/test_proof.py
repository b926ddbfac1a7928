"""Bounds against `exact`, on cities too large to enumerate, with tight pipes, weights and `needs`."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import City, Settings, make_plan, random_damage
from core.planner import master_problem
from core.schedule.best import Best, Candidate
from core.schedule.decoder import Decoder
from core.schedule.proof.prover import Prover
from tests.cities import grid_city

NEEDS = [("needs", "road", "1-1", "water", "1-2"), ("needs", "water", "2-1", "road", "0-1")]


def tight_case(seed):
    random, grid = np.random.default_rng(seed), grid_city(4, seed)
    capacity = grid.nodes["demand"].sum() / 2 * random.choice([0.05, 0.15, 0.5, 1.2], len(grid.links))
    city = City(
        grid.nodes.assign(weight=random.choice([1, 1, 1, 10], len(grid.nodes))),
        grid.links.assign(capacity=capacity),
        pd.concat([grid.dependencies, pd.DataFrame(NEEDS, columns=grid.dependencies.columns)]),
    )
    settings = Settings(method="exact", crews=1, horizon=6, disruption=25, seed=seed, time_limit=120)
    damage = tuple(
        each._replace(duration=int(random.integers(1, 4))) for each in random_damage(city, settings)
    )
    return city, damage, settings


@pytest.mark.parametrize("seed", range(8))
def test_the_proof_from_a_poor_plan_reaches_the_optimum_and_never_passes_it(seed):
    city, damage, settings = tight_case(seed)
    exact, poor = (
        make_plan(city, damage, settings),
        make_plan(city, damage, replace(settings, method="random")),
    )
    best = Best(time.monotonic() + 120, None)
    best.tolerance = 1e-6
    best.offer(Candidate(poor.finish, poor.service.intact - poor.service.value[1:7], poor.lost))
    Prover(Decoder(master_problem(city, damage, settings)), best, np.zeros(6)).run()
    assert exact.status == "optimal"
    assert best.bound == pytest.approx(exact.lost, abs=1e-5)
    assert best.candidate.cost == pytest.approx(exact.lost, abs=1e-5)
