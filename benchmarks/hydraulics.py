"""Plans judged in EPANET: python -m benchmarks.hydraulics [ordering] [models] [speed]"""

import argparse
import os
import time
from collections.abc import Iterator
from importlib.resources import files
from itertools import product

import numpy as np

from benchmarks.tables import Row, print_table
from core.base.settings import Settings
from core.city.model import City
from core.planner import make_plan, random_damage
from core.readers.epanet import read_epanet
from core.readers.load import load_city
from core.report.hydraulics import check_hydraulics
from core.schedule.model.plan import Plan
from core.service.hydraulic import HydraulicEvaluator
from core.service.steady import SteadySolver

STEADY_SOLVES = 200


def load(name: str) -> City:
    if name == "tampa":
        return load_city(name)
    shipped = files("wntr") / "library" / "networks" / f"{name}.inp"
    return read_epanet(name if name.endswith(".inp") else str(shipped))[0]


def first_plan(city: City, disruption: float, seed: int) -> Plan:
    settings = Settings(disruption=disruption, seed=seed, time_limit=0)
    return make_plan(city, random_damage(city, settings), settings)


def cpu_seconds() -> float:
    """Return the CPU time of this process, and of those that it started and that have ended."""
    return sum(os.times()[:4])


def ordering(options: argparse.Namespace) -> Iterator[Row]:
    """Yield each plan's figures as the search left it, and after ordering by pressure."""
    for name in options.networks or ["tampa"]:
        city = load(name)
        for level, limit, seed in product(
            options.disruption or [10, 12, 15], options.time_limit, options.seeds
        ):
            settings, told = Settings(disruption=level, seed=seed, time_limit=limit), list[Plan]()
            plan = make_plan(city, random_damage(city, settings), settings, on_plan=told.append)
            horizon, end = round(plan.horizon_hours), round(max(plan.horizon_hours, plan.finish_hours.max()))
            with HydraulicEvaluator(city, plan.damage) as evaluator:
                both = [evaluator.evaluate(each.finish_hours, end) for each in (told[-1], plan)]
            figures = {
                "Undelivered, days": [f"{each.undelivered_days(horizon):.2f}" for each in both],
                "Low pressure, days": [f"{each.low_pressure_days(horizon):.2f}" for each in both],
                "Low on the last day": [f"{each.below[horizon - 24 : horizon].mean():.1%}" for each in both],
                "Low pressure to the end, days": [f"{each.low_pressure_days():.2f}" for each in both],
            }
            yield {
                "Network": name,
                "Broken": f"{level:g}%",
                "Seed": seed,
                "Time limit": f"{limit:g} s",
                "`lost`": f"{plan.lost / (told[-1].lost or 1) - 1:+.2%}",
                **{heading: " → ".join(pair) for heading, pair in figures.items()},
            }


def models(options: argparse.Namespace) -> Iterator[Row]:
    """Yield how much more water the flow model promises than EPANET delivers."""
    for name in options.networks or ["tampa", "ky4", "Net6"]:
        city = load(name)
        for level in options.disruption or [5, 15]:
            checks = [check_hydraulics(first_plan(city, level, seed)) for seed in options.seeds]
            points = 100 * np.array([check.difference for check in checks])
            periods = sum(len(check.share) for check in checks)
            yield {
                "Network": name,
                "Broken": f"{level:g}%",
                "Flow model": f"{np.mean([check.promised[1:] for check in checks]):.1%}",
                "EPANET": f"{np.mean([check.share[1:] for check in checks]):.1%}",
                "Mean excess": f"{points.mean():.1f}",
                "Mean absolute difference": f"{np.abs(points).mean():.1f}",
                "Largest excess": f"{points.max():.1f}",
                "Periods not converged": f"{sum(check.unconverged for check in checks)} of {periods}",
            }


def speed(options: argparse.Namespace) -> Iterator[Row]:
    """Yield the CPU time of a plan's whole run, and of a steady solve after one more repair."""
    for name in options.networks or ["tampa"]:
        city = load(name)
        for level in options.disruption or [10, 15]:
            plan = first_plan(city, level, options.seeds[0])
            began = cpu_seconds()
            with HydraulicEvaluator(city, plan.damage) as evaluator:
                hours = evaluator.evaluate(plan.finish_hours, round(plan.finish_hours.max()) + 72).hours
            run = cpu_seconds() - began
            with SteadySolver(city, plan.damage) as solver:
                done = np.zeros(len(plan.damage), dtype=bool)
                states = np.argsort(plan.finish, kind="stable")
                states = states[solver.closes_water[states]][:STEADY_SOLVES]
                began = time.perf_counter()
                for repair in states:
                    done[repair] = True
                    solver.solve(done)
                steady = (time.perf_counter() - began) / len(states)
            yield {
                "Network": name,
                "Broken": f"{level:g}%",
                "Days": round(hours / 24),
                "Whole run, CPU s": f"{run:.2f}",
                "Steady solve, ms": f"{1000 * steady:.1f}",
            }


def main() -> None:
    tables = {table.__name__: table for table in (ordering, models, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)} (default: all)")
    parser.add_argument("--networks", nargs="+", help="tampa, one that comes with WNTR, or .inp files")
    parser.add_argument("--disruption", type=float, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--time-limit", type=float, nargs="+", default=[0, 30], help="for ordering")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"there is no table {min(unknown)!r}")
    for name in options.tables or tables:
        print_table(name.capitalize(), tables[name](options))


if __name__ == "__main__":
    main()
