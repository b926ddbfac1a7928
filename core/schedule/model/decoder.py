"""Decoding priority keys into a schedule that keeps every rule, by serial schedule generation."""

from functools import cached_property
from itertools import chain

import networkx as nx
import numpy as np

from ...base.arrays import Floats, Ints, grouped, indices, ints, packed
from ...base.errors import InputError
from .kernels.decode import LATE, NEVER, UNSCHEDULED, DecoderScratch, Jobs, Roads, serial_schedule_generation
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

    def scratch(self, limit: int) -> DecoderScratch:
        access = self.problem.access
        pools, islands, edges = len(self.jobs.crews), access.islands, len(access.ends)
        sizes = [(pools, limit), pools, *[self.count + 1] * 3, islands, edges, islands + 1, islands, 1]
        return DecoderScratch(*(np.zeros(size, dtype=np.int64) for size in sizes))

    def keys_for(self, order: Ints) -> Floats:
        """Return keys that take these jobs in this order, each as early as it can go."""
        keys = np.full(self.count, UNSCHEDULED)
        keys[order] = np.arange(len(order)) / (len(order) + 1)
        return keys

    def keys_at(self, finish: Ints) -> Floats:
        """Return keys that give these finish times again, as nearly as the rules allow."""
        keys, start = np.full(self.count, UNSCHEDULED), finish[: self.repairs] - self.problem.duration
        keys[: self.repairs] = np.where(finish[: self.repairs] < LATE, start + 0.5, UNSCHEDULED)
        return keys

    @cached_property
    def before_pins(self) -> Ints:
        """The jobs that pinned repairs wait for, the earliest pin's first: predecessors and access roads."""
        problem, found = self.problem, dict[int, None]()
        access, fixed_start = problem.access, problem.fixed_start

        def add(job: int) -> None:
            work = np.where(fixed_start >= 0, 0, problem.duration)
            work[[each for each in found if each < self.repairs]] = 0
            late = (fixed_start >= 0) & (fixed_start + problem.duration > fixed_start[pin])
            work[late] = NEVER
            cost = np.array([work[list(each)].sum() for each in access.closers.repairs], float)
            least, via = access.shortest_paths(cost, float.__add__)
            sites = access.sites[job] if job < self.repairs else ()
            path = access.repairs_on_path(via, min(sites, key=least.__getitem__))[::-1] if sites else []
            found.update(dict.fromkeys(path))

        for pin in sorted(self.jobs.pinned.tolist(), key=fixed_start.__getitem__):
            for job in (*problem.precedence.pred[pin], pin):
                add(job)
                found[job] = None
        return ints(job for job in found if self.jobs.fixed_start[job] < 0)

    def pins_first(self, keys: Floats) -> Floats:
        """Put `before_pins` ahead of every other job in `keys`, and return them."""
        keys[self.before_pins] = np.arange(-len(self.before_pins), 0)
        return keys

    def within_horizon(self, keys: Floats) -> Ints | None:
        """Return finish times, for jobs that start before the horizon; None if a pin cannot be kept."""
        finish, late = self._decode(self.jobs, keys, self.limit)
        return None if late >= 0 else finish

    def around(self, keys: Floats, settled: Ints | None = None) -> Ints:
        """Return the finish of every job that has a key, however late. Finishes in `settled` stay fixed."""
        jobs, problem = self.jobs, self.problem
        if settled is not None:
            finish = settled[: self.repairs]
            start = np.where(finish < LATE, finish - problem.duration, problem.fixed_start)
            jobs = jobs._replace(fixed_start=self.padded(start, -1))
        limit = self.limit + int(max(keys[keys < UNSCHEDULED].max(initial=0), problem.release.max(initial=0)))
        while True:
            limit *= 2
            finish, late = self._decode(jobs, keys, limit)
            if not (finish == LATE).any():
                break
        if late >= 0:
            raise InputError(
                f"{problem.damage[late]} is pinned to period {problem.fixed_start[late]}, but the pipe beneath "
                "it or the road to it cannot be got ready by then. Pin it later, or pin that work too."
            )
        return finish

    def in_full(self, keys: Floats, settled: Ints | None = None) -> Ints:
        """Return the finish of every repair. Those that the keys leave unscheduled come last."""
        keys, last = keys.copy(), keys[keys < UNSCHEDULED].max(initial=0)
        keys[: self.repairs] = np.minimum(keys[: self.repairs], last + 1e-6)
        return self.around(keys, settled)[: self.repairs]

    def _decode(self, jobs: Jobs, keys: Floats, limit: int) -> tuple[Ints, int]:
        finish = np.empty(self.count, dtype=np.int64)
        late = serial_schedule_generation(
            jobs, self.roads, self.scratch(limit), keys, np.argsort(keys, kind="stable"), finish
        )
        return finish, late

    def _check_pins(self) -> None:
        problem = self.problem
        for repair in self.jobs.pinned.tolist():
            start, pool = problem.fixed_start[repair], problem.pool[repair]
            busy = (problem.pool == pool) & (problem.fixed_start >= 0) & (problem.fixed_start <= start)
            pin = f"{problem.damage[repair]} is pinned to period {start}"
            if start < (now := problem.situation.now):
                raise InputError(f"{pin}, which has passed. Pin it to period {now} or later.")
            if (busy & (problem.fixed_start + problem.duration > start)).sum() > problem.crews[pool]:
                raise InputError(f"{pin}, when every crew has other begun or pinned work. Move one of them.")
