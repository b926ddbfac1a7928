"""What each repair has to wait for, apart from a crew."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Ints
from ...game.ranks import Ranks
from .plan import Plan
from .problem import Problem, build_problem


class Wait(NamedTuple):
    reason: str  # "under", "rank", "access", "pinned" or "postponed"
    on: tuple[int, ...]  # the repairs waited for
    until: float  # the first period in which this rule lets it start


def waits(plan: Plan) -> list[Wait | None]:
    """Return, for each repair, the rule that delays it longest; None if it could start at once."""
    ranks = Ranks(plan.coalition, plan.rank, plan.settings.order_scope)
    problem = build_problem(plan.city, plan.damage, plan.settings, plan.situation, plan.coalitions, ranks)
    return waits_in(problem, plan.finish)


def waits_in(problem: Problem, finish: Ints) -> list[Wait | None]:
    """Return the same for a schedule with these finishes."""
    access, now = problem.access, problem.situation.now
    found: list[list[Wait]] = [[] for _ in problem.damage]
    for lower, upper in problem.under:
        found[upper].append(Wait("under", (lower,), int(finish[lower])))
    reach, via = access.shortest_paths(access.closers.opening(finish).astype(float), max)
    for repair, sites in enumerate(access.sites):
        if sites:
            site = min(sites, key=reach.__getitem__)
            path = [other for other in access.repairs_on_path(via, site) if finish[other] > now]
            path.sort(key=finish.__getitem__)
            found[repair].append(Wait("access", tuple(path[::-1]), int(reach[site])))
    for tiers in problem.tiers:
        for earlier, later in pairwise(tiers):
            end = int(finish[earlier].max())
            last = tuple(repair for repair in earlier if finish[repair] == end)
            for repair in later:
                found[repair].append(Wait("rank", last, end - problem.damage[repair].duration))
    for repair in np.flatnonzero(problem.release > now).tolist():
        reason = "pinned" if problem.fixed_start[repair] >= 0 else "postponed"
        found[repair].insert(0, Wait(reason, (), int(problem.release[repair])))
    longest = (max(each, key=lambda wait: wait.until, default=None) for each in found)
    return [
        wait if wait and wait.until > now and not begun else None
        for wait, begun in zip(longest, problem.begun, strict=True)
    ]
