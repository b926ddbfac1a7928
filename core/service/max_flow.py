"""The service that max flow gives, with any set of repairs done."""

from collections.abc import Iterable, Iterator
from copy import deepcopy

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.settings import Settings
from ..city.model import City
from ..damage.model import Damage
from .kernels.flow import TINY, Flows, Graph, mark_connected, serve
from .model import MetDemand, Service
from .network import SCALE, Network, customers, share_per_unit, whole_network

MOST_BRANCHES = 200  # for one choice of which parents to serve; beyond it, the best found stands
CLOSE = 1e-9  # the tolerance on a value, as a share of the whole demand's


class MaxFlowSolver:
    """Max flows on one network, each warm-started from the last. Not thread-safe."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.flows = network.empty_flows(1)
        self._labels: list[Ints] = []  # of each solve in the last measurement
        self._graphs: dict[bytes, Graph] = {}  # by the parents that are served first
        self.close = CLOSE * float(network.demand @ network.worth)

    @property
    def binding(self) -> Bools:
        """A mask of the arcs in the last measurement's min cuts."""
        labels, (tail, head) = np.array(self._labels), self.network.ends.T
        return np.asarray((labels[:, tail] != labels[:, head]).any(axis=0))

    def measure(self, gate_open: Bools) -> Floats:
        """Return each layer's objective value, given a mask of the gates whose repairs are all done."""
        network = self.network
        self._labels.clear()
        off = np.zeros(len(network.parent_sink), dtype=bool)
        values, short = self._solve(self.flows, gate_open, ~off, off)  # with the parents served first
        disconnected = self._cut_off_parents(gate_open) if short.any() else off.copy()
        while (short & ~off).any():  # give up on those cut off, then on those that still go short
            off |= disconnected if (disconnected & ~off).any() else short
            values, short = self._solve(self.flows, gate_open, ~off, off)
        if disconnected.all() or (not (off ^ disconnected).any() and self._serving_parents_is_free(values)):
            return values

        # Serving a parent can cost more than its child gains, and parents can compete: branch and bound.
        trial = deepcopy(self.flows)
        branches = [(np.zeros(len(network.parent_sink), dtype=bool), disconnected)]
        for _ in range(MOST_BRANCHES):
            if not branches:
                break
            on, off = branches.pop()
            most, short = self._solve(trial, gate_open, on, off)
            if (short & on).any() or most.sum() <= values.sum() + self.close:
                continue
            if not (short & ~off).any():
                values, self.flows = most, deepcopy(trial)
                continue
            parent = np.arange(len(off)) == np.argmax(short & ~off)
            branches += [(on, off | parent), (on | parent, off)]
        return values

    def timeline(self, finish: Ints, periods: range, intact: float) -> Iterator[Floats]:
        """Yield each layer's value for each period, solving again only when a gate opens."""
        opening = self.network.gates.opening(finish)
        changes, values = set(opening.tolist()), None
        for period in periods:
            if values is None or (period in changes and values.sum() < intact - self.close):
                values = self.measure(opening <= period)
            yield values

    def without_each_parent(self) -> Floats:
        """Return, for each parent, the value of the repaired network if that parent alone fails."""
        everything = np.ones(len(self.network.gates.repairs), dtype=bool)
        parents = np.arange(len(self.network.parent_sink))
        solved = (self._solve(self.flows, everything, parents < 0, parents == off) for off in parents)
        return np.array([values.sum() for values, _ in solved])

    def _solve(self, flows: Flows, gate_open: Bools, first: Bools, off: Bools) -> tuple[Floats, Bools]:
        """Return each layer's value and a mask of short parents, if `first` have priority and `off` fail."""
        network = self.network
        wanted = (gate_open & ~network.gates.closed_by(off) if off.any() else gate_open)[network.gate]
        values = np.zeros(network.layer_count)
        if (key := first.tobytes()) not in self._graphs:
            if len(self._graphs) > MOST_BRANCHES:
                self._graphs.clear()
            self._graphs[key] = network.with_priority(first)
        serve(self._graphs[key], flows, wanted, values)
        self._labels.append(flows.label[0].copy())
        return values, flows.inflow[0, network.parent_sink] < network.demand[network.parent_sink] - 10 * TINY

    def _cut_off_parents(self, gate_open: Bools) -> Bools:
        network, supplied = self.network, self.network.supply > 0
        mark_connected(network.graph, self.flows, gate_open[network.gate], supplied)
        return ~supplied[network.sink_node[network.parent_sink]]

    def _serving_parents_is_free(self, values: Floats) -> bool:
        """Return whether no sink with unmet demand is worth more than a parent served in its layer."""
        network, inflow = self.network, self.flows.inflow[0]
        wanting = np.zeros(len(values))
        short = inflow < network.demand - TINY
        np.maximum.at(wanting, network.sink_layer[short], network.worth[short])
        served = network.parent_sink[inflow[network.parent_sink] > 0]
        return bool((network.worth[served] >= wanting[network.sink_layer[served]]).all())


