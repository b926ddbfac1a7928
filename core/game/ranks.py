"""From each coalition's Shapley order to a rank for each of its repairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ..base.arrays import Ints
from ..city.model import City
from ..damage.model import ISOLATE, Damage, row_of
from .coalitions import Coalition

Claims = dict[tuple[str, int], tuple[int, int]]  # ("link" or "node", row) -> (step, coalition)


@dataclass(frozen=True, eq=False)
class Ranks:
    """For each repair, its coalition (-1 for none) and its rank there (from 1; 0 for none)."""

    coalition: Ints
    rank: Ints
    scope: str
    notes: tuple[str, ...] = ()

    @property
    def group(self) -> Ints:
        """Each repair's group, or -1 for none. Ranks order only the repairs of one group."""
        return np.where(self.rank > 0, 0 if self.scope == "city" else self.coalition, -1)

    def tiers(self) -> list[list[list[int]]]:
        """Return, for each group, the lists of its repairs that share a rank, in rank order."""
        found: dict[int, dict[int, list[int]]] = {}
        for repair, (group, rank) in enumerate(zip(self.group.tolist(), self.rank.tolist(), strict=True)):
            if group >= 0:
                found.setdefault(group, {}).setdefault(rank, []).append(repair)
        return [[tiers[rank] for rank in sorted(tiers)] for tiers in found.values()]


def claims(city: City, coalitions: Sequence[Coalition]) -> Claims:
    """Return the step and the coalition of every node and link that belongs to a coalition."""
    best: Claims = {}
    for number, coalition in enumerate(coalitions):
        own: dict[tuple[str, int], int] = {}
        members = [member.node for member in coalition.members]
        at_key = city.links_of[coalition.key]
        direct = [node for node in members if not set(at_key).isdisjoint(city.links_of[node])]
        for step, node in enumerate(direct, 2):
            own |= {("link", link): step for link in city.links_of[node] if link in at_key}
        own = {("node", coalition.key): 1} | {("link", link): 1 for link in at_key} | own
        for step, node in enumerate(members, 2 + len(direct)):
            own = {("node", node): step} | {("link", link): step for link in city.links_of[node]} | own
        for item, step in own.items():
            best[item] = min(best.get(item, (step, number)), (step, number))
    return best


def rank_repairs(city: City, damage: Damage, coalitions: Sequence[Coalition], scope: str) -> Ranks:
    """Return each repair's rank: its step among those that have a repair. None contradicts an `under` row."""
    claimed = claims(city, coalitions)
    found = [claimed.get((repair.type, row_of(city, repair)), (0, -1)) for repair in damage]
    step, coalition = np.array(found, dtype=np.int64).reshape(-1, 2).T.copy()
    rank = np.zeros(len(damage), dtype=np.int64)
    for number in np.unique(coalition[coalition >= 0]):
        rank[coalition == number] = np.unique(step[coalition == number], return_inverse=True)[1] + 1
    moved = _break_cycles(Ranks(coalition, rank, scope), repairs_under(city, damage))
    return Ranks(coalition, rank, scope, moved_note(damage, moved, "because it lies under an earlier repair"))


def repairs_under(city: City, damage: Damage) -> list[tuple[int, int]]:
    """Return the pairs of repairs of which the first must finish before the second starts.

    The first is a link under the second, or else its isolation.
    """
    repair_of = {
        row_of(city, repair): number for number, repair in enumerate(damage) if repair.type == "link"
    }
    pairs = city.under.tolist()
    isolations = [(at, repair_of[row_of(city, job)]) for at, job in enumerate(damage) if job.type == ISOLATE]
    return isolations + [
        (repair_of[low], repair_of[high]) for low, high in pairs if low in repair_of and high in repair_of
    ]


def moved_note(damage: Damage, moved: Sequence[int], why: str) -> tuple[str, ...]:
    if not moved:
        return ()
    count = "One repair" if len(moved) == 1 else f"Each of {len(moved):,} repairs"
    return (f"{count} moved up in rank {why}: {listed(damage, moved)}.",)


def listed(damage: Damage, repairs: Sequence[int], most: int = 5) -> str:
    names = ", ".join(str(damage[repair]) for repair in repairs[:most])
    return names + (f" and {len(repairs) - most:,} more" if len(repairs) > most else "")


def _break_cycles(ranks: Ranks, under: list[tuple[int, int]]) -> list[int]:
    """Move pipes up in `ranks.rank` until ranks and `under` form no cycle, and return those moved."""
    rank, group, moved = ranks.rank, ranks.group, set()
    while True:
        for low, high in under:
            if group[low] == group[high] >= 0 and rank[low] > rank[high]:
                rank[low] = rank[high]
                moved.add(low)
        graph = nx.DiGraph(under)
        for number, tiers in enumerate(ranks.tiers()):
            for place in range(1, len(tiers)):
                graph.add_edges_from((repair, (number, place)) for repair in tiers[place - 1])
                graph.add_edges_from(((number, place), repair) for repair in tiers[place])
        cycles = [cycle for cycle in nx.strongly_connected_components(graph) if len(cycle) > 1]
        if not cycles:
            return sorted(moved)
        for cycle in cycles:  # a cycle through several coalitions: one pipe yields, by as little as can help
            repairs = [item for item in cycle if isinstance(item, int)]
            steps = [
                (rank[low] - rank[other], low)
                for low in {low for low, high in under if low in cycle and high in cycle}
                for other in repairs
                if group[other] == group[low] >= 0 and rank[other] < rank[low]
            ]
            distance, pipe = min(steps)
            rank[pipe] -= distance
            moved.add(pipe)
