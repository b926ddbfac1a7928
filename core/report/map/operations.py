"""What the map adds for an operations plan: crews on the road, leaks, shut segments and tanks."""

from typing import Any

import numpy as np

from ...base.crew import parse_shift
from ...base.memo import once_each
from ...city.schema import WATER
from ...operations.plan import OperationsPlan
from ..outcome import Outcome

DIGITS = 4  # of an hour


@once_each
def work_scene(plan: OperationsPlan) -> dict[str, Any]:
    """Return each crew with its tasks in order, each leak and each isolation. Times are hours after the event."""
    roster, crews = {crew.name: crew for crew in plan.roster}, dict[str, dict[str, Any]]()
    for task in plan.tasks:
        if task.crew not in crews:
            crew = roster.get(task.crew)  # outside help is on no roster
            begin, length = parse_shift(crew.shift if crew else "")
            crews[task.crew] = {
                "name": task.crew,
                "shift": [(begin / 60 - plan.settings.event_hour) % 24, length / 60],
                "tasks": [],
            }
        times = task.drive.depart_hour, task.drive.arrive_hour, task.start_hour, task.finish_hour
        crews[task.crew]["tasks"].append(
            dict(zip(("depart", "arrive", "start", "finish"), np.round(times, DIGITS).tolist(), strict=True))
            | {"repair": task.repair, "kind": task.kind}
            | {"nodes": list(map(int, task.drive.nodes)), "links": list(map(int, task.drive.links))}
        )
    ends = plan.leak_end_hours.round(DIGITS).tolist()
    return {
        "crews": list(crews.values()),
        "leaks": [{"repair": repair, "until": hour} for repair, hour in enumerate(ends) if hour],
        "isolations": [
            {
                "repair": each.repair,
                "from": round(each.from_hour, DIGITS),
                "until": round(each.until_hour, DIGITS),
                "links": list(map(int, each.segment.links)),
                "valves": len(each.segment.valves),
            }
            for each in plan.isolations
        ],
    }


@once_each
def tank_scene(outcome: Outcome) -> list[dict[str, Any]]:
    """Return how full each tank is in each hour, in percent, for as long as EPANET ran."""
    if WATER not in outcome.layers:
        return []
    delivery = outcome.layers[WATER].delivery
    percent = (100 * delivery.tank_fill).round().astype(int)
    return [{"row": row, "fill": percent[:, at].tolist()} for at, row in enumerate(delivery.tanks.tolist())]
