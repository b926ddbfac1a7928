"""From an order of preference to a schedule that keeps every rule."""

from itertools import chain

import networkx as nx
import numpy as np

from ...base.arrays import Floats, Ints, grouped, indices, ints, packed
from ...base.errors import InputError
from .kernels.decode import LATE, PARKED, DecoderScratch, Jobs, Roads, schedule
from .problem import Problem


class Decoder:
    """Keys and finish times are by job: the repairs, then the milestones of `Problem.precedence`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, graph, access = problem, problem.precedence, problem.access
        self.repairs, self.count = len(problem.damage), len(graph)
        before = [list(graph.in_edges(job, "lag")) for job in range(self.count)]
        first, earlier = packed([[other for other, _, _ in edges] for edges in before])
        self.jobs = Jobs(
            self.padded(problem.duration, 0),
            self.padded(problem.pool, -1),
            self.padded(problem.release, 0),
            self.padded(problem.fixed_start, -1),
            np.flatnonzero((problem.fixed_start >= 0) & ~problem.begun),
            indices(first),
            indices(earlier),
            indices(ints(nx.topological_sort(graph))),
            ints(lag for _, _, lag in chain.from_iterable(before)),
            problem.crews,
        )
        closer_first, closer = access.closers.packed_repairs
        edge_first, terms = grouped(closer, self.count)
        self.roads = Roads(
            *packed(access.sites + [()] * (self.count - self.repairs)),
            *access.out,
            access.ends[:, ::-1].flatten(),
            closer_first,
            closer,
            edge_first,
            np.repeat(np.arange(len(access.ends)), np.diff(closer_first))[terms],
        )
        self.limit = max(problem.settings.horizon, int(problem.fixed_start.max(initial=0)) + 1)
        self._check_pins()

    def padded(self, values: Ints, fill: int) -> Ints:
        return np.append(values, np.full(self.count - len(values), fill)).astype(np.int64)

    def desk(self, limit: int) -> DecoderScratch:
        pools, islands, edges = (
            len(self.jobs.crews),
            self.problem.access.islands,
            len(self.problem.access.ends),
        )
        sizes = [(pools, limit), pools, *[self.count + 1] * 3, islands, edges, islands + 1, islands, 1]
        return DecoderScratch(*(np.zeros(size, dtype=np.int64) for size in sizes))

    def keys_for(self, order: Ints) -> Floats:
        """Keys that take these jobs in this order, each as early as it can go."""
        keys = np.full(self.count, PARKED)
        keys[order] = np.arange(len(order)) / (len(order) + 1)
        return keys

    def keys_at(self, finish: Ints) -> Floats:
        """Keys that give these finish times again, as nearly as the rules allow."""
        keys, start = np.full(self.count, PARKED), finish[: self.repairs] - self.problem.duration
        keys[: self.repairs] = np.where(finish[: self.repairs] < LATE, start + 0.5, PARKED)
        return keys

    def within_horizon(self, keys: Floats) -> Ints | None:
        """The finish of each job that starts before the horizon. None if a pinned one is not ready in time."""
        finish, late = self._decode(self.jobs, keys, self.limit)
        return None if late >= 0 else finish

    def around(self, keys: Floats, settled: Ints | None = None) -> Ints:
        """The finish of every job that has a key, however late, around the repairs that are `settled`."""
        jobs, problem = self.jobs, self.problem
        if settled is not None:
            finish = settled[: self.repairs]
            jobs = jobs._replace(
                fixed_start=self.padded(
                    np.where(finish < LATE, finish - problem.duration, problem.fixed_start), -1
                )
            )
        limit = self.limit + int(max(keys[keys < PARKED].max(initial=0), problem.release.max(initial=0)))
        while True:
            limit *= 2
            finish, late = self._decode(jobs, keys, limit)
            if not (finish == LATE).any():
                break
        if late >= 0:
            raise self.pin_error(late)
        return finish

    def in_full(self, keys: Floats, settled: Ints | None = None) -> Ints:
        """The finish of every repair. Those that are parked come last."""
        keys, last = keys.copy(), keys[keys < PARKED].max(initial=0)
        keys[: self.repairs] = np.minimum(keys[: self.repairs], last + 1e-6)
        return self.around(keys, settled)[: self.repairs]

    def pin_error(self, repair: int) -> InputError:
        return InputError(
            f"{self.problem.damage[repair]} is pinned to period {self.problem.fixed_start[repair]}, but the pipe "
            "beneath it or the road to it cannot be got ready by then. Pin it later, or pin that work too."
        )

    def _decode(self, jobs: Jobs, keys: Floats, limit: int) -> tuple[Ints, int]:
        finish = np.empty(self.count, dtype=np.int64)
        late = schedule(jobs, self.roads, self.desk(limit), keys, np.argsort(keys, kind="stable"), finish)
        return finish, late

    def _check_pins(self) -> None:
        problem = self.problem
        for repair in self.jobs.pinned.tolist():
            start, pool = problem.fixed_start[repair], problem.pool[repair]
            busy = (problem.pool == pool) & (problem.fixed_start >= 0) & (problem.fixed_start <= start)
            pin = f"{problem.damage[repair]} is pinned to period {start}"
            if start < problem.situation.now:
                raise InputError(
                    f"{pin}, which has passed. Pin it to period {problem.situation.now} or later."
                )
            if (busy & (problem.fixed_start + problem.duration > start)).sum() > problem.crews[pool]:
                raise InputError(f"{pin}, when every crew has other begun or pinned work. Move one of them.")
