"""The master problem, as arrays: every rule that a schedule has to keep."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...base.arrays import Bools, Floats, Ints, ints
from ...base.errors import InputError
from ...base.settings import Settings
from ...city.flows import link_flows
from ...city.model import City
from ...city.schema import ROAD
from ...damage.model import Damage, row_of
from ...game.coalitions import Coalition
from ...game.ranks import Ranks, listed, moved_note, repairs_under
from ...service.network import Network, whole_network
from .access import Access, free_access, road_access
from .deadlock import break_deadlocks, overruled
from .situation import Situation


class PreviousPlan(NamedTuple):
    """The plan that a replan replaces, by repair. A new repair has the finish NEVER and no crew."""

    finish: Ints
    crew: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are by repair. The pools of crews are the layers', in their order, and then the local ones."""

    city: City
    damage: Damage
    settings: Settings
    situation: Situation
    coalitions: tuple[Coalition, ...]
    ranks: Ranks
    access: Access
    penalty: Floats  # the cost of not being finished by the horizon
    pool: Ints = field(default_factory=lambda: ints(()))  # -1 for work begun by a crew that leaves afterwards
    pools: dict[str, int] = field(default_factory=dict)  # each pool's name, and its number of crews
    notes: tuple[str, ...] = ()
    previous: PreviousPlan | None = None  # a replan departs from it only where that pays

    @cached_property
    def duration(self) -> Ints:
        return ints(repair.duration for repair in self.damage)

    @cached_property
    def begun(self) -> Bools:
        return np.array([repair.key in self.situation.begun for repair in self.damage], dtype=bool)

    @cached_property
    def fixed_start(self) -> Ints:
        """The start of each begun or pinned repair, and -1 for the others."""
        starts = {**self.situation.pinned, **{key: work.start for key, work in self.situation.begun.items()}}
        return ints(starts.get(repair.key, -1) for repair in self.damage)

    @cached_property
    def crews(self) -> Ints:
        return ints(self.pools.values())

    @cached_property
    def release(self) -> Ints:
        now, postponed = self.situation.now, self.situation.postponed
        free = ints(max(now, postponed.get(repair.key, 0)) for repair in self.damage)
        return np.where(self.fixed_start >= 0, self.fixed_start, free)

    @cached_property
    def last_period(self) -> int:
        """The horizon, or the end of any begun or pinned work that goes on after it."""
        ends = (self.fixed_start + self.duration)[self.fixed_start >= 0]
        return int(ends.max(initial=self.settings.horizon))

    @cached_property
    def under(self) -> list[tuple[int, int]]:
        """Pairs of repairs of which the first must finish before the second starts."""
        return [pair for pair in repairs_under(self.city, self.damage) if not self.begun[pair[1]]]

    @cached_property
    def tiers(self) -> list[list[list[int]]]:
        """For each group in which ranks bind, its repairs rank by rank."""
        return self.ranks.tiers() if self.settings.keeps_ranks else []

    @cached_property
    def precedence(self) -> nx.DiGraph:
        """The precedence graph: a job finishes at least `lag` after each predecessor.

        Jobs are the repairs, and then milestones that mark the end of a rank and save an edge for each pair.
        """
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self.damage)))
        for tiers in self.tiers:
            for earlier, later in pairwise(tiers):
                if len(earlier) > 1 and len(later) > 1:
                    milestone = len(graph)
                    graph.add_edges_from(((repair, milestone) for repair in earlier), lag=0)
                    graph.add_edges_from(((milestone, repair) for repair in later), lag=0)
                else:
                    graph.add_edges_from(((one, two) for one in earlier for two in later), lag=0)
        graph.add_edges_from((low, high, {"lag": self.damage[high].duration}) for low, high in self.under)
        return graph

    @cached_property
    def earliest(self) -> Ints:
        """A lower bound on each job's finish, with unlimited crews."""
        count, graph = len(self.damage), self.precedence
        finish = np.r_[self.release + self.duration, np.zeros(len(graph) - count, dtype=np.int64)]
        steps = list(graph.in_edges(list(nx.topological_sort(graph)), "lag"))
        for _ in range(
            self.settings.horizon
        ):  # access and precedence feed each other; every round is a valid bound
            for before, job, lag in steps:
                finish[job] = max(finish[job], finish[before] + lag)
            driven = np.minimum(self.access.ready(finish) + self.duration, self.settings.horizon + 1)
            if (driven <= finish[:count]).all():
                break
            finish[:count] = np.maximum(finish[:count], driven)
        return np.asarray(finish)

    @cached_property
    def network(self) -> Network:
        return whole_network(self.city, self.damage, self.settings)

    def penalty_cost(self, finish: Ints) -> float:
        """Return the feedback penalty for the repairs that finish after the horizon."""
        return float(self.penalty[finish[: len(self.damage)] > self.settings.horizon].sum())

    def with_feedback(self) -> "Problem":
        """Return the problem with a penalty on the flow of coalition links still broken at the horizon."""
        city, counted = self.city, self.city.links["flow"].notna().to_numpy()
        demand = np.bincount(city.node_layer, city.nodes["demand"].to_numpy())
        if ROAD in city.layers and not counted[city.link_layer == city.layers.index(ROAD)].any():
            demand[city.layers.index(ROAD)] = 1.0  # betweenness is a share already
        share = link_flows(city) / np.where(demand > 0, demand, np.inf)[city.link_layer]
        flow = [share[row_of(city, repair)] if repair.type == "link" else 0.0 for repair in self.damage]
        return replace(self, penalty=self.settings.penalty * np.array(flow) * (self.ranks.coalition >= 0))


