"""A plan's exports: CSV, an Excel workbook and GeoJSON."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import shapely

from ..base.clock import after_hours
from ..formats.spreadsheets import excel_bytes, excel_csv
from ..operations.plan import OperationsPlan
from ..operations.roster_file import ROSTER_SHEET, roster_table
from ..report import flow_figures, people
from ..report.assess import outcome_of
from ..report.driving import crew_jobs, crew_table, legs
from ..report.explain import wait_texts
from ..report.outcome import Outcome
from ..report.places import repair_shapes
from ..report.tables import schedule_table
from ..report.tasks import check_start, task_table
from ..schedule.model.plan import Plan

FORMAT = 1  # of summary.json and the GeoJSON
SCHEDULE_SHEET = "Schedule"
HOW_TO_EDIT = "To try another schedule, change crew, {} or start_time on the Schedule sheet, and score it."
FLOW_COLUMNS = (
    "The Service sheet, and the columns people_without, person_days_lost, days_to_90 and <layer>_days of "
    "Districts and Facilities, are the flow model's: it sees no pressure, and counts congestion as lost access."
)
OPERATIONS_TIMES = (
    "Operations model: start_hour and finish_hour count hours from the event. Work stops between shifts."
)
FACILITY_DAYS = ("no_water_days", "low_pressure_days", "cut_off_days")  # in every plan; blank if not known
FOREMAN_FIRST = ["crew", "place", "start_time", "finish_time"]


def field_schedule(plan: Plan, start: datetime | None = None) -> pd.DataFrame:
    """Return the schedule table, with the drive to each repair (km) and what it waits for."""
    if isinstance(plan, OperationsPlan):
        check_start(plan, start)
    table = schedule_table(plan, start)
    return table.assign(drive_km=legs(plan)["km"].round(2), waits_for=wait_texts(plan)).loc[table.index]


def schedule_csv(plan: Plan, start: datetime | None = None) -> bytes:
    return excel_csv(field_schedule(plan, start))


def tasks_csv(plan: OperationsPlan, start: datetime | None = None) -> bytes:
    check_start(plan, start)
    return excel_csv(task_table(plan, start))


def districts(plan: Plan, outcome: Outcome) -> pd.DataFrame:
    """Return a row for each district and layer: the flow model's columns, then the outcome's."""
    table = flow_figures.district_table(plan)
    return table.join(people.district_columns(outcome, table))


def facilities(plan: Plan, outcome: Outcome) -> pd.DataFrame:
    """Return a row for each facility: where it is, the flow model's columns, then the outcome's."""
    table, by_flow = people.facility_table(outcome), flow_figures.facility_days(plan)
    place = list(table.loc[:, :"lat"])
    days = list(dict.fromkeys([*FACILITY_DAYS, *table.columns.drop(place)]))
    return pd.concat([table[place], by_flow, table.reindex(columns=days)], axis=1)


def workbook(plan: Plan, start: datetime | None = None, outcome: Outcome | None = None) -> bytes:
    """Return an .xlsx file with the schedule, the results, and a sheet for each crew."""
    schedule, outcome = _schedule_sheet(plan, start), outcome or outcome_of(plan)
    column = "start_hour" if plan.settings.operational else "start"
    about = [*_about(plan, outcome, start), FLOW_COLUMNS, HOW_TO_EDIT.format(column)]
    states = [
        {"state": each.title} | people.figures_of(outcome, found)
        for each, found in outcome.recoveries.items()
    ]
    sheets = {
        SCHEDULE_SHEET: schedule,
        "About": pd.DataFrame({f"Repair plan for {plan.city.name}": about}),
        "Outcome": pd.DataFrame(states),
        "Hour by hour": people.hourly_table(outcome, changes_only=True),
        "Crews": crew_table(plan),
        "Service": flow_figures.service_table(plan, to_the_end=True),
        "Districts": districts(plan, outcome),
    }
    if len(table := facilities(plan, outcome)):
        sheets["Facilities"] = table
    if isinstance(plan, OperationsPlan):
        sheets[ROSTER_SHEET] = roster_table(plan.roster)
    for_crews = schedule[[*FOREMAN_FIRST, *schedule.columns.drop([*FOREMAN_FIRST, "coalition", "rank"])]]
    taken = {name.casefold() for name in sheets}
    for crew in crew_jobs(plan):
        sheets[f"Crew {crew}" if crew.casefold() in taken else crew] = for_crews[for_crews["crew"] == crew]
    return excel_bytes(sheets)


def _schedule_sheet(plan: Plan, start: datetime | None) -> pd.DataFrame:
    """Return a row for each repair, or for each task of an operations plan, with real dates if there are any."""
    schedule = field_schedule(plan, start)
    hours = {"start": plan.start_hours[schedule.index], "finish": plan.finish_hours[schedule.index]}
    if isinstance(plan, OperationsPlan):
        more = schedule.loc[
            [task.repair for task in plan.tasks], ["coalition", "rank", "district", "waits_for"]
        ]
        schedule = task_table(plan, start).join(more.reset_index(drop=True))
        times = np.array([(task.drive.depart_hour, task.start_hour, task.finish_hour) for task in plan.tasks])
        hours = dict(zip(("depart", "start", "finish"), times.reshape(-1, 3).T, strict=True))
    if start is not None:
        for name, column in hours.items():
            schedule[f"{name}_time"] = [after_hours(at, start) for at in column.tolist()]
    return schedule


def geojson(plan: Plan, start: datetime | None = None, outcome: Outcome | None = None) -> bytes:
    """Return a line for each broken link and a point for each broken node, with its schedule row."""
    schedule = field_schedule(plan, start)
    shapes = shapely.to_geojson(repair_shapes(plan.city, plan.damage))
    rows = json.loads(schedule.to_json(orient="records"))
    features = [
        # GDAL takes a property named id for the feature's own unless the feature has one.
        {"type": "Feature", "id": number, "geometry": json.loads(shapes[repair]), "properties": row}
        for number, (repair, row) in enumerate(zip(schedule.index, rows, strict=True), start=1)
    ]
    about = {
        "format": FORMAT,
        "placed": plan.city.placed,
        "about": _about(plan, outcome or outcome_of(plan), start),
    }
    collection = {"type": "FeatureCollection", "name": "repairs", "mendmap": about, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()


def _about(plan: Plan, outcome: Outcome, start: datetime | None) -> list[str]:
    city, settings = plan.city, plan.settings
    lines = [
        *people.headlines(plan, outcome, start),
        *plan.notes,
        f"Method: {settings.method}. start and finish count periods of {settings.period_hours:g} hours.",
        OPERATIONS_TIMES if settings.operational else "",
        city.about,
        f"Synthetic, not real: {', '.join(city.synthetic)}." if city.synthetic else "",
        "" if city.placed else "lon and lat are a drawing's coordinates, not places on the Earth.",
        *city.sources,
    ]
    return [line for line in lines if line]
