"""`mendmap hydraulics`: check a plan in EPANET."""

import argparse
import sys
from pathlib import Path
from typing import Any


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "hydraulics",
        help="check in EPANET that a plan's water really arrives",
        description="Replay a plan in the city's EPANET model, with demand that depends on pressure. "
        "Writes hydraulics.csv and low_pressure.csv.",
    )
    parser.add_argument(
        "plan", metavar="PLAN_FOLDER", help="a folder from `mendmap plan`, or a .mendmap file"
    )
    parser.add_argument("--out", metavar="DIR", help="where to write (default: beside the plan's files)")
    pressure = parser.add_mutually_exclusive_group()
    pressure.add_argument(
        "--required-psi",
        type=float,
        metavar="PSI",
        help="the pressure for full service (default: a pressure-driven model's own, or else 20)",
    )
    pressure.add_argument("--required-m", type=float, metavar="METRES", help="the same, in metres of water")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..epanet.network import PSI_M
    from ..formats.spreadsheets import csv_bytes
    from ..report.hydraulics import check_hydraulics, curve_table, findings, low_pressure_table
    from ..saved.folder import HYDRAULICS
    from ..saved.scenario import read_scenario

    source = Path(options.plan)
    plan = read_scenario(source).plan
    folder = options.out or (source if source.is_dir() else source.parent)
    HYDRAULICS.check(folder, [source])

    def show(done: int) -> None:
        if sys.stderr.isatty():
            end = "\n" if done > plan.settings.horizon else ""
            print(f"\rPeriod {done - 1} of {plan.settings.horizon}", end=end, file=sys.stderr, flush=True)

    required_m = options.required_m if options.required_psi is None else options.required_psi * PSI_M
    check = check_hydraulics(plan, required_m, show)
    low = low_pressure_table(check)
    files = {"hydraulics.csv": csv_bytes(curve_table(check)), "low_pressure.csv": csv_bytes(low)}
    HYDRAULICS.write(folder, files, [source])
    print(*findings(check), sep="\n")
    print(f"Places ever below {check.required_m / PSI_M:.3g} psi ({check.required_m:.3g} m): {len(low):,}.")
    print(f"Wrote hydraulics.csv and low_pressure.csv to {folder}.")
