"""Who does what and when, alike for both models."""

import pandas as pd

from ..base.memo import once_each
from ..operations.plan import REPAIR, OperationsPlan
from ..schedule.model.plan import Plan
from .tables import schedule_table


@once_each
def assignments(plan: Plan) -> pd.DataFrame:
    """Return a row for each task of each crew, in order of their starts. `repair` is a place in `plan.damage`.

    A repair of the study model is one task for one crew.
    """
    if isinstance(plan, OperationsPlan):
        rows = [(task.repair, task.kind, task.crew, task.start_hour, task.finish_hour) for task in plan.tasks]
    else:
        times = zip(plan.crew, plan.start_hours.tolist(), plan.finish_hours.tolist(), strict=True)
        rows = [(repair, REPAIR, *row) for repair, row in enumerate(times)]
    table = pd.DataFrame(rows, columns=["repair", "task", "crew", "start_hour", "finish_hour"])
    about = schedule_table(plan)[["layer", "type", "id", "place", "rank"]]
    return table.join(about, on="repair").sort_values("start_hour", kind="stable", ignore_index=True)
