"""One period of the master problem on a contracted network, as a matrix. Every plan's period satisfies it."""

import networkx as nx
import numpy as np

from ...base.arrays import Floats, Ints, components, ints, packed
from ...service.network import SCALE, Network
from ..model.problem import Problem
from .matrix import NO_TERMS, Rows, at_most, rows, stacked


class Period:
    """Its columns, in this order:

    - `done`, by relevant job: it is finished;
    - `served`, by parent: its demand is met in full;
    - `used`, by gated arc and direction: flow crosses it that way;
    - `fed`, by island (nodes that intact arcs join): flow reaches it;
    - `flow`, by arc, and `unmet`, by sink.
    """

    def __init__(self, problem: Problem, network: Network, intact: float) -> None:
        self.problem, self.network = problem, network
        self.gated = np.flatnonzero(network.gate)
        self.island = components(len(network.layer), *network.ends[network.gate == 0].T)
        self.rooted = np.bincount(self.island, network.supply) > 0
        self.jobs = _relevant_jobs(problem, network)
        self.repairs = self.jobs[self.jobs < len(problem.damage)]
        self.free = self.repairs[problem.fixed_start[self.repairs] < 0]
        binary = [len(self.jobs), len(network.parent_sink), 2 * len(self.gated), len(self.rooted)]
        ends = np.cumsum([*binary, len(network.gate)])
        self.width = int(ends[-1]) + len(network.demand)
        self.done, self.served, used, self.fed, self.flow, self.unmet = np.split(np.arange(self.width), ends)
        self.used = used.reshape(-1, 2)
        self.used_column = np.full(2 * len(network.gate), -1)  # by residual arc; -1 if it is intact
        self.used_column.reshape(-1, 2)[self.gated] = self.used
        self.column_of = np.full(len(problem.precedence), -1)  # by job
        self.column_of[self.jobs] = self.done

        whole = float(network.demand @ network.worth)
        self.unit = whole / SCALE / network.layer_count or 1.0  # of the objective, so that costs are near 1
        self.never_served = whole - intact
        self.cost = np.zeros(self.width)
        self.cost[self.unmet] = network.worth / self.unit
        self.low, self.high = np.zeros(self.width), np.ones(self.width)
        self.low[self.flow], self.high[self.flow] = -network.capacity[:, 1], network.capacity[:, 0]
        self.high[self.unmet], self.high[self.used] = network.demand, network.capacity[self.gated] > 0
        self.low[self.fed] = self.rooted
        self.integers = np.r_[self.done[self.jobs < len(problem.damage)], self.served]
        families = (self._balance, self._capacity, self._gates, self._parents, self._reach, self._precedence)
        self.rows = stacked([part for family in families for part in family()])

    def loss(self, objective: float, periods: int = 1) -> float:
        return objective * self.unit - periods * self.never_served

    def limits(self, period: int) -> tuple[Floats, Floats]:
        """Return each column's least and greatest value in this period."""
        problem, low, high = self.problem, self.low.copy(), self.high.copy()
        can = problem.earliest[self.jobs] <= period
        low[self.done] = can & np.isin(self.jobs, np.flatnonzero(problem.fixed_start >= 0))
        high[self.done] = can
        return low, high

    def budgets(self, period: int) -> Rows:
        """Return rows that limit each pool's work up to this period: in periods, and in blocks of 2, 3, ..."""
        problem, time = self.problem, max(period - self.problem.situation.now, 0)
        start, finish = problem.fixed_start, problem.fixed_start + problem.duration
        taken = (finish.clip(max=period) - start.clip(min=problem.situation.now)).clip(min=0) * (start >= 0)
        terms, most = [NO_TERMS], list[int]()
        for pool, crews in enumerate(problem.crews.tolist()):
            own = self.free[problem.pool[self.free] == pool]
            work = crews * time - taken[problem.pool == pool].sum()
            for block in np.unique(np.r_[1, problem.duration[own]])[:6].tolist() if len(own) else ():
                terms.append((len(most), self.column_of[own], problem.duration[own] // block))
                most.append(min(crews * (time // block), work // block))
        return rows(len(most), self.width, terms, -np.inf, np.array(most))

    def free_crews(self, time: int) -> Ints:
        """Return each pool's crews that no begun or pinned work takes, from this time to the next."""
        problem, start = self.problem, self.problem.fixed_start
        busy = (problem.pool >= 0) & (start >= 0) & (start <= time) & (time < start + problem.duration)
        return (problem.crews - np.bincount(problem.pool[busy], minlength=len(problem.crews))).clip(min=0)

    def _balance(self) -> list[Rows]:
        network, count = self.network, len(self.network.layer)
        demand = np.bincount(network.sink_node, network.demand, count)
        tail, head = network.ends.T
        terms = [(tail, self.flow, 1), (head, self.flow, -1), (network.sink_node, self.unmet, -1)]
        return [rows(count, self.width, terms, -demand, network.supply - demand)]

    def _capacity(self) -> list[Rows]:
        arc, direction = np.nonzero(self.network.capacity[self.gated])
        row, capacity = np.arange(len(arc)), self.network.capacity[self.gated[arc], direction]
        terms = [
            (row, self.flow[self.gated[arc]], 1 - 2 * direction),
            (row, self.used[arc, direction], -capacity),
        ]
        return [rows(len(row), self.width, terms, -np.inf, 0)]

    def _gates(self) -> list[Rows]:
        gates, found = self.network.gates, []
        for conditions, column in ((gates.repairs, self.column_of), (gates.parents, self.served)):
            own = [conditions[gate] for gate in self.network.gate[self.gated].tolist()]
            arcs = np.repeat(np.arange(len(own)), ints(map(len, own)))
            found.append(at_most(self.width, self.used[arcs], column[packed(own)[1]]))
        return found

    def _parents(self) -> list[Rows]:
        row, sink = np.arange(len(self.served)), self.network.parent_sink
        demand = self.network.demand[sink]
        terms = [(row, self.unmet[sink], 1), (row, self.served, demand)]
        return [rows(len(row), self.width, terms, -np.inf, demand)]

    def _reach(self) -> list[Rows]:
        """An island serves and passes on no more than it is fed, and is fed no more than its arcs are used."""
        network, ends = self.network, self.island[self.network.ends[self.gated]]
        arc, direction = np.nonzero(~self.rooted[ends] & (ends[:, :1] != ends[:, 1:]))
        island, count = ends[arc, direction], len(self.rooted)
        inflow = [(np.arange(count), self.fed, ~self.rooted), (island, self.used[arc, 1 - direction], -1)]
        sink = np.flatnonzero(~self.rooted[self.island[network.sink_node]])
        row, demand = np.arange(len(sink)), network.demand[sink]
        serving = [(row, self.unmet[sink], 1), (row, self.fed[self.island[network.sink_node[sink]]], demand)]
        return [
            at_most(self.width, self.used[arc], self.fed[island]),
            rows(count, self.width, inflow, -np.inf, 0),
            rows(len(row), self.width, serving, demand, np.inf),
        ]

    def _precedence(self) -> list[Rows]:
        edges = list(self.problem.precedence.in_edges(self.jobs.tolist()))
        pairs = self.column_of[np.array(edges, dtype=int).reshape(-1, 2)]
        return [at_most(self.width, pairs[:, 1:], pairs[:, 0])]

    def by_residual_arc(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each residual arc's `used` value in a solution (1 if it is intact), and its flow."""
        used = np.where(self.used_column >= 0, values[self.used_column], 1.0).clip(0, 1)
        return used, np.outer(values[self.flow], [1, -1]).ravel()

    def openness(self, values: Floats) -> Floats:
        """Return, for each gate, the fraction done of its least-done repair in a solution."""
        done = np.zeros(len(self.column_of))
        done[self.jobs] = values[self.done].clip(0, 1)
        return 1 - self.network.gates.opening(np.rint((1 - done) * 1e6).astype(np.int64)) / 1e6


def _relevant_jobs(problem: Problem, network: Network) -> Ints:
    """Return the relevant jobs: those that open an arc, cannot move or bear a penalty, and their predecessors."""
    jobs = {job for gate in set(network.gate.tolist()) for job in network.gates.repairs[gate]}
    jobs |= set(np.flatnonzero((problem.fixed_start >= 0) | (problem.penalty > 0)).tolist())
    earlier = problem.precedence.reverse(copy=False)
    return ints(sorted(job for layer in nx.bfs_layers(earlier, list(jobs)) for job in layer))
