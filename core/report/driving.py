"""How far each crew drives from one repair to the next."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..damage.model import row_of
from ..schedule.plan import Plan
from .clock import period_days
from .memo import once_each
from .places import crew_order
from .roads import Roads, opening_periods

OPEN, CLOSED, STRAIGHT = "open roads", "closed roads", "straight line"
FIRST_SEARCH = 1.7, 500.0  # most routes are within this many times the straight line, plus these metres


@once_each
def legs(plan: Plan) -> pd.DataFrame:
    """For each repair, the `km` from the crew's repair before it, and the kind of `route`.

    The route is the shortest on the roads open when the repair starts. If there is none it crosses closed
    roads, and where no road joins the two it is the straight line. A crew's first repair has no route.
    """
    city, ends = plan.city, _ends(plan)
    metres, route = np.zeros(len(plan.damage)), [""] * len(plan.damage)
    trips: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for jobs in crew_jobs(plan).values():
        for last, job in pairwise(jobs):
            trips[int(plan.start[job])].append((last, job))
            here, there = city.points[ends[last]], city.points[ends[job]]
            metres[job], route[job] = np.linalg.norm(here[:, None] - there, axis=2).min(), STRAIGHT

    roads = Roads(city)
    if trips and len(roads.nodes):
        sites = cKDTree(city.points[roads.nodes]).query(city.points[ends])[1]
        on_road = np.isin(ends, roads.nodes)
        sites[on_road] = np.searchsorted(roads.nodes, ends[on_road])  # two road nodes may share a position
        opens, every_road = opening_periods(plan)[0], _Router(roads.graph())
        for period, pairs in trips.items():
            open_roads = _Router(roads.graph(opens <= period))
            for last, job in pairs:
                for kind, router in ((OPEN, open_roads), (CLOSED, every_road)):
                    if router.joins(sites[last], sites[job]):
                        metres[job], route[job] = router.metres(sites[last], sites[job], metres[job]), kind
                        break
    return pd.DataFrame({"km": metres / 1000 if city.placed else np.nan, "route": route})


def crew_jobs(plan: Plan) -> dict[str, list[int]]:
    """Each crew's repairs, in the order that it makes them."""
    jobs: dict[str, list[int]] = {crew: [] for crew in sorted(set(plan.crew), key=crew_order)}
    for job in np.argsort(plan.start, kind="stable").tolist():
        jobs[plan.crew[job]].append(job)
    return jobs


def crew_table(plan: Plan) -> pd.DataFrame:
    """A row for each crew with work. `drive_km` is blank in a city that is not placed on the map."""
    days, trips, finish = period_days(plan.settings), legs(plan), plan.finish
    km, closed = trips["km"].to_numpy(), (trips["route"] == CLOSED).to_numpy()
    rows = [
        (
            crew,
            len(jobs),
            round((finish - plan.start)[jobs].sum() * days, 4),
            round(finish[jobs].max() * days, 4),
            round(km[jobs].sum(), 2),
            closed[jobs].sum(),
        )
        for crew, jobs in crew_jobs(plan).items()
    ]
    return pd.DataFrame(
        rows,
        columns=["crew", "repairs", "days_working", "days_to_finish", "drive_km", "trips_with_no_open_road"],
    )


def _ends(plan: Plan) -> Ints:
    """Two nodes for each repair: a link's ends, or a node twice."""
    city = plan.city
    rows = ((repair.type, row_of(city, repair)) for repair in plan.damage)
    pairs = [(city.tail[row], city.head[row]) if kind == "link" else (row, row) for kind, row in rows]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


class _Router:
    def __init__(self, graph: csr_array) -> None:
        self.graph = graph
        self.part = connected_components(graph, directed=False)[1]

    def joins(self, here: Ints, there: Ints) -> bool:
        return bool((self.part[here][:, None] == self.part[there]).any())

    def metres(self, here: Ints, there: Ints, straight: float) -> float:
        """The shortest way between joined sites. A bounded search comes first, being much quicker."""
        factor, extra = FIRST_SEARCH
        for limit in (factor * straight + extra, np.inf):
            found: Floats = dijkstra(self.graph, indices=here, min_only=True, limit=limit)[there]
            if np.isfinite(found).any():
                break
        return float(found.min())
