"""A plan's results as tables for people to read, with headings in words."""

from datetime import datetime

import pandas as pd

from ...schedule.model.plan import Plan
from ..facilities import facility_table
from ..figures import district_table
from ..map.scene import without_words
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
DISTRICT_HEADINGS = {
    "district": "District",
    "people": "People",
    "people_without": "Cut off",
    "days_to_90": "Days to 90%",
    "person_days_lost": "Person-days lost",
}


def schedule_sheet(plan: Plan, start: datetime | None) -> pd.DataFrame:
    """Return the schedule by start and crew, indexed by each repair's place in `plan.damage`."""
    table = schedule_table(plan, start)
    table["repair"] = [str(plan.damage[repair]) for repair in table.index]
    return table[list(SCHEDULE_HEADINGS)].rename(columns=SCHEDULE_HEADINGS)


def district_sheet(plan: Plan, layer: str) -> pd.DataFrame:
    """Return a layer's districts, the hardest hit first. A city with no people has only the days."""
    table = district_table(plan)
    columns = list(DISTRICT_HEADINGS) if plan.city.people.any() else ["district", "days_to_90"]
    table = table.loc[table["layer"] == layer, columns].round({"person_days_lost": 0})
    return table.rename(columns=DISTRICT_HEADINGS)


def facility_sheet(plan: Plan) -> pd.DataFrame:
    days = {f"{layer}_days": f"Days {without_words(layer)}" for layer in plan.city.layers}
    headings = {"facility": "Facility", "kind": "Kind", **days}
    table = facility_table(plan).sort_values(list(days), ascending=False)
    table["kind"] = table["kind"].str.replace("_", " ")
    return table[list(headings)].rename(columns=headings)
