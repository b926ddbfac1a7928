"""The operations model against simple rules and the study model: python -m benchmarks.operations [PART ...]

Run it alone on the machine. All parts take about 7 minutes. `tampa` and `first` run from a plain checkout;
tampa-4k and tampa-22k are read from the folder in MENDMAP_TEST_DATA.
"""

import argparse
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from statistics import median

from benchmarks.solver import BENCH, listed, loaded
from benchmarks.tables import Row, print_table
from core import City, Plan, Settings, make_plan, random_damage
from core.damage.model import Damage
from core.operations.baselines import by_betweenness, in_order, nearest_first
from core.operations.builder import Builder
from core.operations.kernels.booking import Schedule
from core.operations.search import order_of
from core.planner import timed_problem
from core.report.driving import crew_table

Case = tuple[City, Damage]
SHIFTS = Settings(model="operations", plan_by="flow", shift="06:00-18:00")
METHODS = ("coalition", "central")


def case(name: str) -> Case:
    """Return a city with 10% of its links broken, once both models are compiled."""
    city, damage = (loaded(name), random_damage(loaded(name))) if name == "tampa" else listed(name, 10)
    make_plan(city, damage[:40], replace(SHIFTS, time_limit=0))
    return city, damage


def worked(problem: Case, settings: Settings, rule: Callable[[Builder], Schedule]) -> Plan:
    """Return the plan that the roster works by a rule, replayed and measured as any other."""
    builder = Builder(timed_problem(*problem, settings), time.monotonic())
    return builder.plan(rule(builder))


def against_rules(name: str) -> Iterator[Row]:
    problem, unranked = case(name), replace(SHIFTS, method="central")
    nearest = worked(problem, unranked, lambda builder: nearest_first(builder.scheduler))
    thumb = worked(problem, unranked, lambda builder: by_betweenness(builder.scheduler))
    for method in METHODS:
        settings, told = replace(SHIFTS, method=method), list[Plan]()
        study = make_plan(*problem, Settings(method=method), by_pressure=False)
        ordered = _in_order_of(study, settings)
        plan = make_plan(*problem, settings, on_plan=told.append)
        km = [float(crew_table(each)["drive_km"].mean()) for each in (study, plan)]
        yield {
            "Method": method,
            "First plan": f"{told[0].lost:.3f}",
            "After 30 s": f"{plan.lost:.3f}",
            "The study model's order": _beside(plan.lost, ordered.lost),
            "Betweenness": _beside(plan.lost, thumb.lost),
            "Nearest first": _beside(plan.lost, nearest.lost),
            "km a crew": f"{km[1]:.0f}",
            "The study model's km": f"{km[0]:.0f} ({km[1] / km[0] - 1:+.0%})",
            "Ended, s": f"{plan.seconds:.1f}",
        }


def _in_order_of(study: Plan, settings: Settings) -> Plan:
    problem = study.city, study.damage
    return worked(problem, settings, lambda builder: in_order(builder.scheduler, order_of(study, builder)))


def _beside(lost: float, other: float) -> str:
    return f"{other:.3f} ({lost / other - 1:+.1%})"


def tampa() -> Iterator[Row]:
    return against_rules("tampa")


def streets() -> Iterator[Row]:
    return against_rules("tampa-4k")


def first() -> Iterator[Row]:
    for name in ("tampa", "tampa-4k") if BENCH.is_dir() else ("tampa",):
        problem = case(name)
        for method in METHODS:
            both = Settings(method=method, time_limit=0), replace(SHIFTS, method=method, time_limit=0)
            times = [
                [make_plan(*problem, each, by_pressure=False).seconds for each in both] for _ in range(3)
            ]
            study, operations = map(median, zip(*times, strict=True))
            yield {
                "City": name,
                "Method": method,
                "Study model, s": f"{study:.2f}",
                "Operations model, s": f"{operations:.2f}",
                "Ratio": f"{operations / study:.2f}",
            }


def large() -> Iterator[Row]:
    for method in METHODS:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            yield fresh.submit(_large, method).result()


def _large(method: str) -> Row:
    plan = make_plan(*case("tampa-22k"), replace(SHIFTS, method=method, crews=30, time_limit=0))
    return {
        "Method": method,
        "Repairs": len(plan.damage),
        "First plan, s": f"{plan.seconds:.1f}",
        "Lost": f"{plan.lost:.3f}",
        "Memory, GB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}",
    }


PARTS = {part.__name__: part for part in (first, tampa, streets, large)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for name in parser.parse_args().parts or PARTS:
        if name not in PARTS:
            parser.error(f"there is no part {name}")
        if name in ("tampa", "first") or BENCH.is_dir():
            print_table(name, PARTS[name]())
        else:
            print(f"Skipped {name}: MENDMAP_TEST_DATA is not set.")


if __name__ == "__main__":
    main()
