"""How far each crew drives from one repair to the next, and where it cannot."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..base.arrays import Ints
from ..base.memo import once_each
from ..city.model import City
from ..city.schema import ROAD
from ..operations.plan import CLOSED, OPEN, STRAIGHT, OperationsPlan
from ..schedule.model.access import road_access
from ..schedule.model.plan import Plan
from .places import crew_order, repair_ends
from .roads import Router
from .tasks import CREW_COLUMNS, crew_tasks, repair_legs, roster_results


@once_each
def legs(plan: Plan) -> pd.DataFrame:
    """Return, for each repair, the `km` from its crew's previous repair, and the kind of `route`.

    The route is the shortest on the roads open when the repair starts. If there is none it crosses closed
    roads, and where no road joins the two it is the straight line. A crew's first repair has no route.
    """
    if isinstance(plan, OperationsPlan):
        return repair_legs(plan)
    city, ends = plan.city, repair_ends(plan.city, plan.damage)
    metres, route = np.zeros(len(plan.damage)), [""] * len(plan.damage)
    router, sites, at_last = Router(plan), _on_roads(city, ends), int(plan.finish.max(initial=0))
    for jobs in crew_jobs(plan).values():
        for last, job in pairwise(jobs):
            tries = (OPEN, int(plan.start[job])), (CLOSED, at_last)
            for kind, period in tries if ROAD in city.layers else ():
                metres[job], route[job] = router.metres(sites[last], sites[job], period), kind
                if np.isfinite(metres[job]):
                    break
            else:
                here, there = city.points[ends[last]], city.points[ends[job]]
                metres[job], route[job] = np.linalg.norm(here[:, None] - there, axis=2).min(), STRAIGHT
    return pd.DataFrame({"km": metres / 1000 if city.placed else np.nan, "route": route})


@once_each
def out_of_reach(plan: Plan) -> list[int]:
    """Return the repairs that start before a crew can drive to them, as they may without `access`."""
    times = np.unique(np.r_[0, plan.start_hours, plan.finish_hours], return_inverse=True)[1]
    start, finish = times[1:].reshape(2, -1)  # only their order matters
    early = np.flatnonzero(start < road_access(plan.city, plan.damage)[0].ready(finish)).tolist()
    return [job for job in early if plan.damage[job].key not in plan.situation.begun]


def crew_jobs(plan: Plan) -> dict[str, list[int]]:
    """Return each crew's repairs, in the order that it makes them."""
    if isinstance(plan, OperationsPlan):
        return {crew: [task.repair for task in tasks] for crew, tasks in crew_tasks(plan).items()}
    jobs: dict[str, list[int]] = {crew: [] for crew in sorted(set(plan.crew), key=crew_order)}
    for job in np.argsort(plan.start_hours, kind="stable").tolist():
        jobs[plan.crew[job]].append(job)
    return jobs


def crew_table(plan: Plan) -> pd.DataFrame:
    """Return a row for each crew with work. `drive_km` is blank if the city is not on the map."""
    if isinstance(plan, OperationsPlan):
        return roster_results(plan)
    trips, start, finish = legs(plan), plan.start_hours, plan.finish_hours
    km, closed = trips["km"].to_numpy(), (trips["route"] == CLOSED).to_numpy()
    rows = [
        (
            crew,
            len(jobs),
            round((finish - start)[jobs].sum() / 24, 4),
            round(finish[jobs].max() / 24, 4),
            round(km[jobs].sum(), 2),
            closed[jobs].sum(),
        )
        for crew, jobs in crew_jobs(plan).items()
    ]
    return pd.DataFrame(rows, columns=CREW_COLUMNS)


def _on_roads(city: City, nodes: Ints) -> Ints:
    """Return the nearest road node to each of `nodes`, or `nodes` if there are no roads."""
    roads = np.flatnonzero(city.nodes["layer"] == ROAD)
    if not len(roads):
        return nodes
    nearest = roads[cKDTree(city.points[roads]).query(city.points[nodes])[1]]
    return np.where(np.isin(nodes, roads), nodes, nearest)  # two road nodes may share a position
