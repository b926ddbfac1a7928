"""The links that damage covers, when it is drawn as a line or an area. All shapes are in metres."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..base.arrays import Floats, Ints

PARALLEL = np.cos(np.radians(35))
STEP_M, MOST_STEPS = 2.0, 5_000
ENOUGH_M = 25.0  # along a link; a line that overshoots a junction by less does not take the next link
TOUCH_M = 1.0


class Coverage:
    """Some rows of a city's links or nodes, with their shapes."""

    def __init__(self, rows: Ints, shapes: Any) -> None:
        self.rows, self.shapes, self.tree = rows, shapes, shapely.STRtree(shapes)

    def nearest(self, shape: Any) -> tuple[int, float]:
        """Return the nearest row, the first in a tie, and its distance."""
        found, distance = self.tree.query_nearest(shape, return_distance=True)
        return int(self.rows[found.min()]), float(distance[0])

    def inside(self, area: Any) -> list[int]:
        """Return the rows that reach into an area, and not those that only touch it."""
        area = shapely.make_valid(area, method="structure").buffer(TOUCH_M / 4)
        near = np.sort(self.tree.query(area, "intersects"))
        inside = shapely.length(shapely.intersection(self.shapes[near], area))
        return list(
            self.rows[near[inside >= np.minimum(TOUCH_M, shapely.length(self.shapes[near]) / 2)]].tolist()
        )

    def crossed(self, line: Any) -> list[int]:
        """Return the links that a line crosses between their ends, as a barrier does."""
        near = np.sort(self.tree.query(line, "crosses"))
        clear = ~shapely.dwithin(shapely.boundary(self.shapes[near]), line, TOUCH_M)
        return list(self.rows[near[clear]].tolist())

    def along(self, line: Any, within_m: float, preferred: Collection[int] = ()) -> tuple[list[int], float]:
        """Return the links that a line runs along, in its order, and how far it strays from them.

        Each short step of the line goes to the nearest link that is parallel to it, so that neither a cross street
        nor the next street is taken. A `preferred` link wins over a nearer one.
        """
        step = max(min(STEP_M, line.length / 10), line.length / MOST_STEPS, 1e-3)
        starts, runs, _ = _segments(shapely.get_parts(shapely.segmentize(line, step)))
        middles, lengths = starts + runs / 2, np.hypot(*runs.T)
        tree, firsts, spans, owner = self._segments
        at, near = tree.query(shapely.points(middles), "dwithin", within_m + 0.1)
        span, offset = spans[near], middles[at] - firsts[near]
        size = np.hypot(*span.T)
        share = (offset * span).sum(axis=1) / size**2
        fits = (
            (np.abs((runs[at] * span).sum(axis=1)) >= PARALLEL * size * lengths[at])
            & (share >= 0)
            & (share <= 1)
        )
        at, link, away = at[fits], owner[near[fits]], np.hypot(*(offset - share[:, None] * span).T)[fits]
        order = np.lexsort((link, away.round(2), ~np.isin(self.rows[link], list(preferred)), at))
        best = order[np.unique(at[order], return_index=True)[1]]
        links, first, which = np.unique(link[best], return_index=True, return_inverse=True)
        enough = np.minimum(min(ENOUGH_M, line.length / 3), shapely.length(self.shapes[links]) / 2)
        kept = np.bincount(which, lengths[at[best]], len(links)) >= enough
        rows = self.rows[links[kept][np.argsort(first[kept])]]
        return rows.tolist(), float(away[best][kept[which]].max(initial=0))

    @cached_property
    def _segments(self) -> tuple[Any, Floats, Floats, Ints]:
        starts, runs, owner = _segments(self.shapes)
        lines = shapely.linestrings(np.stack([starts, starts + runs], axis=1))
        return shapely.STRtree(lines), starts, runs, owner


def _segments(lines: Any) -> tuple[Floats, Floats, Ints]:
    """Return the start, the vector and the line of each straight segment that has a length."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    runs = np.diff(points, axis=0)
    real = (owner[1:] == owner[:-1]) & runs.any(axis=1)
    return points[:-1][real], runs[real], owner[:-1][real]
