"""Beam search through time, in which each of sixteen lanes follows a whole schedule.

A lane whose schedule turns out badly is given a new one, which branches from one that is doing well. So one sweep
to the horizon tries a hundred moves or so, and can combine them. Lane 0 keeps the present schedule, to beat.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...service.kernels.simd import LANES
from .jobs import Decoded
from .moves import Move, Moves, Tasks
from .objective import Objective

CHUNK = 2  # cells between choices
LOOK_HOURS, LOOK_CELLS = 8.0, 3  # for which a branch is followed after it first differs, however it does
TREND = 3.0  # chunks for which a branch's latest gain or loss is expected to go on
WIDTH = 4  # branches that are kept
FROM_PRESENT = 0.2  # the share of new branches that start from the present schedule
PAIRED = 0.15  # the share that are made by two moves
QUIET = 1e-5  # of the cost: a chunk with less harm than this is not worth new branches
TRIES = 4  # to find a branch for a free lane


@dataclass(eq=False)
class Branch:
    decoded: Decoded
    moves: list[Move]  # that made it from its parent, until it is first judged
    judged_at: int  # the cell from which it is compared with the others
    rest: float  # its cost but for water's harm; an estimate until `gain` is known
    luck: float  # a random discount, so that the search can leave a local optimum
    gain: Floats | None = None  # what each job restores of the other layers
    tasks: Tasks | None = None


class BeamSearch:
    def __init__(self, objective: Objective, density: Floats, seed: int) -> None:
        """`density` is, by job, about how much it is worth for its work."""
        self.objective, self.moves, self.sweeps = objective, Moves(objective.jobs, density, seed), 0
        jobs = objective.jobs
        self._shortest = int(jobs.problem.minutes[jobs.is_water[: jobs.bookable]].min())

    def start_from(self, schedule: Decoded, cost: float) -> None:
        self.best, self.least, self.current = schedule, cost, schedule

    def sweep(self, temperature: float, over: Callable[[], bool]) -> None:
        """Run to the horizon, unless it is `over` first, and go on from the branch that ends best."""
        objective, runs, rng = self.objective, self.objective.runs, self.moves.random
        present = Branch(self.current, [], 0, 0.0, 0.0)
        has_others = bool(self._measure(present).any())
        lanes, kept, free, is_busy = [present] * LANES, list[int](), list(range(1, LANES)), True
        objective.load([self.current])
        runs.restore(objective.start())
        harm, self.sweeps = runs.harm @ objective.weights, self.sweeps + 1
        for cell in range(objective.first, objective.cells, CHUNK):
            if over():
                return
            for lane in free:
                is_new = not kept or rng.random() < FROM_PRESENT
                parent = 0 if is_new else kept[int(rng.expovariate(1.5)) % len(kept)]
                branch = self._branch(lanes[parent], cell, temperature) if is_busy else None
                parent = parent if branch else 0
                lanes[lane], harm[lane], runs.state[:, lane] = (
                    branch or present,
                    harm[parent],
                    runs.state[:, parent],
                )
            objective.load([each.decoded for each in lanes])
            runs.advance(objective.clock, cell, end := min(cell + CHUNK, objective.cells))
            before, harm = harm, np.nan_to_num(runs.harm @ objective.weights, nan=1e30)
            is_busy = has_others or harm[0] - before[0] > QUIET * self.least
            hope = harm + (harm - before) * min(TREND, (objective.cells - end) / CHUNK)
            ripe = [lane for lane, each in enumerate(lanes) if each is not present and each.judged_at <= end]
            kept = self._kept(lanes, ripe, hope.tolist())
            free = [at for at in range(1, LANES) if lanes[at] is present or (at in ripe and at not in kept)]
        for lane in kept[:1]:
            self.current, cost = lanes[lane].decoded, float(harm[lane]) + lanes[lane].rest
            if cost < self.least:
                self.best, self.least = self.current, cost

    def _kept(self, lanes: list[Branch], ripe: list[int], hope: list[float]) -> list[int]:
        """Return the few `ripe` lanes that promise to beat the present schedule, the best first."""

        def score(lane: int) -> float:
            return hope[lane] + lanes[lane].rest - lanes[lane].luck

        kept = list[int]()
        for lane in sorted(ripe, key=score):
            if len(kept) < WIDTH and score(lane) < score(0):
                self._measure(lanes[lane])
                if score(lane) < score(0):
                    kept.append(lane)
        kept.sort(key=score)
        for lane in ripe:
            self.moves.learn(lanes[lane].moves, lane in kept[:1])
            lanes[lane].moves = []
        return kept

    def _measure(self, branch: Branch) -> Floats:
        """Make a branch's `rest` exact, and return its `gain`."""
        if branch.gain is None:
            others, branch.gain = self.objective.others(branch.decoded)
            branch.rest = others + self.objective.extras(branch.decoded)
        return branch.gain

    def _branch(self, parent: Branch, cell: int, temperature: float) -> Branch | None:
        """Return a neighbour of a schedule that is the same until this cell, if one is soon found."""
        objective, moves, rng, old = self.objective, self.moves, self.moves.random, parent.decoded
        edges, parent.tasks = objective.edges, parent.tasks or moves.tasks_of(old)
        first = int(parent.tasks.starts.searchsorted(math.ceil(60 * edges[cell]) - self._shortest))
        for _ in range(TRIES if first < len(parent.tasks.starts) else 0):
            count = 1 + (rng.random() < PAIRED)
            made = [move for _ in range(count) if (move := moves.draw(parent.tasks, first))]
            if not made or not (new := objective.jobs.decode(moves.drafted(old, made))):
                continue
            differs = min(
                np.minimum(one, two).min(initial=np.inf, where=one != two)
                for one, two in (
                    (old.finish_hours, new.finish_hours),
                    (old.isolated_hours, new.isolated_hours),
                )
            )
            if edges[cell] <= differs < edges[-1]:
                ripe = max(
                    int(edges.searchsorted(differs + LOOK_HOURS)),
                    int(edges.searchsorted(differs)) + LOOK_CELLS,
                )
                rest = parent.rest + objective.change(old, new, self._measure(parent))
                luck = parent.luck - temperature * math.log(1 - rng.random())
                return Branch(new, made, min(ripe, objective.cells), rest, luck)
        return None
