"""A plan's exports: CSV, an Excel workbook and GeoJSON."""

import json
from datetime import datetime

import pandas as pd
import shapely

from ..base.clock import after_hours
from ..formats.spreadsheets import excel_bytes, excel_csv
from ..report import flow_figures, people
from ..report.assess import outcome_of
from ..report.driving import crew_jobs, crew_table, legs
from ..report.explain import wait_texts
from ..report.outcome import Outcome
from ..report.places import repair_shapes
from ..report.tables import schedule_table
from ..schedule.model.plan import Plan

FORMAT = 1  # of summary.json and the GeoJSON
SCHEDULE_SHEET = "Schedule"
HOW_TO_EDIT = "To try another schedule, change crew, start or start_time on the Schedule sheet, and score it."
FLOW_COLUMNS = (
    "The Service sheet, and the columns people_without, person_days_lost, days_to_90 and <layer>_days of "
    "Districts and Facilities, are the flow model's: it sees no pressure, and counts congestion as lost access."
)
FACILITY_DAYS = ("no_water_days", "low_pressure_days", "cut_off_days")  # in every plan; blank if not known
FOREMAN_FIRST = ["crew", "place", "start_time", "finish_time"]


def field_schedule(plan: Plan, start: datetime | None = None) -> pd.DataFrame:
    """Return the schedule table, with the drive to each repair (km) and what it waits for."""
    table = schedule_table(plan, start)
    return table.assign(drive_km=legs(plan)["km"].round(2), waits_for=wait_texts(plan)).loc[table.index]


def schedule_csv(plan: Plan, start: datetime | None = None) -> bytes:
    return excel_csv(field_schedule(plan, start))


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
    schedule, outcome = field_schedule(plan, start), outcome or outcome_of(plan)
    if start is not None:
        for column, hours in (("start", plan.start_hours), ("finish", plan.finish_hours)):
            schedule[f"{column}_time"] = [after_hours(at, start) for at in hours[schedule.index].tolist()]
    about = [*_about(plan, outcome, start), FLOW_COLUMNS, HOW_TO_EDIT]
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
    for_crews = schedule[[*FOREMAN_FIRST, *schedule.columns.drop([*FOREMAN_FIRST, "coalition", "rank"])]]
    return excel_bytes(sheets | {crew: for_crews.loc[jobs] for crew, jobs in crew_jobs(plan).items()})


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
        city.about,
        f"Synthetic, not real: {', '.join(city.synthetic)}." if city.synthetic else "",
        "" if city.placed else "lon and lat are a drawing's coordinates, not places on the Earth.",
        *city.sources,
    ]
    return [line for line in lines if line]
