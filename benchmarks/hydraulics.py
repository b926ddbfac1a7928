"""How much more water the flow model promises than EPANET delivers: python -m benchmarks.hydraulics"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import numpy as np

from core.base.cores import usable_cores
from core.base.settings import Settings
from core.city.model import City
from core.planner import make_plan, random_damage
from core.readers.epanet import read_epanet
from core.readers.load import load_city
from core.report.hydraulics import check_hydraulics

COLUMNS = (
    "Network",
    "Broken",
    "Flow model",
    "EPANET",
    "Mean excess",
    "Mean absolute difference",
    "Largest excess",
    "Periods not converged",
)


def load(name: str) -> City:
    if name == "tampa":
        return load_city(name)
    shipped = files("wntr") / "library" / "networks" / f"{name}.inp"
    return read_epanet(name if name.endswith(".inp") else str(shipped))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=["tampa", "ky4", "Net6"], help="or .inp files")
    parser.add_argument("--disruption", type=float, nargs="+", default=[5, 15])
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    for name in options.networks:
        city = load(name)
        for level in options.disruption:
            storms = [Settings(disruption=level, seed=1 + at, time_limit=0) for at in range(options.seeds)]
            plans = [make_plan(city, random_damage(city, settings), settings) for settings in storms]
            with ThreadPoolExecutor(usable_cores()) as threads:
                checks = list(threads.map(check_hydraulics, plans))
            points = 100 * np.array([check.difference for check in checks])
            cells = [
                name,
                f"{level:g}%",
                f"{np.mean([check.promised[1:] for check in checks]):.1%}",
                f"{np.mean([check.share[1:] for check in checks]):.1%}",
                *(f"{value:.1f}" for value in (points.mean(), np.abs(points).mean(), points.max())),
                f"{sum(check.unconverged for check in checks)} of {sum(len(c.share) for c in checks)}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
