"""Quick pressure-driven runs of sixteen schedules at once. They propose plans, and EPANET judges those."""

import numpy as np

from ..base.arrays import Floats
from .kernels.gradient import NONE, Hydraulics, Singles
from .kernels.recovery import TERMS, Clock, Run, advance
from .kernels.simd import LANES
from .reduced import FINISH, NEVER, ReducedModel, singles

MOST_STEPS, MOST_ITERATIONS, TOLERANCE = 2, 10, 0.01
SETTLING = 40  # iterations, from a cold start
ALIGNMENT = 64  # bytes


def clock_of(reduced: ReducedModel, edges: Floats, most_steps: int = MOST_STEPS) -> Clock:
    return Clock(singles(edges), reduced.factors(edges), most_steps, MOST_ITERATIONS, TOLERANCE)


def _blocks(*rows: int) -> tuple[Singles, list[Singles]]:
    """Return zeros by [row, lane], aligned for vectors, and their parts of these sizes."""
    memory = np.zeros((sum(rows) + 1) * LANES, dtype=np.float32)
    first = -memory.ctypes.data % ALIGNMENT // memory.itemsize
    whole = memory[first : first + sum(rows) * LANES].reshape(-1, LANES)
    return whole, np.split(whole, np.cumsum(rows)[:-1])


class QuickRuns:
    """One run in each lane. For one thread at a time."""

    def __init__(self, reduced: ReducedModel) -> None:
        self.reduced, layout, stakes = reduced, reduced.layout, reduced.stakes
        nodes, links, outlets = reduced.nodes, len(layout.links.tail), len(layout.outlets.node)
        stores, customers = len(reduced.stores), len(stakes.share)
        self.state, parts = _blocks(
            nodes, links, outlets, stores, stores, customers, customers, stakes.fires, len(TERMS)
        )
        scales = len(reduced.patterns) + len(stakes.leak_end) + stakes.fires
        steps = 2 * links, 2 * outlets, 2 * stores, 2 * nodes, len(layout.factor.other), 1
        self.now = Hydraulics(
            *parts[:5], *_blocks(len(reduced.special), scales, stores, stores, stores, *steps)[1]
        )
        hours, events, time = _blocks(
            reduced.fixed_row + len(reduced.fixed_hours), 2 * reduced.model.repairs, 1
        )[1]
        self.run, self._events = Run(hours, events, *parts[5:], time), events  # type: ignore[call-arg]
        hours[NEVER], hours[reduced.fixed_row :] = NONE, singles(reduced.fixed_hours)[:, None]
        self.now.head[:], self.now.flow[:] = reduced.first_level.max(), reduced.first_flow[:, None]
        self.now.fraction[:], self.now.level[:] = 1.0, reduced.first_level[:, None]
        self.run.fire_left[:] = stakes.fire_hours
        self.steps = self.iterations = 0  # so far, each of all the lanes

    def set_schedules(self, finish_hours: Floats, isolated_hours: Floats) -> None:
        """Give the hours at which each repair is finished and isolated, by [lane, repair]. Infinity is never."""
        reduced, hours = self.reduced, self.run.hours
        finish, isolated = singles(finish_hours.T), singles(isolated_hours.T)
        hours[FINISH : reduced.isolated_row], hours[reduced.isolated_row : reduced.stopped_row] = (
            finish,
            isolated,
        )
        hours[reduced.stopped_row : reduced.fixed_row] = np.minimum(finish, isolated)
        shuts = isolated < finish
        events = np.r_[
            np.where(shuts | reduced.closes[:, None], finish, NONE), np.where(shuts, isolated, NONE)
        ]
        events = events[(events < NONE).any(axis=1)]
        self._events[: len(events)] = events
        self.run = self.run._replace(events=self._events[: len(events)])

    def advance(self, clock: Clock, first: int, last: int) -> None:
        """Run from the start of one cell of the clock to that of another."""
        reduced = self.reduced
        arrays = reduced.layout, reduced.switches, reduced.storage, reduced.stakes
        steps, iterations = advance(*arrays, clock, self.now, self.run, first, last)
        self.steps, self.iterations = self.steps + steps, self.iterations + iterations

    def settle(self, clock: Clock) -> None:
        """Solve the first cell in full, so that a run starts warm, and go back to its start."""
        level, fire_left = self.now.level.copy(), self.run.fire_left.copy()
        self.advance(clock._replace(most_iterations=SETTLING, most_steps=1), 0, 1)
        self.now.level[:], self.run.fire_left[:] = level, fire_left
        self.run.out_hours[:] = self.run.was_long[:] = self.run.harm[:] = 0

    def saved(self, lane: int = 0) -> Singles:
        return self.state[:, lane].copy()

    def restore(self, saved: Singles) -> None:
        """Put every lane in a saved state."""
        self.state[:] = saved[:, None]

    @property
    def harm(self) -> Floats:
        """The terms so far, by [lane, term]."""
        return self.run.harm.T.astype(np.float64)
