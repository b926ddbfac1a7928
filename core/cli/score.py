"""`mendmap score`: check an edited schedule against the rules, and score it."""

import argparse
from typing import Any

from .inputs import input_files


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "score",
        help="check and score an edited schedule",
        description="Replay a schedule under a plan's rules, and compare it with the plan. "
        "If it breaks a rule, each fault is listed and the exit status is 2.",
    )
    parser.add_argument("plan", metavar="PLAN", help="a plan folder or a .mendmap file")
    parser.add_argument("schedule", metavar="FILE", help="its schedule or tasks, edited: .xlsx or .csv")
    parser.add_argument("--out", metavar="DIR", help="write the edited schedule as a plan folder")
    parser.add_argument("--ignore-ranks", action="store_true", help="let it break the coalitions' ranks")
    parser.add_argument(
        "--retime",
        action="store_true",
        help="operations: keep only the crews and the order, and start each task as soon as it can",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..field.changes import change_table
    from ..field.edited import score_edited, verdict
    from ..saved.folder import PLAN_FOLDER, write_plan
    from ..saved.scenario import read_scenario

    inputs = input_files(options)
    if options.out:
        PLAN_FOLDER.check(options.out, inputs)
    scenario = read_scenario(options.plan)
    plan = score_edited(
        scenario.plan,
        options.schedule,
        event=scenario.start,
        ranks=not options.ignore_ranks,
        retime=options.retime,
    )
    if options.out:
        write_plan(plan, options.out, scenario.start, change_table(scenario.plan, plan), inputs)
    print("The schedule keeps every rule.", *verdict(scenario.plan, plan), sep="\n")
