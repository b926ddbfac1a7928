"""A plan as tables: the contents of the plan folder and of every export."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..base.clock import hour_text
from ..base.memo import once_each
from ..city.districts import node_districts
from ..damage.model import Details
from ..operations.plan import OperationsPlan
from ..schedule.model.plan import Plan
from .places import crew_order, node_name, place_names, repair_ends, repair_positions
from .tasks import HOUR_DIGITS, teams

COALITION_COLUMNS = ["coalition", "layer", "id", "role", "flow", "shapley", "order", "name"]


def damage_table(plan: Plan) -> pd.DataFrame:
    rows = [(repair.layer, repair.type, repair.id, repair.duration) for repair in plan.damage]
    table = pd.DataFrame(rows, columns=["layer", "type", "id", "duration"])
    if not plan.settings.operational:
        return table
    details = pd.DataFrame([repair.details for repair in plan.damage], columns=Details._fields)
    return table.join(
        details.assign(hours=[repair.hours(plan.settings.period_hours) for repair in plan.damage])
    )


def schedule_table(plan: Plan, start: datetime | None = None) -> pd.DataFrame:
    """Return a row for each repair, by start and crew, indexed by its place in `plan.damage`.

    `start` and `finish` are periods; `start_time` and `finish_time` are the same as text, on the
    calendar if the time of the event is given.
    """
    table = _undated_schedule(plan).copy()
    for column, hours in (("finish", plan.finish_hours), ("start", plan.start_hours)):
        times = {hour: hour_text(hour, start) for hour in set(hours.tolist())}
        texts = pd.Series([times[hour] for hour in hours.tolist()], dtype=str)
        table.insert(table.columns.get_loc("lat") + 1, f"{column}_time", texts)
    return table


@once_each
def _undated_schedule(plan: Plan) -> pd.DataFrame:
    city, damage = plan.city, damage_table(plan)
    positions = repair_positions(city, plan.damage).round(6)
    inside = plan.coalition >= 0
    table = damage[["layer", "type", "id"]].assign(
        crew=pd.Series(plan.crew, dtype=str),
        start=plan.start,
        finish=plan.finish,
        coalition=[plan.coalitions[at].name if at >= 0 else "" for at in plan.coalition.tolist()],
        rank=pd.Series(plan.rank, dtype="Int64").where(inside),
        place=place_names(city, plan.damage),
        lon=positions[:, 0],
        lat=positions[:, 1],
        district=node_districts(city).to_numpy()[repair_ends(city, plan.damage)[:, 0]],
    )
    hours = plan.start_hours
    if isinstance(plan, OperationsPlan):
        times = {"start_hour": hours.round(HOUR_DIGITS), "finish_hour": plan.finish_hours.round(HOUR_DIGITS)}
        table = table.assign(crew=pd.Series(teams(plan), dtype=str), **times)
    return table.loc[sorted(table.index, key=lambda row: (hours[row], crew_order(plan.crew[row])))]


def coalition_table(plan: Plan) -> pd.DataFrame:
    """Return a row for each key node and each of its members, in repair order."""
    city = plan.city
    layers, ids = city.nodes["layer"].tolist(), city.nodes["id"].tolist()
    rows = []
    for coalition in plan.coalitions:
        entries = [(coalition.key, "key", sum(member.flow for member in coalition.members), np.nan)] + [
            (member.node, "colocated" if member.colocated else "member", member.flow, member.shapley)
            for member in coalition.members
        ]
        for order, (node, *facts) in enumerate(entries):
            rows.append((coalition.name, layers[node], ids[node], *facts, order, node_name(city, node)))
    return pd.DataFrame(rows, columns=COALITION_COLUMNS)
