"""`mendmap compare`: who gains and who pays between two plans."""

import argparse
from typing import Any

from ..base.files import Output, by_first_line
from .inputs import input_files

HEADERS = {
    "facility-changes.csv": "facility,node,layer,before,after,change\r\n",
    "district-changes.csv": "district,layer,before,after,change\r\n",
}
COMPARISON = Output("comparison", tuple(HEADERS), by_first_line(HEADERS))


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
    from ..formats.spreadsheets import excel_csv
    from ..report.assess import by_one_model, same_standard
    from ..report.comparison import cost_sentences, district_changes, facility_changes
    from ..saved.scenario import read_scenario

    inputs = input_files(options)
    if options.out:
        COMPARISON.check(options.out, inputs)
    old, new = (read_scenario(source).plan for source in (options.before, options.after))
    before, after = by_one_model([same_standard(old, new), new])
    lines = cost_sentences(before, after) or ["The city has no facilities and no people to compare."]
    if set(old.damage) != set(new.damage):
        lines.append("The two plans repair different damage, which accounts for some of this.")
    if old.settings.model != new.settings.model:
        lines.append("The two plans are by different models, whose crews work different hours.")
    if options.out:
        tables = facility_changes(before, after), district_changes(before, after)
        COMPARISON.write(options.out, dict(zip(HEADERS, map(excel_csv, tables), strict=True)), inputs)
    print(*lines, sep="\n")
