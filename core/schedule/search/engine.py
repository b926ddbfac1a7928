"""The compiled dispatcher and annealer, set up for one network."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from ...base.arrays import Bools, Floats, Ints, grouped, indices, packed
from ...service.max_flow import MaxFlowSolver
from ...service.network import Network
from ..model.decoder import Decoder
from ..model.kernels.decode import NEVER
from .kernels.anneal import anneal
from .kernels.dispatch import DispatchState, dispatch
from .kernels.routes import YIELDING, Survey
from .kernels.state import AnnealingState
from .kernels.timeline import ArcPrerequisites, Timeline

JOBS_AT_A_TIME = 10
WIDTHS = np.array([0.0, YIELDING, 0.3, 0.1, 0.03])  # see `explore`


class Engine:
    """It serves every parent first, which is nearly always best; `Gauge` has the last word on service."""

    def __init__(self, decoder: Decoder, network: Network) -> None:
        self.decoder, self.network = decoder, network
        self.graph = network.favouring(np.ones(len(network.parent_sink), dtype=bool))
        self.wiring = _wiring(network, decoder.repairs)

    def dispatch(
        self, taken: Ints, balance: float, bias: Floats, until: float, hurry: Callable[[], bool]
    ) -> Ints:
        """The jobs that bring service back after those `taken`, in the order in which to do them.

        `bias` is a factor on each job's price. It stops once every layer's crews have work `until` that period.
        In a `hurry`, it takes all the rest by their prices alone.
        """
        jobs, layers, decoder = self.decoder.jobs, self.network.layer_count, self.decoder
        finish = np.where(jobs.fixed_start >= 0, 0, NEVER)
        finish[taken] = 0
        own = taken[(jobs.pool[taken] >= 0) & (jobs.pool[taken] < layers)]
        clock = np.bincount(jobs.pool[own], jobs.duration[own], layers) / jobs.crews[:layers].clip(min=1)
        order, ledger = np.zeros(decoder.count, dtype=np.int64), self._ledger(clock)
        state = (self.graph, self.network.no_flows(2), self.wiring, self.timeline(1), jobs, decoder.roads)
        survey, count = self.survey(), 0
        survey.bias[:] = bias
        while clock.min() < until:
            if hurry():
                left = np.flatnonzero(finish[: decoder.repairs])
                return np.append(
                    order[:count], left[np.argsort(bias[left] * jobs.duration[left], kind="stable")]
                )
            if not (more := dispatch(*state, survey, finish, order[count:], ledger, balance, JOBS_AT_A_TIME)):
                break
            count += more
        return order[:count]

    def valuer(self) -> Callable[[Bools], float]:
        """A function from the jobs that are done to one period's service. It is a dispatch of no further jobs."""
        line, decoder = self.timeline(1), self.decoder
        state = (self.graph, self.network.no_flows(2), self.wiring, line, decoder.jobs, decoder.roads)
        survey, ledger = self.survey(), self._ledger(np.zeros(self.network.layer_count))

        def value(done: Bools) -> float:
            dispatch(*state, survey, ~done * NEVER, survey.bundle, ledger, 0.0, 0)
            return float(line.value.sum())

        return value

    def _ledger(self, clock: Floats) -> DispatchState:
        turns = len(clock) * len(WIDTHS)
        return DispatchState(clock, WIDTHS, np.ones((turns, len(self.graph.target))), np.zeros((turns, 2)))

    def timeline(self, periods: int) -> Timeline:
        """With nothing repaired, and every flow still to be solved."""
        shape, arcs = (periods, self.network.layer_count), len(self.network.gate)
        opening = np.where(np.diff(self.wiring.job_first) > 0, periods + 1, 0)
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

    def survey(self) -> Survey:
        jobs, nodes, halves = self.decoder.count, len(self.network.layer), len(self.graph.target)
        islands, heap = self.decoder.problem.access.islands, halves + len(self.decoder.roads.target) + 1

        def whole(size: int) -> Ints:
            return np.zeros(size, dtype=np.int64)

        return Survey(
            price=np.ones(len(self.decoder.jobs.crews)),
            bias=np.ones(jobs),
            own=np.zeros(jobs),
            need=np.zeros(jobs),
            drive=np.zeros(islands),
            way=whole(islands),
            keys=np.zeros(heap),
            items=whole(heap),
            distance=np.zeros(nodes),
            via=whole(nodes),
            region=whole(nodes),
            settled=np.zeros(nodes + 1, dtype=np.uint32),
            entry=np.zeros(nodes, dtype=np.uint32),
            tally=np.zeros((nodes, 5)),
            option=np.zeros(halves, dtype=np.uint32),
            score=np.zeros(halves),
            bundle=whole(jobs + 1),
            due=np.full(jobs, NEVER),
        )


