"""A plan's results as tables for people to read, with headings in words."""

from datetime import datetime

import numpy as np
import pandas as pd

from ...schedule.model.plan import Plan
from ..outcome import Condition, Outcome
from ..people import district_recoveries, facility_table
from ..tables import schedule_table

SCHEDULE_HEADINGS = {
    "crew": "Crew",
    "place": "Place",
    "district": "District",
    "start_time": "Starts",
    "finish_time": "Ends",
    "repair": "Repair",
    "coalition": "Coalition",
    "rank": "Rank",
}


def schedule_sheet(plan: Plan, start: datetime | None) -> pd.DataFrame:
    """Return the schedule by start and crew, indexed by each repair's place in `plan.damage`."""
    table = schedule_table(plan, start)
    table["repair"] = [str(plan.damage[repair]) for repair in table.index]
    return table[list(SCHEDULE_HEADINGS)].rename(columns=SCHEDULE_HEADINGS)


def district_sheet(outcome: Outcome, condition: Condition) -> pd.DataFrame:
    """Return the districts in which anyone is in a condition, the hardest hit first. Blank is not yet back."""
    table = district_recoveries(outcome)[condition]
    table = table[table["last_back"] > 0]
    days = (table[["most_back", "last_back"]] / 24).replace(np.inf, np.nan).round(1)
    times = {"Days to 90% back": days["most_back"], "Days to all back": days["last_back"]}
    if outcome.people_known:
        people = table[["amount", "at_worst", "days"]].round()
        columns = {
            "People": people["amount"],
            "At worst": people["at_worst"],
            **times,
            "Person-days": people["days"],
        }
    else:
        columns = {"At worst, % of its demand": (100 * table["at_worst"] / table["amount"]).round(1), **times}
    return pd.DataFrame(columns).rename_axis("District").reset_index()


def facility_sheet(outcome: Outcome) -> pd.DataFrame:
    """Return each facility's days in each condition, the worst off first."""
    days = {f"{condition.key}_days": condition.title for condition in outcome.recoveries}
    headings = {"facility": "Facility", "kind": "Kind", **days}
    table = facility_table(outcome).sort_values(list(days), ascending=False).round(2)
    table["kind"] = table["kind"].str.replace("_", " ")
    return table[list(headings)].rename(columns=headings)
