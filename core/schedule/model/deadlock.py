"""Ranks give way where they would keep crews from a site, or contradict what has happened."""

import operator

import numpy as np

from ...base.arrays import Bools, Ints
from ...game.ranks import Ranks
from .access import Access
from .kernels.decode import NEVER


def overruled(ranks: Ranks, fixed_start: Bools, finish: Ints) -> Bools:
    """The held repairs that cannot be sure to finish after every earlier rank."""
    found = np.zeros(len(fixed_start), dtype=bool)
    for tiers in ranks.tiers():
        latest = 0
        for tier in tiers:
            found[tier] = fixed_start[tier] & (finish[tier] < latest)
            kept = [repair for repair in tier if not found[repair]]
            latest = max([latest, *(finish[repair] if fixed_start[repair] else NEVER for repair in kept)])
    return found


def untangle(
    ranks: Ranks | None, under: list[tuple[int, int]], access: Access, fixed_start: Bools
) -> tuple[list[int], list[int]]:
    """Play the repairs through, and lift `ranks.rank` wherever the work sticks for want of a road.

    Returns the repairs lifted, and those that no order of work would reach, which must do without a road.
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
        chosen = [repair for repair in _cheapest_way(access, ahead, stuck) if ahead[repair]]
        if not chosen and (free := np.flatnonzero(uncovered & reached)).size:
            chosen = [int(free[ahead[free].argmin()])]
        rank[chosen] -= ahead[chosen]
        lifted.update(chosen)
        if not chosen:
            exempt[np.flatnonzero(uncovered)[ahead[uncovered].argmin()]] = True
    return sorted(lifted), np.flatnonzero(exempt).tolist()


def _cheapest_way(access: Access, ahead: Ints, stuck: Ints) -> list[int]:
    """The repairs on the way to a stuck site that takes the fewest lifts."""
    cost = np.array([ahead[list(closers)].sum() for closers in access.closers.repairs], dtype=float)
    least, via = access.ways(cost, operator.add)
    sites = [island for repair in stuck.tolist() for island in access.sites[repair]]
    return access.on_the_way(via, min(sites, key=least.__getitem__)) if sites else []
