"""Build, plan and check other people's networks: python -m benchmarks.networks [NAME ...]

The files and the outside checker are read from the folder in MENDMAP_TEST_DATA.
"""

import argparse
import os
import runpy
import sys
import tempfile
import time
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

from core.base.settings import Settings
from core.city.folder import write_city
from core.city.inspection import Inspection
from core.planner import make_plan, random_damage
from core.readers.build import build_city
from core.readers.load import load_city
from core.readers.recipe import Facilities, File, Recipe
from core.saved.folder import write_plan

SETTINGS = Settings(disruption=5, seed=1, time_limit=0, horizon=4)


class Outcome(NamedTuple):
    built: Inspection
    repairs: int
    faults: list[str]
    build_seconds: float
    plan_seconds: float


def recipes(data: Path) -> dict[str, Recipe]:
    shipped, tampa = Path(str(distribution("wntr").locate_file("wntr/library/networks"))), data / "tampa"
    models = [shipped / f"{name}.inp" for name in ("Net1", "Net2", "Net3", "Net6", "ky4", "ky10")]
    models += [data / "epanet" / f"{name}.inp" for name in ("9_Iglesias-Rey", "BIN", "GWSL_4", "L-TOWN")]
    systems = {"ky4": "EPSG:3089", "ky10": "EPSG:3089"}
    found = {path.stem: Recipe(water=File(path), water_crs=systems.get(path.stem)) for path in models}
    return found | {
        "West-Oakland": Recipe(roads=File(data / "osm" / "West-Oakland.osm.bz2")),
        "nyc_graph": Recipe(roads=File(data / "osm" / "nyc_graph.graphml")),
        "Alameda": Recipe(
            roads=File(data / "alameda" / "ProcessedRoadNetworkRoads.geojson"),
            water=File(data / "alameda" / "waterNetwork.inp"),
        ),
        "evacuation-routes": Recipe(roads=File(tampa / "evacuation-routes.geojson"), synthetic_water=False),
        "Tampa": Recipe(
            roads=File(tampa / "streets.geojson"),
            population=File(tampa / "block-groups.geojson"),
            facilities=tuple(
                Facilities(File(tampa / f"{kind}.geojson")) for kind in ("hospitals", "fire-stations")
            ),
        ),
    }


def trial(recipe: Recipe, check: Any, folder: Path) -> Outcome:
    """Plan the city as it was written, and hand both folders to `check`."""
    began = time.perf_counter()
    built = build_city(recipe)
    write_city(built.city, folder / "city")
    written = time.perf_counter()
    city = load_city(folder / "city")
    plan = make_plan(city, random_damage(city, SETTINGS), SETTINGS)
    write_plan(plan, folder / "plan")
    planned = time.perf_counter()
    faults, _ = check(folder / "city", folder / "plan")
    return Outcome(built, len(plan.damage), faults, written - began, planned - written)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the networks to try (default: all)")
    names = parser.parse_args().names
    if not os.environ.get("MENDMAP_TEST_DATA"):
        parser.error("MENDMAP_TEST_DATA is not set.")
    shared = Path(os.environ["MENDMAP_TEST_DATA"])
    check, known = runpy.run_path(str(shared / "tools" / "check_plan.py"))["check"], recipes(shared / "data")
    if unknown := set(names) - set(known):
        parser.error(f"There is no network {min(unknown)}. Choose from {', '.join(known)}.")
    print("| Network | Layers | Nodes | Links | Met undamaged | Repairs | Faults | Build (s) | Plan (s) |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    faults = []
    for name in names or known:
        with tempfile.TemporaryDirectory() as folder:
            outcome = trial(known[name], check, Path(folder))
        city = outcome.built.city
        layers = ", ".join(
            f"synthetic {layer}" if layer in city.synthetic else layer for layer in city.layers
        )
        print(
            f"| {name} | {layers} | {len(city.nodes):,} | {len(city.links):,} | "
            f"{outcome.built.layers['met'].min():.1%} | {outcome.repairs:,} | {len(outcome.faults)} | "
            f"{outcome.build_seconds:.1f} | {outcome.plan_seconds:.1f} |",
            flush=True,
        )
        faults += [f"{name}: {fault}" for fault in outcome.faults]
    print(*faults, sep="\n", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
