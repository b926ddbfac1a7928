"""An independent check of a schedule against the rules, which does not use the decoder."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...base.arrays import Ints
from .kernels.decode import NEVER
from .problem import Problem, crew_names


def violations(problem: Problem, start: Ints, crew: Sequence[str]) -> list[str]:
    """Return a sentence for each rule that the schedule breaks."""
    return [
        *_timing(problem, start, crew),
        *_crews(problem, start, crew),
        *_under(problem, start),
        *_ranks(problem, start),
        *_access(problem, start),
    ]


def _timing(problem: Problem, start: Ints, crew: Sequence[str]) -> Iterator[str]:
    for number, repair in enumerate(problem.damage):
        work = problem.situation.begun.get(repair.key)
        fixed_start, release = problem.fixed_start[number], problem.release[number]
        if work and (start[number], crew[number]) != work:
            yield f"{repair} was begun in period {work.start} by {work.crew}, which cannot change."
        elif fixed_start >= 0 and start[number] != fixed_start:
            yield f"{repair} starts in period {start[number]}, but is pinned to period {fixed_start}."
        elif start[number] < release:
            yield f"{repair} starts in period {start[number]}, but may not start before period {release}."


def _crews(problem: Problem, start: Ints, crew: Sequence[str]) -> Iterator[str]:
    names, work = [crew_names(problem, pool) for pool in range(len(problem.pools))], defaultdict(list)
    for number in np.argsort(start, kind="stable").tolist():
        work[crew[number]].append(number)
        if not problem.begun[number] and crew[number] not in (own := names[problem.pool[number]]):
            choice = own[0] if len(own) == 1 else f"one of {own[0]} to {own[-1]}"
            yield f"{problem.damage[number]} has the crew {crew[number]!r}; it needs {choice}."
    for name, numbers in work.items():
        for one, two in pairwise(numbers):
            if start[two] < start[one] + problem.duration[one]:
                yield (
                    f"Crew {name} starts {problem.damage[two]} in period {start[two]}, "
                    f"while still at {problem.damage[one]}."
                )


def _under(problem: Problem, start: Ints) -> Iterator[str]:
    for lower, upper in problem.under:
        if start[upper] < (end := start[lower] + problem.duration[lower]):
            yield (
                f"{problem.damage[upper]} starts in period {start[upper]}, before {problem.damage[lower]} "
                f"beneath it is finished in period {end}."
            )


def _ranks(problem: Problem, start: Ints) -> Iterator[str]:
    finish, rank, damage = start + problem.duration, problem.ranks.rank, problem.damage
    for tiers in problem.tiers:
        for earlier, later in pairwise(tiers):
            last, first = max(earlier, key=finish.__getitem__), min(later, key=finish.__getitem__)
            if finish[first] < finish[last]:
                yield f"{damage[first]} (rank {rank[first]}) finishes before {damage[last]} (rank {rank[last]})."


def _access(problem: Problem, start: Ints) -> Iterator[str]:
    ready = problem.access.ready(start + problem.duration)
    for number in np.flatnonzero(start < ready).tolist():
        when = f" in period {ready[number]}" if ready[number] < NEVER else ""
        yield f"{problem.damage[number]} starts in period {start[number]}, before a crew can drive there{when}."
