"""The plan folder."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import pandas as pd

from ..base.files import writing_folder
from ..formats.spreadsheets import csv_bytes
from ..report.driving import crew_table
from ..report.facilities import facility_table
from ..report.figures import district_table
from ..report.tables import coalition_table, damage_table, service_table, summary
from ..schedule.model.plan import Plan
from .exports import field_schedule, geojson, workbook
from .scenario import SCENARIO_FILE, save_scenario

IDENTIFIERS = ("layer", "id", "crew", "coalition")
OF_THE_OLD_PLAN = ("changes.csv", "hydraulics.csv", "low_pressure.csv")  # wrong for a new plan


def write_plan(
    plan: Plan, folder: str | Path, start: datetime | None = None, changes: pd.DataFrame | None = None
) -> None:
    """Write every file of the plan, or none. `start` is the calendar time of the event."""
    with writing_folder(folder, replaces=OF_THE_OLD_PLAN) as draft:
        for name, data in plan_files(plan, start, changes).items():
            (draft / name).write_bytes(data)


def plan_files(
    plan: Plan, start: datetime | None = None, changes: pd.DataFrame | None = None
) -> Mapping[str, bytes]:
    """The folder's files, by name. `changes` lists how the plan differs from an earlier one."""
    tables = {
        "damage.csv": damage_table(plan),
        "schedule.csv": field_schedule(plan, start),
        "service.csv": service_table(plan),
        "coalitions.csv": coalition_table(plan),
        "crews.csv": crew_table(plan),
        "districts.csv": district_table(plan),
        "facilities.csv": facility_table(plan),
    }
    if changes is not None:
        tables["changes.csv"] = changes
    return {name: csv_bytes(table, exact=IDENTIFIERS) for name, table in tables.items()} | {
        "summary.json": (json.dumps(summary(plan, start), indent=2, ensure_ascii=False) + "\n").encode(),
        "schedule.xlsx": workbook(plan, start),
        "schedule.geojson": geojson(plan, start),
        SCENARIO_FILE: save_scenario(plan, start),
    }
