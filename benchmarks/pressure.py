"""Planning by pressure: python -m benchmarks.pressure [first] [battle] [tampa] [quakes] [net6] [states]

All but `net6` and `states` need the contest and the checkers in the folder that MENDMAP_TEST_DATA names. The
checkers use owa-epanet, which cannot be installed beside epanet-plus: give its folder as --checker-site.
"""

import argparse
import ast
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.hydraulics import load
from benchmarks.quakes import SCORES, quake, rule_of_thumb, scores_by_the_hour
from benchmarks.tables import Row, print_table
from core.base.settings import AIMS, Settings
from core.city.folder import write_city
from core.city.model import City
from core.damage.leaks import diameter_mm, isolate_hours, leak_coefficient
from core.damage.lists import read_damage
from core.damage.model import Damage
from core.operations.plan import OperationsPlan
from core.planner import make_plan, random_damage
from core.readers.build import build_city
from core.readers.recipe import File, Recipe
from core.report.tasks import task_table
from core.saved.folder import write_plan
from core.schedule.model.plan import Plan
from core.service.damaged import DamagedModel
from core.service.kernels.recovery import UNDELIVERED
from core.service.kernels.simd import LANES
from core.service.quick import QuickRuns, clock_of
from core.service.reduced import ReducedModel

THREE_CREWS = Settings(model="operations", method="central", crews=3, driving=False, horizon_hours=168)
BATTLE = replace(
    THREE_CREWS, required_m=20, critical=("water:43816", "water:32955"), fire=("water:21643", "water:54531")
)
# By damage and seed: the first plans of release 64e73c7. Days below 20 psi, undelivered, and of road service lost.
RELEASE = {(10, 1): (3.73, 1.70, 0.465), (12, 3): (4.41, 2.36, 0.236), (15, 7): (6.98, 5.48, 1.092)}
SEEDS = (101, 102, 103)
STATES, REPEATS = 32, 10


def shared(name: str) -> Path:
    if not (folder := os.environ.get("MENDMAP_TEST_DATA")):
        sys.exit("Set MENDMAP_TEST_DATA to the folder that holds bench/battle and tools.")
    return Path(folder) / name


@cache
def battle_city() -> City:
    water, valves = (File(shared(f"bench/battle/{name}")) for name in ("model.inp", "valves.csv"))
    return build_city(Recipe(water=water, valves=valves)).city


