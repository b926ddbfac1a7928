"""A plan's exports: CSV, an Excel workbook and GeoJSON."""

import json
from datetime import datetime

import pandas as pd
import shapely

from ..base.clock import moment
from ..formats.spreadsheets import excel_bytes, excel_csv
from ..report.driving import crew_jobs, crew_table, legs
from ..report.explain import wait_texts
from ..report.facilities import facility_table
from ..report.figures import district_table, headlines
from ..report.places import repair_shapes
from ..report.tables import schedule_table, service_table
from ..schedule.model.plan import Plan

FORMAT = 1  # of summary.json and the GeoJSON
SCHEDULE_SHEET = "Schedule"
HOW_TO_EDIT = "To try another schedule, change crew, start or start_time on the Schedule sheet, and score it."
FOREMAN_FIRST = ["crew", "place", "start_time", "finish_time"]


def field_schedule(plan: Plan, start: datetime | None = None) -> pd.DataFrame:
    """Return the schedule table, with the drive to each repair (km) and what it waits for."""
    table = schedule_table(plan, start)
    return table.assign(drive_km=legs(plan)["km"].round(2), waits_for=wait_texts(plan)).loc[table.index]


def schedule_csv(plan: Plan, start: datetime | None = None) -> bytes:
    return excel_csv(field_schedule(plan, start))


def workbook(plan: Plan, start: datetime | None = None) -> bytes:
    """Return an .xlsx file with the schedule, the results, and a sheet for each crew."""
    schedule = field_schedule(plan, start)
    if start is not None:
        for column in ("start", "finish"):
            schedule[f"{column}_time"] = [moment(at, plan.settings, start) for at in schedule[column]]
    sheets = {
        SCHEDULE_SHEET: schedule,
        "About": pd.DataFrame({f"Repair plan for {plan.city.name}": [*_about(plan), HOW_TO_EDIT]}),
        "Crews": crew_table(plan),
        "Service": service_table(plan, to_the_end=True),
        "Districts": district_table(plan),
    }
    if len(facilities := facility_table(plan)):
        sheets["Facilities"] = facilities
    for_crews = schedule[[*FOREMAN_FIRST, *schedule.columns.drop([*FOREMAN_FIRST, "coalition", "rank"])]]
    return excel_bytes(sheets | {crew: for_crews.loc[jobs] for crew, jobs in crew_jobs(plan).items()})


def geojson(plan: Plan, start: datetime | None = None) -> bytes:
    """Return a line for each broken link and a point for each broken node, with its schedule row."""
    schedule = field_schedule(plan, start)
    shapes = shapely.to_geojson(repair_shapes(plan.city, plan.damage))
    rows = json.loads(schedule.to_json(orient="records"))
    features = [
        # GDAL takes a property named id for the feature's own unless the feature has one.
        {"type": "Feature", "id": number, "geometry": json.loads(shapes[repair]), "properties": row}
        for number, (repair, row) in enumerate(zip(schedule.index, rows, strict=True), start=1)
    ]
    about = {"format": FORMAT, "placed": plan.city.placed, "about": _about(plan)}
    collection = {"type": "FeatureCollection", "name": "repairs", "mendmap": about, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()


def _about(plan: Plan) -> list[str]:
    city, settings = plan.city, plan.settings
    lines = [
        *headlines(plan),
        *plan.notes,
        f"Method: {settings.method}. start and finish count periods of {settings.period_hours:g} hours.",
        city.about,
        f"Synthetic, not real: {', '.join(city.synthetic)}." if city.synthetic else "",
        "" if city.placed else "lon and lat are a drawing's coordinates, not places on the Earth.",
        *city.sources,
    ]
    return [line for line in lines if line]
