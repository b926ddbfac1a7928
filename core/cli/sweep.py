"""`mendmap sweep`: stress-test a city over many disasters."""

import argparse
import sys
import time
from functools import partial
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from ..base.pairs import parse_number, parse_pairs
from ..base.settings import DEFAULT_CREWS, METHODS, Settings
from . import hazard, priorities, roster
from .damage import add_durations, durations_from
from .inputs import input_files
from .options import add_settings, settings_from

if TYPE_CHECKING:
    from ..damage.durations import DurationRule
    from ..sweep.design import Sweep
    from ..sweep.workers import Progress, StartWorkers

LOG_SECONDS = 10.0  # between lines of progress, where they cannot overwrite each other


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "sweep",
        help="stress-test a city over many disasters",
        description="Plan every combination of the lists below for each seed. Run it again to resume.",
    )
    parser.add_argument("city", metavar="CITY", help="tampa, a city folder, or a zip of one")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    grid, usual = parser.add_argument_group("what to run"), Settings()
    grid.add_argument(
        "--seeds", type=int, default=100, metavar="N", help="how many, from --seed up (default: 100)"
    )
    for flags, name, example, words in (
        (
            ["--disruption"],
            "disruptions",
            "5,10,15",
            f"percent of links broken (default: {usual.disruption:g})",
        ),
        (
            ["--crews"],
            "crew_lists",
            "4,6,8",
            f"crews in each layer (default: {DEFAULT_CREWS}); or repeat it, each as water=6,road=4",
        ),
        (["--betweenness"], "thresholds", "0.03,0.07", f"thresholds (default: {usual.betweenness:g})"),
        (["--method", "--methods"], "methods", "coalition,central", f"any of {', '.join(METHODS)}"),
    ):
        grid.add_argument(*flags, dest=name, action="append", default=[], metavar=example, help=words)
    grid.add_argument(
        "--time-limit",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="for improving each plan (default: 0, the first plan only, so results can be repeated)",
    )
    grid.add_argument(
        "--pressure",
        action="store_true",
        help="judge the water's recovery by EPANET, which is slower (default: by the flow model)",
    )
    target = parser.add_argument_group("the target, which may change when a sweep is run again")
    for name, default, unit, words in (
        ("service", 90.0, "PERCENT", "of normal service"),
        ("days", 3.0, "DAYS", "within this long"),
        ("storms", 90.0, "PERCENT", "in this share of storms"),
    ):
        target.add_argument(
            f"--target-{name}",
            type=float,
            default=default,
            metavar=unit,
            help=f"{words} (default: {default:g})",
        )
    where = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes here (default: one for each core)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://localhost:8786"
    )
    add_durations(parser)
    roster.add_option(parser)
    hazard.add_options(parser)
    priorities.add_options(parser)
    add_settings(parser, skip=("disruption", "crews", "betweenness", "method", "time_limit", "boil_hours"))
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..readers.load import load_city
    from ..sweep.answers import Target
    from ..sweep.journal import RUNS, Journal
    from ..sweep.results import read_results
    from ..sweep.run_result import check_sweep
    from ..sweep.summary import findings, inputs_sentence, write_summary
    from ..sweep.workers import run_sweep

    target = Target(options.target_service, options.target_days, options.target_storms)
    start_workers = _start_workers(options)
    inputs, notes = input_files(options), list[str]()
    city = priorities.with_priorities(load_city(options.city, notes), options)
    settings = settings_from(options, Settings(time_limit=options.time_limit))
    settings = roster.with_roster(settings, city, options, None, notes)
    sweep = _sweep(options, settings, durations_from(city, options, notes))
    for note in notes:
        print(note, file=sys.stderr)
    check_sweep(city, sweep)
    journal, display = Journal(options.out, city, sweep, inputs), _Display()
    try:
        progress = run_sweep(journal, start_workers, display.show)
    except KeyboardInterrupt:
        print("\nStopped. Finished runs are kept: run the same command to go on.", file=sys.stderr)
        raise
    results = read_results(journal)
    write_summary(journal, results, target)
    if progress.failed:
        error = results.runs.loc[results.runs["error"] != "", "error"].iat[0]
        if results.good.empty:
            raise InputError(f"Every run failed. The first: {error}")
        print(f"Runs that failed are marked in {RUNS}, and left out below. The first: {error}")
    print(inputs_sentence(city, sweep), *findings(results, target), sep="\n")
    if "central" not in sweep.methods:
        print("For the price of decentralising, sweep with --method coalition,central.")
    print(f"The results are in {options.out}; runs.csv has a row for each run.")


def _sweep(options: argparse.Namespace, settings: Settings, durations: "tuple[DurationRule, ...]") -> "Sweep":
    from ..sweep.design import Sweep

    if not options.pressure and (options.required_psi or options.setting_required_m):
        raise InputError("A required pressure counts only with --pressure. Give both, or neither.")
    return Sweep(
        settings=settings,
        seeds=options.seeds,
        disruptions=tuple(
            parse_number(item, "--disruption", unit="%") for item in _items(options.disruptions)
        ),
        crews=tuple(crews for text in options.crew_lists for crews in _crews(text)),
        thresholds=tuple(parse_number(item, "--betweenness") for item in _items(options.thresholds)),
        methods=tuple(_items(options.methods)),
        hazard=hazard.hazard_from(options),
        durations=durations,
        pressure=options.pressure,
    )


def _start_workers(options: argparse.Namespace) -> "StartWorkers":
    if options.scheduler:
        from ..sweep.cluster import cluster_workers

        return partial(cluster_workers, address=options.scheduler)
    from ..sweep.local import local_workers

    if options.workers is not None and options.workers < 1:
        raise InputError(f"--workers is {options.workers}; it must be 1 or more.")
    return partial(local_workers, count=options.workers)


def _items(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]


def _crews(text: str) -> list[Any]:
    cure = "give counts, as 4,6,8, or one for each layer, as water=6,road=4"
    if "=" in text:
        return [parse_pairs(_items([text]), "--crews", cure)]
    return [parse_number(item, "--crews", cure) for item in _items([text])]


class _Display:
    """Progress on standard error: one line that changes in a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._shown: float | None = None

    def show(self, progress: "Progress") -> None:
        is_last = progress.done == progress.total
        if self._shown is None and progress.done:
            print(f"Resuming: {progress.done:,} runs were done before.", file=sys.stderr)
        if sys.stderr.isatty():
            print(f"\r{progress!s:<70}", end="\n" * is_last, file=sys.stderr, flush=True)
        elif self._shown is None or is_last or time.monotonic() - self._shown >= LOG_SECONDS:
            print(progress, file=sys.stderr, flush=True)
        else:
            return
        self._shown = time.monotonic()
