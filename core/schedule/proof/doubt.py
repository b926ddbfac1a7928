"""Where to branch: on a job that it costs both to have done by a period, and to do without."""

import networkx as nx
import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Floats, packed
from .descent import Point
from .period import Period

SOME = 0.02  # a job that is done less than this is taken for undone


class Doubt:
    """Saying no to a job takes away the flow that waits for it, up to then. Saying yes takes the rest of its
    work, and of all that it waits for, from then on. Work is dearer while its layer is losing more.
    """

    def __init__(self, period: Period) -> None:
        self.period, problem, network = period, period.problem, period.network
        self._after = sparse.csr_array(_after(period)).astype(np.float32)
        first, job = packed([network.gates.repairs[gate] for gate in network.gate.tolist()])
        gates = (np.ones(len(job)), period.column_of[job], first)
        self._opens = self._after @ sparse.csr_array(gates, (len(network.gate), len(period.done))).T > 0
        repair = period.jobs.clip(max=len(problem.damage))  # the end of a rank is no work
        self._work = np.append(problem.duration, 0)[repair]
        self._layer = np.array([*(problem.city.layers.index(each.layer) for each in problem.damage), 0])[
            repair
        ]
        self._worth = network.worth * (network.sink_layer == np.arange(network.layer_count)[:, None])

    def at(self, point: Point) -> Floats:
        """[job that matters, lane]"""
        period, values = self.period, point.values
        done, loss = values[period.done].clip(0, 1), (self._worth @ values[period.unmet]).clip(min=0)
        left = (1 - done) * self._work[:, None] * np.sqrt(loss[self._layer] / (loss.max() or 1.0))
        yes = np.cumsum((self._after.T @ left * (done > SOME))[:, ::-1], axis=1)[:, ::-1]
        no = np.cumsum(self._opens @ np.abs(values[period.flow]), axis=1)
        return np.asarray(np.sqrt(no) * yes * done * (1 - done) * (point.low != point.high))


def _after(period: Period) -> Bools:
    """[job, job]: those that cannot be done without it, itself among them."""
    graph, column = period.problem.precedence.subgraph(period.jobs.tolist()), period.column_of
    after = np.eye(len(period.jobs), dtype=bool)
    for job in reversed(list(nx.topological_sort(graph))):
        for later in graph.successors(job):
            after[column[job]] |= after[column[later]]
    return after
