"""Relaxing ranks that would keep crews from a site, or that contradict begun or pinned work."""

import operator

import numpy as np

from ...base.arrays import Bools, Ints
from ...game.ranks import Ranks
from .access import Access
from .kernels.decode import NEVER


def overruled(ranks: Ranks, fixed_start: Bools, finish: Ints) -> Bools:
    """Return a mask of the repairs with a fixed start that might finish before one of an earlier rank."""
    found = np.zeros(len(fixed_start), dtype=bool)
    for tiers in ranks.tiers():
        latest = 0
        for tier in tiers:
            found[tier] = fixed_start[tier] & (finish[tier] < latest)
            kept = [repair for repair in tier if not found[repair]]
            latest = max([latest, *(finish[repair] if fixed_start[repair] else NEVER for repair in kept)])
    return found


def break_deadlocks(
    ranks: Ranks | None, under: list[tuple[int, int]], access: Access, fixed_start: Bools
) -> tuple[list[int], list[int]]:
    """Simulate the repairs, and move up in `ranks` the road repairs without which the work would deadlock.

    Return the repairs moved up, and those that no order of work would reach, which are exempt from access.
    """
    done, exempt, lifted = fixed_start.copy(), np.zeros(len(fixed_start), dtype=bool), set()
    lower, upper = np.array(under, dtype=np.int64).reshape(-1, 2).T
    rank, group = (ranks.rank, ranks.group) if ranks else (0 * fixed_start, 0 * fixed_start - 1)
    while not done.all():
        current = np.full(group.max() + 2, NEVER)
        np.minimum.at(current, group[~done], rank[~done])
        ahead = np.where(done | (group < 0), 0, rank - current[group])
        uncovered = ~done & ~np.isin(np.arange(len(done)), upper[~done[lower]])
        reached = exempt | (access.ready(np.where(done, 0, NEVER)) == 0)
        if (go := uncovered & reached & (ahead == 0)).any():
            done |= go
            continue
        stuck = np.flatnonzero(uncovered & (ahead == 0))
        chosen = [repair for repair in _cheapest_path(access, ahead, stuck) if ahead[repair]]
        if not chosen and (free := np.flatnonzero(uncovered & reached)).size:
            chosen = [int(free[ahead[free].argmin()])]
        rank[chosen] -= ahead[chosen]
        lifted.update(chosen)
        if not chosen:
            exempt[np.flatnonzero(uncovered)[ahead[uncovered].argmin()]] = True
    return sorted(lifted), np.flatnonzero(exempt).tolist()


def _cheapest_path(access: Access, ahead: Ints, stuck: Ints) -> list[int]:
    """Return the repairs on the path to a blocked site that needs the least change of ranks."""
    cost = np.array([ahead[list(closers)].sum() for closers in access.closers.repairs], dtype=float)
    least, via = access.shortest_paths(cost, operator.add)
    sites = [island for repair in stuck.tolist() for island in access.sites[repair]]
    return access.repairs_on_path(via, min(sites, key=least.__getitem__)) if sites else []