class Annealer:
    """A walk among schedules, which counts the loss in the first `periods`."""

    def __init__(
        self,
        engine: Engine,
        keys: Floats,
        periods: int,
        seed: int,
        previous_finish: Ints,
        change_price: float,
    ) -> None:
        decoder = engine.decoder
        order, finish = np.argsort(keys, kind="stable"), np.full(decoder.count, NEVER)
        random = np.random.PCG64(seed).random_raw(1).astype(np.int64)
        self.walk = AnnealingState(
            keys.copy(), order, keys.copy(), order.copy(), finish, finish.copy(), np.full(1, np.inf),
            decoder.problem.penalty, previous_finish, np.full(1, change_price), np.zeros(decoder.count),
            np.zeros(periods), random,
        )  # fmt: skip
        self.network, self.line = engine.network, engine.timeline(periods)
        self._state = (
            engine.graph, engine.network.no_flows(2 * periods), engine.wiring, self.line, decoder.jobs,
            decoder.roads, engine.survey(), decoder.desk(decoder.limit), self.walk,
        )  # fmt: skip

    @property
    def found(self) -> tuple[float, Ints]:
        """The cost and the finish times of the best schedule met."""
        return float(self.walk.least[0]), self.walk.best.copy()

    def run(self, moves: int, heat: float) -> None:
        anneal(*self._state, moves, heat)


def _wiring(network: Network, repairs: int) -> ArcPrerequisites:
    gates, gate = network.gates, network.gate.tolist()
    job_first, job = packed([gates.repairs[each] for each in gate])
    parent_first, parent = packed([gates.parents[each] for each in gate])
    arcs, arc_layer = np.arange(len(gate)), network.layer[network.ends[:, 0]]
    arc_first, terms = grouped(job, repairs)

    # Parents' layers are solved before their children's, as far as cycles allow.
    parent_layer, child_layer = (
        network.sink_layer[network.parent_sink],
        np.repeat(arc_layer, np.diff(parent_first)),
    )
    feeds = nx.DiGraph(zip(parent_layer[parent].tolist(), child_layer.tolist(), strict=True))
    feeds.add_nodes_from(range(network.layer_count))
    order = np.argsort(
        [len(nx.ancestors(feeds, layer)) for layer in range(network.layer_count)], kind="stable"
    )
    turn = np.argsort(order)
    loops = np.isin(np.arange(len(parent_layer)), parent[turn[child_layer] <= turn[parent_layer[parent]]])

    solver, lure = MaxFlowSolver(network), np.zeros(len(network.demand))
    intact = solver.measure(np.ones(len(gates.repairs), dtype=bool))
    lure[network.parent_sink] = (intact.sum() - solver.without_each_parent()).clip(min=0)
    indexes = (
        arc_layer, job_first, job, arc_first, np.repeat(arcs, np.diff(job_first))[terms], parent_first, parent,
        np.flatnonzero(np.diff(parent_first)), network.parent_sink, parent_layer,
    )  # fmt: skip
    return ArcPrerequisites._make([*map(indices, indexes), loops, order, intact, lure])