def checker(options: argparse.Namespace, name: str, *arguments: object) -> str:
    command = [sys.executable, str(shared(f"tools/{name}.py")), *map(str, arguments)]
    site = {"PYTHONPATH": options.checker_site} if options.checker_site else {}
    done = subprocess.run(command, env=os.environ | site, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(done.stderr)
    return done.stdout.splitlines()[-1]


def checked(options: argparse.Namespace, tasks: pd.DataFrame, damage: pd.DataFrame) -> Row:
    """Return the outside checker's six scores, and its count of faults."""
    with tempfile.TemporaryDirectory() as folder:
        tasks.to_csv(f"{folder}/tasks.csv", index=False)
        damage.to_csv(f"{folder}/damage.csv", index=False)
        faults, scores = checker(
            options, "check_battle", f"{folder}/tasks.csv", f"{folder}/damage.csv"
        ).split("; ")
    return dict(zip(SCORES, ast.literal_eval(scores).values(), strict=True)) | {"Faults": faults.split()[0]}


def tasks_of(plan: Plan) -> pd.DataFrame:
    assert isinstance(plan, OperationsPlan)
    return task_table(plan)


def listed(city: City, damage: Damage) -> pd.DataFrame:
    rows = [
        (
            each.id, each.details.failure, diameter_mm(city, each), each.details.hours,
            isolate_hours(city, each), leak_coefficient(city, each),
        )
        for each in damage
    ]  # fmt: skip
    return pd.DataFrame(
        rows, columns=["id", "failure", "diameter_mm", "hours", "isolate_hours", "leak_coefficient"]
    )


def first(_: argparse.Namespace) -> Iterator[Row]:
    """Yield the seconds to each stage of the battle's plan with no time limit, from a city that is loaded."""
    city, shown = battle_city(), list[Plan]()
    damage = read_damage(city, shared("bench/battle/damage.csv"))
    plan = make_plan(city, damage, replace(BATTLE, time_limit=0), on_plan=shown.append)
    for stage, each in (("By flow", shown[0]), ("By pressure", shown[1]), ("Judged in EPANET", plan)):
        yield {"First plan": stage, "Seconds": f"{each.seconds:.1f}"}


def battle(options: argparse.Namespace) -> Iterator[Row]:
    city = battle_city()
    damage = read_damage(city, shared("bench/battle/damage.csv"))
    table, entrant = (
        listed(city, damage),
        pd.read_csv(shared("bench/battle/entrant-tasks.csv"), dtype={"id": str}),
    )
    yield {"Schedule": "The entrant"} | checked(options, entrant, table)
    yield {"Schedule": "Rule of thumb"} | checked(
        options, tasks_of(rule_of_thumb(city, damage, BATTLE)), table
    )
    for aim in options.aims:
        limit = options.time_limit if options.time_limit is not None else 120
        plan = make_plan(city, damage, replace(BATTLE, aim=aim, time_limit=limit))
        yield {"Schedule": f"Mendmap, {aim}, {plan.seconds:.0f} s"} | checked(options, tasks_of(plan), table)


def quakes(options: argparse.Namespace) -> Iterator[Row]:
    city, limit = battle_city(), options.time_limit if options.time_limit is not None else 30
    for seed in options.seeds:
        damage = quake(city, seed)
        for name, plan in (
            ("Rule of thumb", rule_of_thumb(city, damage, BATTLE)),
            ("Mendmap", make_plan(city, damage, replace(BATTLE, time_limit=limit))),
        ):
            yield {"Seed": seed, "Schedule": name} | checked(options, tasks_of(plan), listed(city, damage))


def net6(options: argparse.Namespace) -> Iterator[Row]:
    city, limit = load("Net6"), options.time_limit if options.time_limit is not None else 30
    largest = tuple(map(city.label, city.nodes["demand"].to_numpy().argsort()[-4:]))
    settings = replace(THREE_CREWS, time_limit=limit, critical=largest[:2], fire=largest[2:])
    for seed in options.seeds:
        damage = quake(city, seed)
        for name, plan in (
            ("Rule of thumb", rule_of_thumb(city, damage, settings)),
            ("Mendmap", make_plan(city, damage, settings)),
        ):
            yield {"Seed": seed, "Schedule": name} | scores_by_the_hour(plan)


def tampa(options: argparse.Namespace) -> Iterator[Row]:
    city, ratios = load("tampa"), []
    limit, names = (
        options.time_limit if options.time_limit is not None else 30,
        ("Below 20 psi", "Undelivered", "Road loss"),
    )
    for (disruption, seed), before in RELEASE.items():
        settings = Settings(
            model="operations", driving=False, disruption=disruption, seed=seed, time_limit=limit
        )
        damage = tuple(repair.with_details(hours=None) for repair in random_damage(city, settings))
        plan = make_plan(city, damage, settings)
        with tempfile.TemporaryDirectory() as folder:
            write_city(city, f"{folder}/city")
            write_plan(plan, f"{folder}/plan")
            said = checker(options, "check_pressure", f"{folder}/city", f"{folder}/plan")
        undelivered, low = map(float, re.findall(r"\d+\.\d+", said))
        share = plan.service.share[:, city.layers.index("road")]
        days = (
            low,
            undelivered,
            float((share[-1] - share[1 : settings.horizon + 1]).sum()) * settings.period_hours / 24,
        )
        ratios.append(np.divide(days, before))
        cells = (f"{now:.3f} ({ratio:.2f})" for now, ratio in zip(days, ratios[-1], strict=True))
        yield {
            "Damage, seed": f"{disruption}%, {seed}",
            **dict(zip(names, cells, strict=True)),
            "Seconds": f"{plan.seconds:.0f}",
        }
    means = (f"{ratio:.2f}" for ratio in np.mean(ratios, axis=0))
    yield {"Damage, seed": "Mean ratio", **dict(zip(names, means, strict=True)), "Seconds": ""}


def states(_: argparse.Namespace) -> Iterator[Row]:
    """Yield how fast unrelated states of repair are solved, and how far the shares of demand met differ."""
    cities = {"tampa": load("tampa")} | (
        {"battle": battle_city()} if os.environ.get("MENDMAP_TEST_DATA") else {}
    )
    for name, city in cities.items():
        damage = tuple(each.with_details(failure="closed") for each in quake(city, 1, repairs=300))
        done = np.random.default_rng(0).random((STATES, len(damage))) < np.linspace(0.1, 0.9, STATES)[:, None]
        model = DamagedModel(city, damage)
        runs = QuickRuns(reduced := ReducedModel(model))
        runs.set_schedules(np.zeros((LANES, len(damage))), np.full((LANES, len(damage)), np.inf))
        runs.settle(clock := clock_of(reduced, np.array([0, 0.01]), 1))
        intact, began, ours = runs.saved(), time.perf_counter(), []
        for finish in np.tile(np.where(done, 0, np.inf), (REPEATS, 1)).reshape(-1, LANES, len(damage)):
            runs.restore(intact)
            runs.set_schedules(finish, finish + np.inf)
            runs.advance(clock, 0, 1)
            ours += (runs.harm[:, UNDELIVERED] / 0.01).tolist()
        rate = len(ours) / (time.perf_counter() - began)
        theirs, their_rate = by_wntr(model, [[damage[at].id for at in np.flatnonzero(~row)] for row in done])
        yield {
            "City": name,
            "Quick solver, a second": f"{rate:,.0f}",
            "WNTR, a second": f"{their_rate:.1f}",
            "Times as many": f"{rate / their_rate:,.0f}",
            "Mean difference, of demand": f"{np.abs(np.subtract(ours[:STATES], theirs)).mean():.2%}",
        }


def by_wntr(model: DamagedModel, closed: list[list[str]]) -> tuple[list[float], float]:
    """Return the share of demand that is missed with each list of pipes closed, and the solves a second."""
    import wntr

    network, missed = model.network, []
    wanted = network.demand_at(np.zeros(1, np.int64))[0, model.customers]
    names = [network.nodes[node].fields[0] for node in model.customers]
    with tempfile.TemporaryDirectory() as folder:
        Path(f"{folder}/water.inp").write_text(model.city.epanet, encoding="utf-8")
        theirs = wntr.network.WaterNetworkModel(f"{folder}/water.inp")
        theirs.options.time.duration, hydraulic = 0, theirs.options.hydraulic
        hydraulic.demand_model, hydraulic.required_pressure = "PDD", model.rule.required_m
        began = time.perf_counter()
        for pipes in closed:
            usual = {pipe: theirs.get_link(pipe).initial_status for pipe in pipes}
            for pipe in pipes:
                theirs.get_link(pipe).initial_status = wntr.network.LinkStatus.Closed
            got = wntr.sim.EpanetSimulator(theirs).run_sim(f"{folder}/run").node["demand"].iloc[0][names]
            missed.append(
                float((wanted - (got * 86_400).clip(0, wanted)).sum() / network.demand.clip(min=0).sum())
            )
            for pipe, status in usual.items():
                theirs.get_link(pipe).initial_status = status
        return missed, len(closed) / (time.perf_counter() - began)


PARTS = {part.__name__: part for part in (first, battle, tampa, quakes, net6, states)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--checker-site", metavar="DIR", help="where owa-epanet is installed")
    parser.add_argument(
        "--time-limit", type=float, help="in place of 120 s for the battle, and 30 s elsewhere"
    )
    parser.add_argument("--aims", nargs="+", choices=AIMS, default=["balanced"], help="for the battle")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS, help="of the quakes")
    options = parser.parse_args()
    for name in options.parts or PARTS:
        print_table(name, PARTS[name](options))


if __name__ == "__main__":
    main()
