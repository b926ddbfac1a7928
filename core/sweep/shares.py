"""Each repair's Shapley share of the service that a plan loses.

The players are the repairs. A set of them is worth the service lost if only they were damaged, each until the
plan finishes it. So the shares add up to the plan's `lost`, and twin mains split what they cut off together.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..schedule.network import whole_network
from ..schedule.plan import Plan
from ..schedule.service import Gauge


def sampled_orders(count: int, seed: int) -> list[Ints]:
    """A random order and its reverse. Together they are exact wherever no more than two repairs interact."""
    order = np.argsort(np.random.PCG64([seed, 1]).random_raw(count), kind="stable")
    return [order, order[::-1]]


def loss_shares(plan: Plan, orders: Sequence[Ints]) -> Floats:
    """The service that each repair brings back, as a mean over these orders of undoing the damage."""
    network = whole_network(plan.city, plan.damage, plan.settings)
    gauge, finish, service = Gauge(network), plan.finish, plan.service
    gates_of: list[list[int]] = [[] for _ in plan.damage]
    for gate, repairs in enumerate(network.gates.repairs):
        for repair in repairs:
            gates_of[repair].append(gate)

    def gains(order: Ints) -> Floats:
        """In a period in which just the repairs of `order` are unfinished."""
        waiting = np.zeros(len(network.gates.repairs), dtype=np.int64)
        np.add.at(waiting, [gate for repair in order.tolist() for gate in gates_of[repair]], 1)
        gained, value = np.zeros(len(finish)), gauge.measure(waiting == 0).sum()
        in_a_cut = set(network.gate[gauge.binding].tolist())
        for repair in order.tolist():
            if value >= service.intact - gauge.close:
                break
            matters = len(network.parent_sink) > 0  # with `needs`, a cut does not tell the whole story
            for gate in gates_of[repair]:
                waiting[gate] -= 1
                matters |= gate in in_a_cut and not waiting[gate]
            if matters:
                now = gauge.measure(waiting == 0).sum()
                in_a_cut = set(network.gate[gauge.binding].tolist())
                if now > value + gauge.close:
                    gained[repair], value = now - value, now
        return gained

    shares, end = np.zeros(len(finish)), plan.settings.horizon + 1
    changes = np.unique(np.r_[1, finish.clip(1, end), end]).tolist()
    for period, following in pairwise(changes):
        if service.value[period] < service.intact - gauge.close:
            for order in orders:
                shares += (following - period) * gains(order[finish[order] > period])
    return shares / len(orders)
