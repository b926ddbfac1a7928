"""The plan folder."""

import json
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.clock import TIME_FORMAT
from ..base.errors import InputError
from ..base.files import Inputs, Output, by_first_line
from ..formats.spreadsheets import csv_bytes
from ..formats.text import read_bytes
from ..operations.plan import OperationsPlan
from ..report.assess import flow_outcome, outcome_of
from ..report.driving import crew_table, out_of_reach
from ..report.flow_figures import days_to, person_days_lost, service_table
from ..report.outcome import Outcome
from ..report.people import hourly_table, outcome_summary
from ..report.tables import coalition_table, damage_table
from ..report.tasks import task_table
from ..schedule.model.plan import Plan
from .exports import FORMAT, districts, facilities, field_schedule, geojson, workbook
from .operations import minimised_json
from .records import settings_json
from .scenario import SCENARIO_FILE, open_scenario, save_scenario
from .unlisted import HEADERS, is_unedited

IDENTIFIERS = ("layer", "id", "crew", "coalition")


def _unedited(folder: Path, names: list[str]) -> list[str]:
    """Return those of a folder's files that are as its scenario would give them again."""
    own = by_first_line(HEADERS)(folder, names)
    with suppress(InputError):
        scenario = open_scenario(read_bytes(folder / SCENARIO_FILE))
        again = plan_files(scenario.plan, scenario.start, outcome=flow_outcome(scenario.plan))
        others = set(names) & set(again) - {SCENARIO_FILE}
        own += [name for name in others if is_unedited(name, read_bytes(folder / name), again)]
        # The dashboard's scenario files hold more than a folder's, and come without a summary.
        if "summary.json" in own and not (scenario.name or scenario.extras or scenario.durations):
            own.append(SCENARIO_FILE)
    return own


HYDRAULICS = Output("plan", ("hydraulics.csv", "low_pressure.csv"), by_first_line(HEADERS))
PLAN_FOLDER = Output(
    "plan",
    (
        "damage.csv", "schedule.csv", "service.csv", "coalitions.csv", "crews.csv", "districts.csv",
        "facilities.csv", "outcome.csv", "summary.json", "schedule.xlsx", "schedule.geojson", SCENARIO_FILE,
        "changes.csv", "tasks.csv",
        *HYDRAULICS.names,  # wrong for a new plan, so they go
    ),
    _unedited,
)  # fmt: skip


def write_plan(
    plan: Plan,
    folder: str | Path,
    start: datetime | None = None,
    changes: pd.DataFrame | None = None,
    inputs: Inputs = (),
) -> None:
    """Write every file of the plan, or none. `start` is the calendar time of the event.

    Raise `InputError` rather than replace one of the `inputs`, or a file that the user made or edited.
    """
    PLAN_FOLDER.write(folder, plan_files(plan, start, changes), inputs)


def plan_files(
    plan: Plan,
    start: datetime | None = None,
    changes: pd.DataFrame | None = None,
    outcome: Outcome | None = None,
) -> dict[str, bytes]:
    """Return the folder's files by name. `changes` lists how the plan differs from an earlier one."""
    outcome = outcome or outcome_of(plan)
    tables = {
        "damage.csv": damage_table(plan),
        "schedule.csv": field_schedule(plan, start),
        "service.csv": service_table(plan),
        "coalitions.csv": coalition_table(plan),
        "crews.csv": crew_table(plan),
        "districts.csv": districts(plan, outcome),
        "facilities.csv": facilities(plan, outcome),
        "outcome.csv": hourly_table(outcome),
    }
    if isinstance(plan, OperationsPlan):
        tables["tasks.csv"] = task_table(plan, start)
    if changes is not None:
        tables["changes.csv"] = changes
    return {name: csv_bytes(table, exact=IDENTIFIERS) for name, table in tables.items()} | {
        "summary.json": (
            json.dumps(summary(plan, start, outcome), indent=2, ensure_ascii=False) + "\n"
        ).encode(),
        "schedule.xlsx": workbook(plan, start, outcome),
        "schedule.geojson": geojson(plan, start, outcome),
        SCENARIO_FILE: save_scenario(plan, start),
    }


def summary(plan: Plan, start: datetime | None = None, outcome: Outcome | None = None) -> dict[str, Any]:
    """Return the contents of summary.json: the results, then every setting."""
    city, settings = plan.city, plan.settings
    crews = {layer: settings.crews_of(layer) for layer in city.layers}
    worked: dict[str, set[str]] = {layer: set() for layer in city.layers}  # some may since have left
    for repair, crew in zip(plan.damage, plan.crew, strict=True):
        if settings.operational or not crew.startswith("local-"):
            worked[repair.layer].add(crew)
    results = {
        "format": FORMAT,
        "city": city.name,
        "synthetic": list(city.synthetic),
        "method": settings.method,
        "status": plan.status,
        "crews": {layer: max(count, len(worked[layer])) for layer, count in crews.items()},
        "crews_now": crews,
        "weighted_nodes": int(((city.nodes["weight"] != 1) & (city.nodes["demand"] > 0)).sum()),
        "repairs": len(plan.damage),
        "served": plan.served,
        "lost": plan.lost,
        "lost_bound": plan.lost_bound,
        "gap": plan.gap,
        "loss_gap": plan.loss_gap,
        "penalty_cost": plan.penalty,
        "seconds": round(plan.seconds, 3),
        "start": start.strftime(TIME_FORMAT) if start else None,
        "now": plan.situation.now,
        "days_to_90": days_to(plan),
        "person_days_lost": {
            layer: round(lost, 1) if city.people.any() else None
            for layer, lost in person_days_lost(plan).items()
        },
        "outcome": outcome_summary(outcome or outcome_of(plan)),
        "starts_out_of_reach": len(out_of_reach(plan)),
        "notes": list(plan.notes),
    }
    if isinstance(plan, OperationsPlan):
        results |= {
            "minimised": plan.minimised and minimised_json(plan.minimised),
            "isolations": len(plan.isolations),
            "now_hour": plan.situation.now_hour,
            "horizon_hours": plan.horizon_hours,
            "last_finish_hour": round(float(plan.finish_hours.max(initial=0)), 4),
            "drive_km": round(plan.drive_km, 1) if settings.driving and city.placed else None,
        }
    return results | {name: value for name, value in settings_json(settings).items() if name not in results}
