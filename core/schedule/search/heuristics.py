"""Greedy dispatch and simulated annealing: the arrays that their kernels need, set up for one network."""

from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...base.arrays import Bools, Floats, Ints, grouped, indices, packed
from ...service.kernels.flow import Flows, Graph
from ...service.max_flow import MaxFlowSolver
from ...service.network import Network
from ..model.decoder import Decoder
from ..model.incumbent import Incumbent
from ..model.kernels.decode import NEVER, Jobs, Roads
from .kernels.annealing import anneal
from .kernels.dispatch import DispatchState, dispatch
from .kernels.moves import AnnealingState
from .kernels.paths import PREEMPT, PathScratch
from .kernels.timeline import ArcPrerequisites, Timeline

JOBS_AT_A_TIME = 10
WIDTHS = np.array([0.0, PREEMPT, 0.3, 0.1, 0.03])  # see `find_paths`


class Solution(NamedTuple):
    """A schedule with its price, which may be known only on the contracted network."""

    price: float
    finish: Ints


class Heuristics:
    """Serves every parent first, which is nearly always best. `MaxFlowSolver` gives the exact service."""

    def __init__(self, decoder: Decoder, network: Network) -> None:
        self.decoder, self.network = decoder, network
        self.graph = network.with_priority(np.ones(len(network.parent_sink), dtype=bool))
        self.prereqs = _prerequisites(network, decoder.repairs)

    def dispatch(
        self, taken: Ints, balance: float, bias: Floats, until: float, overdue: Callable[[], bool]
    ) -> Ints:
        """Return the jobs that restore service after those `taken`, in the order in which to do them.

        `bias` is a factor on each job's price. It stops once every layer's crews have work `until` that
        period. Once `overdue` returns true, it takes all the rest by their prices alone.
        """
        jobs, layers, decoder = self.decoder.jobs, self.network.layer_count, self.decoder
        finish = np.where(jobs.fixed_start >= 0, 0, NEVER)
        finish[taken] = 0
        own = taken[(jobs.pool[taken] >= 0) & (jobs.pool[taken] < layers)]
        clock = np.bincount(jobs.pool[own], jobs.duration[own], layers) / jobs.crews[:layers].clip(min=1)
        order, state = np.zeros(decoder.count, dtype=np.int64), self._dispatch_state(clock)
        arrays, paths, count = self.kernel_arrays(self.timeline(1)), self.path_scratch(), 0
        paths.bias[:] = bias
        while clock.min() < until:
            if overdue():
                left = np.flatnonzero(finish[: decoder.repairs])
                price = bias[left] * jobs.duration[left]
                return np.append(order[:count], left[np.argsort(price, kind="stable")])
            if not (more := dispatch(*arrays, paths, finish, order[count:], state, balance, JOBS_AT_A_TIME)):
                break
            count += more
        return order[:count]

    def value_function(self) -> Callable[[Bools], float]:
        """Return a function from the jobs done to one period's service: a dispatch of no further jobs."""
        arrays = self.kernel_arrays(timeline := self.timeline(1))
        paths, state = self.path_scratch(), self._dispatch_state(np.zeros(self.network.layer_count))

        def value(done: Bools) -> float:
            dispatch(*arrays, paths, ~done * NEVER, paths.bundle, state, 0.0, 0)
            return float(timeline.value.sum())

        return value

    def kernel_arrays(
        self, timeline: Timeline
    ) -> tuple[Graph, Flows, ArcPrerequisites, Timeline, Jobs, Roads]:
        """Return the arguments that both kernels begin with, including empty flows for the timeline."""
        flows = self.network.empty_flows(2 * len(timeline.slot))
        return self.graph, flows, self.prereqs, timeline, self.decoder.jobs, self.decoder.roads

    def _dispatch_state(self, clock: Floats) -> DispatchState:
        strategies = len(clock) * len(WIDTHS)
        return DispatchState(
            clock, WIDTHS, np.ones((strategies, len(self.graph.target))), np.zeros((strategies, 2))
        )

    def timeline(self, periods: int) -> Timeline:
        """Return a timeline with nothing repaired, and every flow still to be solved."""
        shape, arcs = (periods, self.network.layer_count), len(self.network.gate)
        opening = np.where(np.diff(self.prereqs.job_first) > 0, periods + 1, 0)
        slot = np.repeat(2 * np.arange(periods), shape[1]).reshape(shape)
        return Timeline(
            np.full(self.decoder.count, NEVER),
            opening,
            opening.copy(),
            np.zeros(arcs + 1, dtype=np.int64),
            slot,
            slot.copy(),
            np.zeros(shape),
            np.zeros(shape),
            np.ones(shape, dtype=bool),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(periods, dtype=bool),
            np.zeros(len(self.network.parent_sink), dtype=bool),
        )

    def path_scratch(self) -> PathScratch:
        jobs, nodes, arcs = self.decoder.count, len(self.network.layer), len(self.graph.target)
        islands, heap = self.decoder.problem.access.islands, arcs + len(self.decoder.roads.target) + 1
        return PathScratch(
            price=np.ones(len(self.decoder.jobs.crews)),
            bias=np.ones(jobs),
            own=np.zeros(jobs),
            full_price=np.zeros(jobs),
            road_price=np.zeros(islands),
            road_via=np.zeros(islands, dtype=np.int64),
            keys=np.zeros(heap),
            items=np.zeros(heap, dtype=np.int64),
            distance=np.zeros(nodes),
            via=np.zeros(nodes, dtype=np.int64),
            region=np.zeros(nodes, dtype=np.int64),
            settled=np.zeros(nodes + 1, dtype=np.uint32),
            entry=np.zeros(nodes, dtype=np.uint32),
            totals=np.zeros((nodes, 5)),
            option=np.zeros(arcs, dtype=np.uint32),
            score=np.zeros(arcs),
            bundle=np.zeros(jobs + 1, dtype=np.int64),
            due=np.full(jobs, NEVER),
        )


