"""How good the plans are, how soon, and how well proven: python -m benchmarks.solver [PART ...]

Run it alone on the machine. All parts take about 20 minutes. `tampa` runs from a plain checkout;
the other parts read their cities from the folder in MENDMAP_TEST_DATA.
"""

import argparse
import csv
import os
import resource
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from benchmarks.tables import Row, print_table
from core import City, Plan, Settings, load_city, make_plan, random_damage, read_damage
from core.damage.model import Damage

BENCH = Path(os.environ.get("MENDMAP_TEST_DATA", "")) / "bench"
PERCENTS = (5, 10, 12, 15)


@cache
def loaded(name: str) -> City:
    """Return the city, with its betweenness measured and the solver compiled."""
    city = load_city(name if name == "tampa" else BENCH / name)
    make_plan(city, random_damage(city, Settings(disruption=1))[:5], Settings(time_limit=0))
    return city


def listed(name: str, percent: int) -> tuple[City, Damage]:
    return loaded(name), read_damage(loaded(name), BENCH / name / f"damage-{percent:02}.csv")


def drawn(name: str, percent: int) -> tuple[City, Damage]:
    return loaded(name), random_damage(loaded(name), Settings(disruption=percent, seed=7))


def followed(case: tuple[City, Damage], settings: Settings) -> Row:
    """Return the figures of a solve, from its first plan to its last."""
    told: list[Plan] = []
    plan = make_plan(
        *case, settings, on_plan=lambda plan: None if told else told.append(plan), by_pressure=False
    )
    return {
        "Method": settings.method,
        "Repairs": len(plan.damage),
        "First plan, s": f"{told[0].seconds:.1f}",
        "First over last": f"+{told[0].lost / (plan.lost or 1) - 1:.0%}",
        "Lost": f"{plan.lost:.4f}",
        "Bound": f"{plan.lost_bound:.4f}",
        "`gap`": f"{plan.gap:.2%}",
        "`loss_gap`": f"{plan.loss_gap:.0%}",
        "Ended, s": f"{plan.seconds:.1f}",
    }


def small() -> Iterator[Row]:
    with (BENCH / "small" / "optima.csv").open() as file:
        cases = list(csv.DictReader(file))
    for method in ("central", "exact"):
        proven, seconds = 0, 0.0
        for case in cases:
            city = loaded(f"small/{case['case']}")
            settings = Settings(method=method, crews=int(case["crews"]), horizon=int(case["horizon"]))
            plan = make_plan(city, read_damage(city, BENCH / "small" / case["case"] / "damage.csv"), settings)
            proven += plan.status == "optimal" and abs(plan.lost - float(case["least_lost"])) < 1e-5
            seconds += plan.seconds
        yield {"Method": method, "Optima proven": f"{proven} of {len(cases)}", "In all, s": f"{seconds:.1f}"}


def town() -> Iterator[Row]:
    settings = Settings(method="exact", crews=2, horizon=20, time_limit=600)
    for percent in (10, 15):
        exact = make_plan(*listed("tampa-500", percent), settings)
        near = _until(listed("tampa-500", percent), replace(settings, method="central"), 1.01 * exact.lost)
        yield {
            "Damage": f"{percent}%",
            "`exact`": f"{exact.lost:.4f}, {exact.status}, in {exact.seconds:.0f} s",
            "`central`, once within 1%": f"{near.lost:.4f} in {near.seconds:.2f} s",
            "Ratio of times": f"1 to {exact.seconds / near.seconds:.0f}",
        }


def _until(case: tuple[City, Damage], settings: Settings, lost: float) -> Plan:
    stop = threading.Event()
    return make_plan(
        *case, settings, on_plan=lambda plan: stop.set() if plan.lost <= lost else None, stop=stop
    )


def streets() -> Iterator[Row]:
    return _by_damage(partial(listed, "tampa-4k"), "central", "coalition")


def seeds() -> Iterator[Row]:
    return _by_damage(partial(drawn, "tampa-4k"), "central")


def tampa() -> Iterator[Row]:
    return _by_damage(partial(drawn, "tampa"), "central", "coalition")


def _by_damage(case: Callable[[int], tuple[City, Damage]], *methods: str) -> Iterator[Row]:
    for percent, method in product(PERCENTS, methods):
        yield {"Damage": f"{percent}%"} | followed(case(percent), Settings(method=method))


def baselines() -> Iterator[Row]:
    for percent in PERCENTS:
        methods = ("central", "coalition", "independent", "betweenness", "random")
        plans = {
            name: make_plan(*listed("tampa-4k", percent), Settings(method=name, time_limit=3))
            for name in methods
        }
        yield {"Damage": f"{percent}%"} | {f"`{name}`": f"{plan.lost:.2f}" for name, plan in plans.items()}


def access() -> Iterator[Row]:
    for method in ("central", "coalition"):
        choices = [Settings(method=method, access=rule, time_limit=0) for rule in (False, True)]
        plans = [[make_plan(*listed("tampa-4k", 15), settings) for _ in range(3)] for settings in choices]
        without, with_it = (median(plan.seconds for plan in own) for own in plans)
        yield {
            "Method": method,
            "Lost without": f"{plans[0][0].lost:.2f}",
            "Lost with": f"{plans[1][0].lost:.2f}",
            "Time with, over without": f"{with_it / without:.2f}",
        }


def large() -> Iterator[Row]:
    for method in ("central", "coalition"):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            yield fresh.submit(_large, method).result()


def _large(method: str) -> Row:
    row = followed(listed("tampa-22k", 10), Settings(method=method, crews=30, time_limit=120))
    return row | {"Memory, GB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}"}


PARTS = {part.__name__: part for part in (small, town, streets, seeds, tampa, large, baselines, access)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for name in parser.parse_args().parts or PARTS:
        if name not in PARTS:
            parser.error(f"there is no part {name}")
        if name == "tampa" or BENCH.is_dir():
            print_table(name, PARTS[name]())
        else:
            print(f"Skipped {name}: MENDMAP_TEST_DATA is not set.")


if __name__ == "__main__":
    main()
