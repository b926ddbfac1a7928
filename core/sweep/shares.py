"""Each repair's Shapley share of the service that a plan loses.

The players are the repairs. A set of them is worth the service lost if only they were damaged, each until the
plan finishes it. So the shares add up to the plan's `lost`, and twin mains split what they cut off together.
That game is a sum of one for each period, so both periods and orders can be sampled without bias.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components, ints
from ..operations.calendar import minute_of
from ..schedule.model.plan import Plan
from ..service.max_flow import MaxFlowEvaluator, MaxFlowSolver
from ..service.network import whole_network

STEPS = 4_000  # about this many repairs are undone in one sample, which bounds its time
FEWEST_PERIODS = 2


def sampled_shares(plan: Plan, seed: int) -> Floats:
    """Return one unbiased sample of the shares. It adds up to `plan.lost`."""
    game, bits = LossGame(plan), np.random.PCG64([seed, 1])
    shares = np.zeros(len(plan.damage))
    for period, weight in _periods(plan, int(bits.random_raw()) / 2**64):
        order = np.argsort(bits.random_raw(len(shares)), kind="stable")
        # With its reverse, an order is exact wherever no more than two repairs interact.
        shares += weight * (game.gains(period, order) + game.gains(period, order[::-1])) / 2
    return shares


def _periods(plan: Plan, offset: float) -> Iterator[tuple[int, float]]:
    """Yield times with their weights: all that differ, or a systematic sample in proportion to loss."""
    starts, lengths, short = _spans(plan)
    starts, lengths, short = starts[short > 0], lengths[short > 0], short[short > 0]
    count = max(STEPS // (2 * len(plan.damage) or 1), FEWEST_PERIODS)
    if len(starts) <= count:
        yield from zip(starts.tolist(), lengths.tolist(), strict=True)
        return
    so_far = np.cumsum(short * lengths)
    drawn = np.searchsorted(so_far, (np.arange(count) + offset) / count * so_far[-1])
    for span, times in Counter(drawn.tolist()).items():
        yield int(starts[span]), times * so_far[-1] / count / short[span]


def _spans(plan: Plan) -> tuple[Ints, Floats, Floats]:
    """Return the start of each span of time with the same repairs done, its periods, and what it lacks."""
    if plan.settings.operational:
        end = max(minute_of(plan.horizon_hours), 1)
        starts, short = MaxFlowEvaluator(plan.city, plan.damage, plan.settings).missing(_finishes(plan), end)
        return starts, np.diff(starts, append=end) / 60 / plan.settings.period_hours, short
    horizon, service = plan.settings.horizon, plan.service
    changes = np.unique(np.r_[1, plan.finish.clip(1, horizon + 1), horizon + 1])
    return changes[:-1], np.diff(changes), (service.intact - service.value[changes[:-1]]).clip(min=0)


def _finishes(plan: Plan) -> Ints:
    """Return the finishes in the plan's own steps: periods, or minutes in the operations model."""
    return ints(map(minute_of, plan.finish_hours.tolist())) if plan.settings.operational else plan.finish


class LossGame:
    def __init__(self, plan: Plan) -> None:
        self._network = whole_network(plan.city, plan.damage, plan.settings)
        self._solver = MaxFlowSolver(self._network)
        self._finish, self._intact = _finishes(plan), plan.service.intact
        self._gates_of: list[list[int]] = [[] for _ in plan.damage]
        for gate, repairs in enumerate(self._network.gates.repairs):
            for repair in repairs:
                self._gates_of[repair].append(gate)

    def gains(self, period: int, order: Ints) -> Floats:
        """Return the service that each repair restores, as the damage left in `period` is undone in `order`."""
        network, close, gates_of = self._network, self._solver.close, self._gates_of
        unfinished: list[int] = order[self._finish[order] > period].tolist()
        waiting = np.zeros(len(network.gates.repairs), dtype=np.int64)
        np.add.at(waiting, [gate for repair in unfinished for gate in gates_of[repair]], 1)
        gained = np.zeros(len(self._finish))
        value, in_a_cut = self._measure(waiting == 0)
        for repair in unfinished:
            if value >= self._intact - close:
                break
            matters = False
            for gate in gates_of[repair]:
                waiting[gate] -= 1
                matters |= gate in in_a_cut and not waiting[gate]
            if matters:
                now, in_a_cut = self._measure(waiting == 0)
                if now > value + close:
                    gained[repair], value = now - value, now
        return gained

    def _measure(self, is_open: Bools) -> tuple[float, set[int]]:
        """Return the service, and the only gates whose opening could raise it."""
        network = self._network
        value, cut = float(self._solver.measure(is_open).sum()), self._solver.binding
        if len(network.parent_sink):  # joining a parent to any supply, even a spent one, may revive its child
            piece = components(len(network.layer), *network.ends[is_open[network.gate]].T)
            supplied = (np.bincount(piece, network.supply) > 0)[piece]
            cut = cut | (supplied[network.ends[:, 0]] != supplied[network.ends[:, 1]])
        return value, set(network.gate[cut].tolist())
