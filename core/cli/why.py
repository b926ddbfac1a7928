"""`mendmap why`: why a repair comes when it does."""

import argparse
from typing import Any


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "why",
        help="explain a repair",
        description="A repair's coalition and rank, what it waits for, and how many people it reconnects.",
    )
    parser.add_argument("plan", metavar="PLAN", help="a plan folder or a .mendmap file")
    parser.add_argument("repairs", metavar="REPAIR", nargs="+", help="an id, layer:id or layer:type:id")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..field.lookup import Finder
    from ..report.explain import why
    from ..saved.scenario import read_scenario

    scenario = read_scenario(options.plan)
    finder = Finder(scenario.plan.damage)
    repairs = [finder.named(name) for name in options.repairs]
    print(*("\n".join(why(scenario.plan, repair, scenario.start).lines) for repair in repairs), sep="\n\n")