def build_problem(
    city: City,
    damage: Damage,
    settings: Settings,
    situation: Situation,
    coalitions: tuple[Coalition, ...],
    ranks: Ranks,
) -> Problem:
    """Return the master problem, with any ranks that cannot be kept relaxed, and a note of each such case."""
    ranks = Ranks(ranks.coalition.copy(), ranks.rank.copy(), ranks.scope, ranks.notes)  # relaxed in place
    access, notes = free_access(len(damage)), list[str]()
    problem = Problem(city, damage, settings, situation, coalitions, ranks, access, np.zeros(len(damage)))
    fixed = problem.fixed_start >= 0
    if settings.keeps_ranks:
        notes += ranks.notes
        if (freed := overruled(ranks, fixed, problem.fixed_start + problem.duration)).any():
            ranks.coalition[freed], ranks.rank[freed] = -1, 0
            names = listed(damage, np.flatnonzero(freed).tolist())
            notes.append(f"Begun or pinned ahead of an earlier rank, and so left out of the ranks: {names}.")

    if settings.access:
        access, exempt = road_access(city, damage)
        under = repairs_under(city, damage)
        lifted, walled = break_deadlocks(ranks if settings.keeps_ranks else None, under, access, fixed)
        access = access.without(problem.begun | np.isin(np.arange(len(damage)), walled))
        notes += moved_note(damage, lifted, "to open a road to an earlier one")
        if exempt := sorted(exempt + walled):
            names = listed(damage, exempt)
            notes.append(f"No road can reach these sites, so they do not wait for one: {names}.")

    pool, pools = _pools(problem)
    return replace(problem, access=access, pool=pool, pools=pools, notes=tuple(notes))


def crew_names(problem: Problem, pool: int) -> list[str]:
    name = list(problem.pools)[pool]
    if pool >= len(problem.city.layers):
        return [name]
    return [f"{name}-{number}" for number in range(1, problem.pools[name] + 1)]


def _pools(problem: Problem) -> tuple[Ints, dict[str, int]]:
    """Return each repair's pool, and the pools. A local crew takes its coalition's repairs while they fit."""
    city, damage, settings, ranks = problem.city, problem.damage, problem.settings, problem.ranks
    pools = {layer: settings.crews_of(layer) for layer in city.layers}
    names, worked = [repair.layer for repair in damage], dict[str, int]()
    for number, repair in enumerate(damage):
        if work := problem.situation.begun.get(repair.key):
            own = work.crew in (f"{repair.layer}-{crew + 1}" for crew in range(pools[repair.layer]))
            names[number] = repair.layer if own else work.crew if work.crew.startswith("local-") else ""
            worked[work.crew] = worked.get(work.crew, 0) + repair.duration
    for number in np.argsort(ranks.rank, kind="stable").tolist():
        if ranks.rank[number] and not problem.begun[number]:
            crew = f"local-{problem.coalitions[ranks.coalition[number]].name}"
            worked[crew] = worked.get(crew, 0) + damage[number].duration
            if worked[crew] <= settings.local_work:
                names[number], pools[crew] = crew, 1
    if unmanned := [layer for layer in city.layers if not pools[layer] and layer in names]:
        count = sum(name in unmanned for name in names)
        raise InputError(
            f"There are no {' or '.join(unmanned)} crews, and {count:,} of the repairs need one. "
            "Give at least one crew, or take those repairs off the damage list."
        )
    place = {name: number for number, name in enumerate(pools)}
    return ints(place.get(name, -1) for name in names), pools
