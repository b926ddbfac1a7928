"""The branching rule: choose a job and a period for which both branches raise the bound."""

import networkx as nx
import numpy as np
from scipy import sparse

from ...base.arrays import Bools, Floats, packed
from .pdhg import Iterate
from .period import Period

SOME = 0.02  # a job that is done less than this is taken for undone


class BranchingScore:
    """Scores a branch by the product of its two sides' estimated costs.

    The down branch loses the flow that waits for the job, up to that period. The up branch costs the rest of
    its work and its predecessors', from then on. Work costs more while its layer is losing more.
    """

    def __init__(self, period: Period) -> None:
        self.period, problem, network = period, period.problem, period.network
        self._after = sparse.csr_array(_after(period)).astype(np.float32)
        first, job = packed([network.gates.repairs[gate] for gate in network.gate.tolist()])
        gates = (np.ones(len(job)), period.column_of[job], first)
        self._opens = self._after @ sparse.csr_array(gates, (len(network.gate), len(period.done))).T > 0
        repair = period.jobs.clip(max=len(problem.damage))  # the end of a rank is no work
        self._work = np.append(problem.duration, 0)[repair]
        layers = [problem.city.layers.index(each.layer) for each in problem.damage]
        self._layer = np.array([*layers, 0])[repair]
        self._worth = network.worth * (network.sink_layer == np.arange(network.layer_count)[:, None])

    def at(self, point: Iterate) -> Floats:
        """Return the score of each branch at this iterate, as [relevant job, lane]."""
        period, values = self.period, point.values
        done, loss = values[period.done].clip(0, 1), (self._worth @ values[period.unmet]).clip(min=0)
        left = (1 - done) * self._work[:, None] * np.sqrt(loss[self._layer] / (loss.max() or 1.0))
        yes = np.cumsum((self._after.T @ left * (done > SOME))[:, ::-1], axis=1)[:, ::-1]
        no = np.cumsum(self._opens @ np.abs(values[period.flow]), axis=1)
        return np.asarray(np.sqrt(no) * yes * done * (1 - done) * (point.low != point.high))


def _after(period: Period) -> Bools:
    """Return [job, job]: the transitive closure of precedence, with each job its own successor."""
    graph, column = period.problem.precedence.subgraph(period.jobs.tolist()), period.column_of
    after = np.eye(len(period.jobs), dtype=bool)
    for job in reversed(list(nx.topological_sort(graph))):
        for later in graph.successors(job):
            after[column[job]] |= after[column[later]]
    return after
