"""What a schedule costs: water's harm by the quick solver, and the other layers' loss by the flow model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Bools, Floats
from ...city.schema import WATER
from ...schedule.model.kernels.decode import NEVER
from ...schedule.search.heuristics import Heuristics
from ...service.harm import water_weights
from ...service.kernels.gradient import Singles
from ...service.kernels.simd import LANES
from ...service.quick import QuickRuns, clock_of
from ...service.reduced import ReducedModel
from ..annealer import scorer
from ..kernels.loss import Scorer, measure
from .jobs import Decoded, Jobs

WIDTHS = np.array([0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 96, 192, 384, 768, 1536])  # hours
GROWTH = 0.075  # a cell is about this share of the time since the plan was made
WIDEST = 6.0  # or the daily peak would be averaged away
MOST_CELLS = 100
SLOTS, MEMO_ENTRIES = 32, 2**16


def cell_edges(now: float, horizon: float, typical: float) -> Floats:
    """Return the hours between cells that are short at first, and then longer. `typical` is a task's hours."""
    widest = max(WIDEST, WIDTHS[np.searchsorted(WIDTHS, horizon / MOST_CELLS).clip(max=len(WIDTHS) - 1)])
    edges = [*np.arange(0, now, widest / 2).tolist(), now]
    while edges[-1] < horizon:
        wanted = np.clip(max(typical / 3, GROWTH * (edges[-1] - now)), WIDTHS[0], widest)
        width = WIDTHS[np.searchsorted(WIDTHS, wanted, "right") - 1]
        edges.append(min((edges[-1] // width + 1) * width, horizon))
    return np.array(edges)


class Objective:
    """Costs are in hours of one layer's whole demand. For one thread at a time."""

    def __init__(self, jobs: Jobs, reduced: ReducedModel, kept: Bools) -> None:
        """`kept` are the intact arcs that the flow model is not to contract."""
        self.jobs, self.reduced, problem = jobs, reduced, jobs.problem
        network, self.horizon = problem.master.network, problem.horizon
        is_water = network.sink_layer == problem.city.layers.index(WATER)
        self.weights = water_weights(problem.city, problem.settings)
        self._network = replace(network, worth=network.worth * ~is_water)
        self._others: Scorer | None = None
        self.contract(kept)

        hours = problem.minutes[: jobs.repairs][jobs.is_water[: jobs.repairs]] / 60
        now = min(problem.now, problem.horizon) / 60
        self.edges = cell_edges(now, problem.horizon / 60, float(np.median(hours)))
        self.first, self.cells = int(np.searchsorted(self.edges, now)), len(self.edges) - 1
        self.clock, self.runs = clock_of(reduced, self.edges), QuickRuns(reduced)
        self.drive_price = self.change_price = 0.0
        self.old_start = np.zeros(0, dtype=np.int64)
        self._start: Singles | None = None

    def contract(self, kept: Bools) -> None:
        """Score the other layers with every intact arc contracted but the `kept` ones."""
        problem, self._others = self.jobs.problem, None
        if self._network.worth.any():
            heuristics = Heuristics(self.jobs.scheduler.master, self._network.contracted(kept))
            stride = max(self.jobs.bookable // SLOTS // 2, 3)
            self._others = scorer(heuristics, problem.now, problem.horizon, SLOTS, stride, MEMO_ENTRIES)

    def load(self, schedules: Sequence[Decoded]) -> None:
        """Put up to sixteen schedules in the lanes."""
        lanes = [*schedules, *[schedules[0]] * (LANES - len(schedules))]
        finish = np.array([each.finish_hours for each in lanes])
        self.runs.set_schedules(finish, np.array([each.isolated_hours for each in lanes]))

    def start(self) -> Singles:
        """Return the state at the start of cell `first`, up to which all schedules are the same."""
        if self._start is None:
            self.runs.settle(self.clock)
            self.runs.advance(self.clock, 0, self.first)
            self._start = self.runs.saved()
        return self._start

    def harm(self, schedules: Sequence[Decoded]) -> Floats:
        """Return each schedule's terms, by [schedule, term]."""
        found = []
        for first in range(0, len(schedules), LANES):
            self.load(some := schedules[first : first + LANES])
            self.runs.restore(self.start())
            self.runs.advance(self.clock, self.first, self.cells)
            found.append(self.runs.harm[: len(some)])
        return np.vstack(found)

    def costs(self, schedules: Sequence[Decoded]) -> Floats:
        rest = [self.others(each)[0] + self.extras(each) for each in schedules]
        return np.asarray(np.nan_to_num(self.harm(schedules) @ self.weights + rest, nan=np.inf))

    def others(self, decoded: Decoded) -> tuple[float, Floats]:
        """Return the other layers' loss, and what each job restores of them in an hour."""
        gain = np.zeros(self.jobs.bookable + 1)
        return measure(self._others, decoded.schedule, gain) / 60 if self._others else 0.0, gain[:-1]

    def change(self, old: Decoded, new: Decoded, gain: Floats) -> float:
        """Estimate how much more one schedule costs than another but for water, given the other's `gain`."""
        change = self.extras(new) - self.extras(old)
        if self._others:
            one, two = (np.minimum(each.schedule.finish[: len(gain)], self.horizon) for each in (old, new))
            change += float((two - one) @ gain) / 60
        return change

    def extras(self, decoded: Decoded) -> float:
        """Return the price of the driving up to the horizon and, in a replan, of the jobs that are moved."""
        cost, plan = 0.0, decoded.schedule
        if self.drive_price:
            cost += self.drive_price * float(plan.drive @ (plan.start[self.jobs.job_of_seat] < self.horizon))
        if self.change_price:
            moved = np.abs(plan.start[: len(self.old_start)] - self.old_start) > 60
            cost += self.change_price * np.count_nonzero(moved & (self.old_start < NEVER))
        return cost
