"""Plans against the outside checker, and against optima that were proven elsewhere.

The checker is slow, so the cities and methods take turns with the levels of damage, unless MENDMAP_EXAMPLES is set.
"""

import os
from functools import cache
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from core import Settings, load_city, make_plan, random_damage, read_damage, write_plan

TAMPA = Path(__file__).parents[2] / "data" / "tampa"
EVERY = list(product((5, 10, 12, 15), ("central", "coalition"))) if "MENDMAP_EXAMPLES" in os.environ else []
city_in = cache(load_city)


@pytest.fixture
def checked(check_plan, tmp_path):
    def plan_and_check(folder, damage, **settings):
        city, settings = city_in(folder), Settings(**settings)
        plan = make_plan(
            city, read_damage(city, damage) if damage else random_damage(city, settings), settings
        )
        write_plan(plan, tmp_path)
        faults, lost = check_plan(folder, tmp_path)
        assert not faults
        assert plan.lost == pytest.approx(lost, abs=1e-4)
        return plan

    return plan_and_check


@pytest.mark.parametrize("method", ["exact", "central"])
@pytest.mark.parametrize("row", range(10))
def test_the_small_optima_are_proven(shared, checked, method, row):
    small = shared / "bench" / "small"
    case, crews, horizon, least = pd.read_csv(small / "optima.csv", dtype={"case": str}).iloc[row]
    plan = checked(
        small / case, small / case / "damage.csv", method=method, crews=crews, horizon=horizon, time_limit=120
    )
    assert plan.status == "optimal"
    assert plan.lost == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(("percent", "method"), EVERY or [(5, "coalition"), (12, "central")])
def test_plans_for_the_built_in_tampa(checked, method, percent):
    assert checked(TAMPA, None, method=method, disruption=percent, time_limit=0).lost > 0


@pytest.mark.parametrize(("percent", "method"), EVERY or [(5, "central"), (10, "coalition")])
def test_plans_for_real_streets(shared, checked, method, percent):
    folder = shared / "bench" / "tampa-4k"
    assert checked(folder, folder / f"damage-{percent:02}.csv", method=method, time_limit=0).lost > 0


def test_a_plan_with_access_and_local_crews(shared, checked):
    folder = shared / "bench" / "tampa-4k"
    assert checked(folder, folder / "damage-15.csv", access=True, local_work=2, time_limit=0).lost > 0


def test_the_bound_stays_below_a_known_optimum(shared, checked):
    folder = shared / "bench" / "tampa-500"
    plan = checked(folder, folder / "damage-15.csv", method="central", crews=2, horizon=20, time_limit=3)
    assert plan.lost_bound <= 4.2222 + 1e-4
    assert plan.lost >= 4.2222 - 1e-4
