"""The roads as a plan opens them."""

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Bools, Ints
from ..city.model import City
from ..city.schema import ROAD
from ..damage.model import row_of
from ..schedule.plan import Plan

SHORTEST_M = 1e-3  # a sparse graph would take a length of 0 for no link


def opening_periods(plan: Plan) -> tuple[Ints, Ints]:
    """The period from which each link is open, and that from which each node is whole."""
    city = plan.city
    mended = {"link": np.zeros(len(city.links), np.int64), "node": np.zeros(len(city.nodes), np.int64)}
    for repair, finish in zip(plan.damage, plan.finish.tolist(), strict=True):
        mended[repair.type][row_of(city, repair)] = finish
    opens = np.maximum.reduce([mended["link"], mended["node"][city.tail], mended["node"][city.head]])
    np.maximum.at(opens, city.under[:, 1], mended["link"][city.under[:, 0]])
    return opens, mended["node"]


class Roads:
    """A city's roads, taken as two-way. Their nodes are numbered by their place in `nodes`."""

    def __init__(self, city: City) -> None:
        self.nodes = np.flatnonzero(city.nodes["layer"] == ROAD)
        links = np.flatnonzero(city.links["layer"] == ROAD)
        tail, head = (np.searchsorted(self.nodes, ends[links]) for ends in (city.tail, city.head))
        source, target = np.r_[tail, head], np.r_[head, tail]
        order = np.argsort(source, kind="stable")
        self._source, self._target = source[order], target[order].astype(np.int32)
        self._link = np.r_[links, links][order]
        self._length = np.maximum(city.length_m[self._link], SHORTEST_M)

    def graph(self, is_open: Bools | None = None) -> csr_array:
        """Metres between neighbouring nodes, along every road or along the city's links that are open."""
        use = slice(None) if is_open is None else is_open[self._link]
        count = len(self.nodes)
        starts = np.searchsorted(self._source[use], np.arange(count + 1)).astype(np.int32)
        # Built from its parts, so that parallel roads stay apart and are not added together.
        return csr_array((self._length[use], self._target[use], starts), shape=(count, count))
