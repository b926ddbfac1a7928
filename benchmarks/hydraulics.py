"""How much more water the flow model promises than EPANET delivers: python -m benchmarks.hydraulics"""

import argparse
from importlib.resources import files

import numpy as np

from core.city.model import City
from core.planner import make_plan, random_damage
from core.readers.epanet import read_epanet
from core.readers.load import load_city
from core.report.hydraulics import check_hydraulics
from core.settings import Settings

COLUMNS = (
    "Network",
    "Broken",
    "Flow model",
    "EPANET",
    "Mean excess",
    "Mean absolute difference",
    "Largest excess",
    "Unconverged replays",
)


def load(name: str) -> City:
    if name == "tampa":
        return load_city(name)
    return read_epanet(
        name if name.endswith(".inp") else str(files("wntr") / f"library/networks/{name}.inp")
    )[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "networks", nargs="*", default=["tampa", "ky4", "Net6"], help="or paths of .inp files"
    )
    parser.add_argument("--disruption", type=float, nargs="+", default=[5, 15])
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    for name in options.networks:
        city = load(name)
        for disruption in options.disruption:
            checks = []
            for seed in range(1, options.seeds + 1):
                settings = Settings(disruption=disruption, seed=seed, time_limit=0)
                checks.append(check_hydraulics(make_plan(city, random_damage(city, settings), settings)))
            points = 100 * np.array([check.difference for check in checks])
            cells = [
                name,
                f"{disruption:g}%",
                f"{np.mean([check.promised[1:] for check in checks]):.1%}",
                f"{np.mean([check.share[1:] for check in checks]):.1%}",
                *(f"{value:.1f}" for value in (points.mean(), np.abs(points).mean(), points.max())),
                f"{sum(bool(check.notes) for check in checks)} of {len(checks)}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
