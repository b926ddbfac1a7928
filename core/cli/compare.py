"""`mendmap compare`: who gains and who pays between two plans."""

import argparse
from typing import Any


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "compare",
        help="show who gains and who pays between two plans",
        description="Compare two plans for one city, by facility and by district. "
        "To see what a priority costs everyone else, give the plan without it, then the plan with it.",
    )
    parser.add_argument("before", metavar="BEFORE", help="a plan folder or a .mendmap file")
    parser.add_argument("after", metavar="AFTER", help="another")
    parser.add_argument("--out", metavar="DIR", help="write facility-changes.csv and district-changes.csv")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..base.files import writing_folder
    from ..formats.spreadsheets import excel_csv
    from ..report.comparison import cost_sentences, district_changes, facility_changes
    from ..saved.scenario import read_scenario

    before, after = (read_scenario(source).plan for source in (options.before, options.after))
    lines = cost_sentences(before, after) or ["The city has no facilities and no people to compare."]
    if set(before.damage) != set(after.damage):
        lines.append("The two plans repair different damage, which accounts for some of this.")
    if options.out:
        with writing_folder(options.out) as draft:
            (draft / "facility-changes.csv").write_bytes(excel_csv(facility_changes(before, after)))
            (draft / "district-changes.csv").write_bytes(excel_csv(district_changes(before, after)))
    print(*lines, sep="\n")