class Annealer:
    """One run of simulated annealing, which counts the loss in the first `periods`."""

    def __init__(
        self, heuristics: Heuristics, keys: Floats, periods: int, seed: int, best: Incumbent
    ) -> None:
        decoder = heuristics.decoder
        order, finish = np.argsort(keys, kind="stable"), np.full(decoder.count, NEVER)
        random = np.random.PCG64(seed).random_raw(1).astype(np.int64)
        self.state = AnnealingState(
            keys.copy(), order, keys.copy(), order.copy(), finish, finish.copy(), np.full(1, np.inf),
            decoder.problem.penalty, best.previous_finish, np.full(1, best.change_price),
            np.zeros(decoder.count), np.zeros(periods), random,
        )  # fmt: skip
        self.network, self.timeline = heuristics.network, heuristics.timeline(periods)
        scratch = heuristics.path_scratch(), decoder.scratch(decoder.limit)
        self._arrays = (*heuristics.kernel_arrays(self.timeline), *scratch)

    @property
    def found(self) -> Solution:
        """The best schedule visited."""
        return Solution(float(self.state.least[0]), self.state.best.copy())

    def run(self, moves: int, temperature: float) -> None:
        anneal(*self._arrays, self.state, moves, temperature)


def _prerequisites(network: Network, repairs: int) -> ArcPrerequisites:
    gates, gate = network.gates, network.gate.tolist()
    job_first, job = packed([gates.repairs[each] for each in gate])
    parent_first, parent = packed([gates.parents[each] for each in gate])
    arcs, arc_layer = np.arange(len(gate)), network.layer[network.ends[:, 0]]
    arc_first, terms = grouped(job, repairs)

    # Parents' layers are solved before their children's, as far as cycles allow.
    parent_layer = network.sink_layer[network.parent_sink]
    child_layer = np.repeat(arc_layer, np.diff(parent_first))
    feeds = nx.DiGraph(zip(parent_layer[parent].tolist(), child_layer.tolist(), strict=True))
    feeds.add_nodes_from(range(network.layer_count))
    depth = [len(nx.ancestors(feeds, layer)) for layer in range(network.layer_count)]
    order = np.argsort(depth, kind="stable")
    turn = np.argsort(order)
    loops = np.isin(np.arange(len(parent_layer)), parent[turn[child_layer] <= turn[parent_layer[parent]]])

    solver, dependent_value = MaxFlowSolver(network), np.zeros(len(network.demand))
    intact = solver.measure(np.ones(len(gates.repairs), dtype=bool))
    dependent_value[network.parent_sink] = (intact.sum() - solver.without_each_parent()).clip(min=0)
    indexes = (
        arc_layer, job_first, job, arc_first, np.repeat(arcs, np.diff(job_first))[terms], parent_first, parent,
        np.flatnonzero(np.diff(parent_first)), network.parent_sink, parent_layer,
    )  # fmt: skip
    return ArcPrerequisites._make([*map(indices, indexes), loops, order, intact, dependent_value])
