"""Cuts on what a repaired arc can really carry, which is often far less than its capacity.

What crosses an arc is used in a set of nodes around its head, or leaves that set. So

    flow <= (demand inside + capacity of the open ways out) * used + sum over the other ways out of capacity * used

The same holds for supply and the ways into a set around its tail.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...service.kernels.flow import serve
from .matrix import NO_TERMS, Rows, rows
from .period import Period

MOST = 60  # arcs tried in one round


class Outlets:
    def __init__(self, period: Period, upstream: bool) -> None:
        network = period.network
        self.period = period
        if upstream:  # the same, with every arc turned round and the sources as sinks
            sources = np.flatnonzero(network.supply)
            network = replace(
                network, ends=network.ends[:, ::-1].copy(), sink_node=sources, demand=network.supply[sources]
            )
        ones = np.ones(len(network.demand))
        self._network = replace(network, worth=ones, level=ones.astype(np.int64))
        self._flows = self._network.no_flows(1)
        self._demand = np.bincount(network.sink_node, network.demand, len(network.layer))

    def cuts(self, values: Floats) -> Rows:
        period, network, flows = self.period, self._network, self._flows
        tail, head, capacity = network.ends.ravel(), network.target, network.capacity.ravel()
        column, (used, flow) = period.half_column, period.by_half(values)
        doubt = flow * (1 - used) * (used > 1e-4)
        terms, count = [NO_TERMS], 0
        for half in np.argsort(-doubt)[: min(MOST, int((doubt > 0.01).sum()))].tolist():
            # The flow if this arc were used in full, and the others as much as they can then be.
            onward = capacity * (head != tail[half])
            flows.room[0], flows.spare[0], flows.got[0] = onward * np.minimum(used / used[half], 1), 0, 0
            flows.spare[0, head[half]] = flow[half] / used[half]
            is_open = flows.room[0, ::2] + flows.room[0, 1::2] > 0
            serve(network.graph, flows, is_open, np.zeros(network.layer_count))
            if flows.spare[0].sum() * used[half] < 0.01 * flow[half]:
                continue
            inside = flows.label[0] == 0
            ways = np.flatnonzero(inside[tail] & ~inside[head] & (onward > 0))
            granted = used[ways] >= used[half]
            room = self._demand[inside].sum() + capacity[ways[granted]].sum()
            others = ways[~granted]
            terms += [
                (count, [period.flow[half >> 1], column[half]], [2 * (half & 1) - 1, room]),
                (count, column[others], np.minimum(capacity[others], max(capacity[half] - room, 0))),
            ]
            count += 1
        return rows(count, period.width, terms, 0, np.inf)