class MaxFlowEvaluator:
    """Measures the service of a damaged city on its whole network. Not thread-safe."""

    def __init__(
        self, city: City, damage: Damage, settings: Settings, network: Network | None = None
    ) -> None:
        self.city, self.horizon = city, settings.horizon
        self.network = network or whole_network(city, damage, settings)
        self._solver = MaxFlowSolver(self.network)
        self._rows = customers(city)
        self._unit = city.nodes["demand"].to_numpy()[self._rows] / self.network.demand
        self.intact = self.value(np.ones(len(damage), dtype=bool))
        self._intact_inflow = self._solver.flows.inflow[0].copy()

    def value(self, done: Bools) -> float:
        """Return the objective for one period, with these repairs done."""
        return float(self._solver.measure(self.network.gates.opening(~done * 1) == 0).sum())

    def met(self, done: Bools) -> Floats:
        """Return each node's demand met, in the city's units, with these repairs done."""
        self.value(done)
        return self._met(self._solver)

    def service(self, finish: Ints) -> Service:
        """Return a schedule's service. It starts from zero flows, so the same input gives the same result."""
        city, solver, worth = self.city, MaxFlowSolver(self.network), share_per_unit(self.city)
        opening, values, met = self.network.gates.opening(finish), [], MetDemand(len(city.nodes))
        changes, weightless = {0, *opening.tolist()}, self.network.worth == 0
        value, whole = 0.0, False
        for period in range(max(self.horizon, int(finish.max(initial=0))) + 1):
            if period in changes and not whole:
                value = solver.measure(opening <= period).sum()
                value = self.intact if value >= self.intact - solver.close else value
                whole = value == self.intact and self._has_all_it_had(solver, weightless)
                met.append(self._met(solver))
            else:
                met.append()
            values.append(value)
            if whole and period >= self.horizon:
                break
        share = met.by_period(lambda row: np.asarray(np.bincount(city.node_layer, row * worth), dtype=float))
        return Service(share.round(12), met, np.array(values), self.intact)

    def replay(self, done_in_turn: Iterable[Bools], layer: int) -> Iterator[tuple[Floats, bool]]:
        """Yield each node's demand met for each mask of repairs done, and whether `layer` has all its service."""
        solver, sinks = MaxFlowSolver(self.network), self.network.sink_layer == layer
        for done in done_in_turn:
            solver.measure(self.network.gates.opening(~done * 1) == 0)
            yield self._met(solver), self._has_all_it_had(solver, sinks)

    def _has_all_it_had(self, solver: MaxFlowSolver, sinks: Bools) -> bool:
        """Return whether these sinks together get what they do in the undamaged city, whatever their weight."""
        return bool(solver.flows.inflow[0, sinks].sum() >= self._intact_inflow[sinks].sum() - CLOSE * SCALE)

    def missing(self, finish: Ints, end: int) -> tuple[Ints, Floats]:
        """Return time 0 and each finish before `end`, in any one unit, and the service missing from each on."""
        times, solver = np.unique(np.r_[0, finish[finish < end]]), MaxFlowSolver(self.network)
        values = solver.timeline(np.searchsorted(times, finish), range(len(times)), self.intact)
        missing = self.intact - np.array([layers.sum() for layers in values])
        return times, np.where(missing > solver.close, missing, 0.0)

    def _met(self, solver: MaxFlowSolver) -> Floats:
        inflow, demand = solver.flows.inflow[0], self.network.demand
        met, wanted = np.zeros(len(self.city.nodes)), self.city.nodes["demand"].to_numpy()[self._rows]
        met[self._rows] = np.where(
            inflow >= demand - 10 * TINY, wanted, inflow * (inflow > 10 * TINY) * self._unit
        )
        return met
