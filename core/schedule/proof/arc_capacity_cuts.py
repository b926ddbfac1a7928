"""Arc capacity cuts: limits on what a repaired arc can really carry, which is often far less than its capacity.

What crosses an arc is used in a set of nodes around its head, or leaves that set. So

    flow <= (demand inside + capacity of the open arcs out) * used + sum over the other arcs out of capacity * used

The same holds for supply and the arcs into a set around its tail.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...service.kernels.flow import serve
from .matrix import NO_TERMS, Rows, rows
from .period import Period

MOST = 60  # arcs tried in one round


class ArcCapacityCuts:
    def __init__(self, period: Period, upstream: bool) -> None:
        network = period.network
        self.period = period
        if upstream:  # the same, with every arc turned round and the sources as sinks
            sources, ends = np.flatnonzero(network.supply), network.ends[:, ::-1].copy()
            network = replace(network, ends=ends, sink_node=sources, demand=network.supply[sources])
        ones = np.ones(len(network.demand))
        self._network = replace(network, worth=ones, level=ones.astype(np.int64))
        self._flows = self._network.empty_flows(1)
        self._demand = np.bincount(network.sink_node, network.demand, len(network.layer))

    def cuts(self, values: Floats) -> Rows:
        period, network, flows = self.period, self._network, self._flows
        tail, head, capacity = network.ends.ravel(), network.target, network.capacity.ravel()
        column, (used, flow) = period.used_column, period.by_residual_arc(values)
        score = flow * (1 - used) * (used > 1e-4)
        terms, count = [NO_TERMS], 0
        for arc in np.argsort(-score)[: min(MOST, int((score > 0.01).sum()))].tolist():
            # The flow if this arc were used in full, and the others as much as they can then be.
            onward = capacity * (head != tail[arc])
            flows.residual[0] = onward * np.minimum(used / used[arc], 1)
            flows.excess[0] = flows.inflow[0] = 0
            flows.excess[0, head[arc]] = flow[arc] / used[arc]
            is_open = flows.residual[0, ::2] + flows.residual[0, 1::2] > 0
            serve(network.graph, flows, is_open, np.zeros(network.layer_count))
            if flows.excess[0].sum() * used[arc] < 0.01 * flow[arc]:
                continue
            inside = flows.label[0] == 0
            leaving = np.flatnonzero(inside[tail] & ~inside[head] & (onward > 0))
            granted = used[leaving] >= used[arc]
            limit = self._demand[inside].sum() + capacity[leaving[granted]].sum()
            others = leaving[~granted]
            terms += [
                (count, [period.flow[arc >> 1], column[arc]], [2 * (arc & 1) - 1, limit]),
                (count, column[others], np.minimum(capacity[others], max(capacity[arc] - limit, 0))),
            ]
            count += 1
        return rows(count, period.width, terms, 0, np.inf)
