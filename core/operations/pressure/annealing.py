"""Simulated annealing in which each step tries fifteen neighbours at once, beside the present schedule."""

import math

import numpy as np

from ...base.arrays import Floats
from ...service.kernels.gradient import Singles
from ...service.kernels.simd import LANES
from .jobs import Decoded
from .moves import Move, Moves
from .objective import Objective

CHUNK = 3  # cells between looks at how the neighbours are doing
LOOK_HOURS = 10.0  # for which a neighbour is followed after it first differs, however badly it does
TREND = 4  # chunks for which a neighbour's last gain is expected to go on
FOCUS = 0.5


class Annealer:
    """Sweeps through the schedule again and again, so that each run starts from the state that the last saved."""

    def __init__(self, objective: Objective, density: Floats, seed: int) -> None:
        self.objective, self.moves = objective, Moves(objective.jobs, density, seed)
        self._saved: dict[int, Singles] = {}
        self._place, self.steps, self.accepted = 0, 0, 0

    def start_from(self, schedule: Decoded, cost: float) -> None:
        self.best, self.least = schedule, cost
        self._saved.clear()
        self._place, self._promising = 0, list[list[Move]]()
        self._so_far = np.zeros(self.objective.cells + 1)  # the present schedule's harm up to each cell
        self._accept(schedule, cost, 0)

    def _accept(self, schedule: Decoded, cost: float, cell: int) -> None:
        self.current, self.cost = schedule, cost
        self._others, self._gain = self.objective.others(schedule)
        self._saved = {at: state for at, state in self._saved.items() if at <= cell}
        self.moves.look_at(schedule)
        if cost < self.least:
            self.best, self.least = schedule, cost

    def step(self, temperature: float) -> None:
        """Try neighbours, and take the best if the Metropolis rule allows."""
        objective, rng = self.objective, self.moves.random
        allowed = -temperature * math.log(1 - rng.random())
        moves, lanes, differs = self._neighbours()
        self.steps += 1
        if not moves:
            return
        objective.load([self.current, *lanes])
        self._saved.setdefault(objective.first, objective.start())
        cell = np.searchsorted(objective.edges, differs.min(), "right") - 1
        cell = max(at for at in self._saved if at <= max(cell, objective.first))
        objective.runs.restore(self._saved[cell])
        finish = np.minimum(
            [each.schedule.finish[: len(self._gain)] for each in (self.current, *lanes)], objective.horizon
        )
        extras = np.array([objective.extras(each) for each in (self.current, *lanes)])
        extras = extras[1:] - extras[0]
        rest = extras + (finish[1:] - finish[0]) @ self._gain / 60
        change, alive, is_exact = (
            np.zeros(len(lanes)),
            np.ones(len(lanes), dtype=bool),
            np.zeros(len(lanes), dtype=bool),
        )
        while cell < objective.cells and alive.any():
            objective.runs.advance(
                objective.clock, cell, cell := min((cell // CHUNK + 1) * CHUNK, objective.cells)
            )
            harm = objective.runs.harm[: len(lanes) + 1] @ objective.weights
            before, change = change, harm[1:] - harm[0]
            if cell not in self._saved:
                self._saved[cell] = objective.runs.saved()
            is_late = differs + self._look < objective.edges[cell]
            hope = change + TREND * np.minimum(change - before, 0)
            for lane in np.flatnonzero(alive & is_late & ~is_exact & (hope + rest < allowed)).tolist():
                rest[lane], is_exact[lane] = (
                    extras[lane] + objective.others(lanes[lane])[0] - self._others,
                    True,
                )
            alive = ~is_late | (hope + rest < allowed)
        total = np.where(np.isnan(change) | (cell < objective.cells), np.inf, change + rest)
        for lane in np.flatnonzero(~is_exact & (total < allowed)).tolist():
            total[lane] = change[lane] + extras[lane] + objective.others(lanes[lane])[0] - self._others
        for own, gain in zip(moves, total.tolist(), strict=True):
            self.moves.learn(own, min(-gain / self.cost * 1e3, 4.0))
        order = np.argsort(total, kind="stable")
        if total[best := order[0]] < allowed:
            self.accepted += 1
            self._promising = [moves[lane] for lane in order[1:5].tolist() if total[lane] < 0]
            cost = harm[best + 1] + objective.others(lanes[best])[0] + objective.extras(lanes[best])
            self._accept(lanes[best], cost, int(np.searchsorted(objective.edges, differs[best], "right")) - 1)

    @property
    def _look(self) -> float:
        return max(LOOK_HOURS, 3 * float(np.diff(self.objective.edges[self.objective.first :][:2]).sum()))

    def _neighbours(self) -> tuple[list[list[Move]], list[Decoded], Floats]:
        """Return moves at the next place in the sweep, their schedules, and the hour from which each differs."""
        moves, rng, objective, current = self.moves, self.moves.random, self.objective, self.current
        again, self._promising = self._promising, []
        if len(again) > 1:
            again.append([move for own in again for move in own])
        if not again:
            self._place += rng.randrange(1, 4)
            active = np.searchsorted(moves.starts, objective.horizon)
            if self._place >= active or rng.random() < 2 / (FOCUS * active + 2):
                self._place = 0
        reach, found = 2 * 8 ** rng.random(), []
        for _ in range(3 * LANES):
            drawn = (
                again.pop()
                if again
                else [moves.draw(self._place, reach) for _ in range(1 + (rng.random() < 0.15))]
            )
            own = [move for move in drawn if move]
            if not own or not (decoded := objective.jobs.decode(moves.drafted(own))):
                continue
            old, new = (np.r_[each.finish_hours, each.isolated_hours] for each in (current, decoded))
            differs = np.minimum(old, new).min(initial=np.inf, where=old != new)
            if differs < objective.edges[-1]:
                found.append((own, decoded, differs))
            if len(found) == LANES - 1:
                break
        return [each[0] for each in found], [each[1] for each in found], np.array([each[2] for each in found])
