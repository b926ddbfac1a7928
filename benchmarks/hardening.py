"""Whether hardening by Shapley share saves more than by betweenness: python -m benchmarks.hardening

Links are ranked on one set of storms. Each choice is then tried on fresh storms: a hardened link is taken out
of the damage, and the city is planned again.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context

import numpy as np

from core.base.cores import usable_cores
from core.base.settings import Settings
from core.city.betweenness import link_betweenness
from core.city.flows import supply_betweenness
from core.city.model import City
from core.damage.model import row_of
from core.planner import make_plan
from core.readers.load import load_city
from core.sweep.answers import half_interval
from core.sweep.design import Sweep
from core.sweep.hardening import hardening_table
from core.sweep.journal import Journal
from core.sweep.local import local_workers
from core.sweep.results import read_results
from core.sweep.run_result import storm_damage
from core.sweep.workers import run_sweep

OURS = "Shapley share"
load_once = cache(load_city)


def choices(city: City, sweep: Sweep, count: int) -> dict[str, set[int]]:
    with tempfile.TemporaryDirectory() as folder:
        journal = Journal(folder, city, sweep)
        run_sweep(journal, local_workers)
        table = hardening_table(read_results(journal))
    scores = {layer: link_betweenness(city, layer) for layer in city.layers}
    ranked = {OURS: table.index[table["type"] == "link"].to_numpy()}
    ranked["Betweenness, any layer"] = np.argsort(-sum(scores.values(), np.zeros(1)), kind="stable")
    ranked |= {f"Betweenness, {layer} only": np.argsort(-own, kind="stable") for layer, own in scores.items()}
    ranked["Betweenness, sources to customers"] = np.argsort(-supply_betweenness(city), kind="stable")
    return {name: set(links[:count].tolist()) for name, links in ranked.items()}


def losses(source: str, sweep: Sweep, hardened: list[set[int]], seed: int) -> list[float]:
    city, settings = load_once(source), replace(sweep.settings, seed=seed)
    damage = storm_damage(city, sweep, sweep.disruptions[0], seed)
    left = [
        tuple(repair for repair in damage if repair.type != "link" or row_of(city, repair) not in links)
        for links in hardened
    ]
    lost = {each: make_plan(city, each, settings, by_pressure=False).lost for each in set(left)}
    return [lost[each] for each in left]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", nargs="?", default="tampa")
    parser.add_argument("--disruption", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=100, help="storms to rank the links on")
    parser.add_argument("--fresh", type=int, default=40, help="further storms to try each choice on")
    parser.add_argument("--top", type=int, default=20)
    options = parser.parse_args()
    city = load_city(options.city)
    sweep = Sweep(settings=Settings(time_limit=0, disruption=options.disruption), seeds=options.seeds)
    chosen = choices(city, sweep, options.top)
    first = sweep.settings.seed + options.seeds
    seeds = range(first, first + options.fresh)
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        tried = pool.map(partial(losses, options.city, sweep, [set(), *chosen.values()]), seeds)
        before, *after = np.array(list(tried)).T
    saved = {name: 100 * (before - lost) / before.mean() for name, lost in zip(chosen, after, strict=True)}
    print(f"{city.name}: mean loss {before.mean():.3f} on seeds {seeds[0]} to {seeds[-1]}. 95% intervals.\n")
    print(f"| Top {options.top} by | Loss saved, % | Behind {OURS}, points |\n|---|---|---|")
    for name, own in saved.items():
        cells = [f"{values.mean():.1f} ± {half_interval(values):.1f}" for values in (own, saved[OURS] - own)]
        print(f"| {name} | {cells[0]} | {'' if name == OURS else cells[1]} |")


if __name__ == "__main__":
    main()
