"""A city's EPANET model with its damage, and the times at which each of its links is shut."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, ints
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import WATER
from ..city.validate import nearest
from ..damage.leaks import is_parted, leak_coefficient, segment_around
from ..damage.model import CLOSED, Damage, row_of
from ..epanet.holes import Hole, half, hydrant, middle, spill, with_holes
from ..epanet.inp import parse
from ..epanet.network import HOUR, Network
from ..epanet.pressure import PressureDemand
from .evaluator import Closure
from .network import closing_repairs

FIRE_M3 = 756.0  # six hours of its full flow


class Timetable(NamedTuple):
    """Each row is a link of the EPANET model, and the seconds from and until which it is shut."""

    link: Ints
    start: Floats
    end: Floats

    def open_at(self, seconds: float, count: int) -> Bools:
        is_open = np.ones(count, dtype=bool)
        is_open[self.link[(self.start <= seconds) & (seconds < self.end)]] = False
        return is_open


def has_model(city: City) -> bool:
    return bool(city.epanet) and WATER in city.layers


@lru_cache(maxsize=2)
def _network(text: str) -> Network:
    return Network(parse(text, "water.inp"))


def water_nodes(city: City, labels: Sequence[str], what: str) -> Ints:
    """Return the city's rows for nodes given as `water:id`, or as the id alone. `what` is for messages."""
    rows, problems = list[int](), list[str]()
    for label in labels:
        layer, _, name = label.partition(":")
        name = name if layer.lower() == WATER and (WATER, label) not in city.node_at else label
        if (row := city.node_at.get((WATER, name))) is None:
            hint = nearest(name, (name for layer, name in city.node_at if layer == WATER))
            hint = (
                " Priorities can put other layers' nodes first."
                if layer in {*city.layers} - {WATER}
                else hint
            )
            problems.append(f"{what} {label!r} is not a water node of {city.name}. Give water:ID.{hint}")
        elif city.nodes["kind"].iat[row] in ("reservoir", "tank"):
            problems.append(f"{what} {label!r} is a {city.nodes['kind'].iat[row]}. Give a junction.")
        else:
            rows.append(row)
    if problems:
        raise InputError.listing(problems)
    return ints(dict.fromkeys(rows))


class DamagedModel:
    """Nodes and links are numbered as in `network`, which has more of them than the city if any pipe leaks."""

    def __init__(
        self,
        city: City,
        damage: Damage,
        required_m: float | None = None,
        fire: Sequence[str] = (),
        critical: Sequence[str] = (),
    ) -> None:
        """Without `required_m`, a pressure-driven model's own required pressure applies, or else 20 psi."""
        if not has_model(city):
            raise InputError(
                f"{city.name} has no EPANET model to check the plan with. Build the city from an .inp file."
            )
        whole = _network(city.epanet)
        _check_ids(city, whole)
        self.city, self.repairs, self.rule = city, len(damage), PressureDemand(whole, required_m)
        self.leaking = ints(at for at, repair in enumerate(damage) if repair.details.failure != CLOSED)
        pipes = [damage[at] for at in self.leaking.tolist()]
        if odd := [pipe for pipe in pipes if whole.link_kind[whole.link_at[pipe.id]] != "pipe"]:
            raise InputError(f"{odd[0]} is not a pipe in the EPANET model, so it cannot leak. Give closed.")
        holes = [Hole(whole.link_at[p.id], leak_coefficient(city, p), is_parted(city, p)) for p in pipes]
        self.coefficient: Floats = np.array([hole.coefficient for hole in holes])  # as are the next, by leak
        burning, vital = (
            city.nodes["id"].iloc[water_nodes(city, labels, what)].tolist()
            for labels, what in ((fire, "The fire at"), (critical, "The critical place"))
        )
        self.network = network = with_holes(
            whole, holes, [whole.node_at[name] for name in burning], self.rule.required_m
        )
        self.holes = ints(network.node_at[middle(pipe.id)] for pipe in pipes)
        self.spills = ints(network.link_at[spill(pipe.id)] for pipe in pipes)
        self.hydrants = ints(network.link_at[hydrant(name)] for name in burning)
        self.fires, self.critical = (ints(map(network.node_at.__getitem__, ids)) for ids in (burning, vital))

        # The city's row for each node and link, or -1 for those that were added
        self.node_rows = ints(city.node_at.get((WATER, name), -1) for name in network.node_at)
        self.link_rows = ints(city.link_at.get((WATER, name), -1) for name in network.link_at)
        is_customer = (city.nodes["demand"].to_numpy()[self.node_rows] > 0) & (self.node_rows >= 0)
        self.customers: Ints = np.flatnonzero(is_customer)[np.argsort(self.node_rows[is_customer])]
        self.link_at = {row: link for link, row in enumerate(self.link_rows.tolist()) if row >= 0}
        self._parted = {row_of(city, pipe): hole.parted for pipe, hole in zip(pipes, holes, strict=True)}

        # Links that are shut until a repair is finished, and links that are shut while it is isolated
        closed = [at for at, repair in enumerate(damage) if repair.details.failure == CLOSED]
        waits = closing_repairs(city, tuple(damage[at] for at in closed))[1].items()
        pairs = [(link, closed[at]) for row, own in waits for at in own for link in self.links_of(row)]
        pairs += [
            (network.link_at[damage[at].id], at) for at in self.leaking[[h.parted for h in holes]].tolist()
        ]
        self.closed_link, self.closed_by = ints(pair[0] for pair in pairs), ints(pair[1] for pair in pairs)
        pairs = [
            (link, at)
            for at, pipe in zip(self.leaking.tolist(), pipes, strict=True)
            for row, node in segment_around(city, pipe).valves
            for link in self.links_of(row, [int(city.tail[row] != node)])
        ]
        self.valve_link, self.valve_by = ints(pair[0] for pair in pairs), ints(pair[1] for pair in pairs)
        needy = [
            link for child in city.needs[:, 0] for row in city.links_of[child] for link in self.links_of(row)
        ]
        self.breakable = np.zeros(len(network.links), dtype=bool)
        self.breakable[np.r_[ints(needy), self.closed_link, self.valve_link, self.spills, self.hydrants]] = (
            True
        )

    def links_of(self, row: int, ends: Sequence[int] = (0, 1)) -> list[int]:
        """Return the links to shut, to close one of the city's at these ends. None if it is not a water link."""
        if row not in self._parted:
            return [self.link_at[row]] if row in self.link_at else []
        name, parted = self.city.links["id"].iat[row], self._parted[row]
        halves = [self.network.link_at[half(name, end, parted)] for end in ends]
        return halves + [self.link_at[row]] * parted

    def timetable(
        self, finish_hours: Floats, closures: Sequence[Closure] = (), isolated_hours: Floats | None = None
    ) -> Timetable:
        """Return when links are shut. The last rows are the hydrants', which are shut from the start.

        `isolated_hours` is when each repair's valves are shut: infinity if never.
        """
        finish = np.asarray(finish_hours, dtype=float)
        isolated = np.full(len(finish), np.inf) if isolated_hours is None else isolated_hours
        own = [(link, *closure[1:]) for closure in closures for link in self.links_of(closure.link)]
        used = isolated[self.valve_by] < finish[self.valve_by]
        parts = [
            (self.closed_link, 0.0, finish[self.closed_by]),
            tuple(np.array(own).reshape(-1, 3).T),
            (self.valve_link[used], isolated[self.valve_by[used]], finish[self.valve_by[used]]),
            (self.spills, np.minimum(isolated, finish)[self.leaking], np.inf),
            (self.hydrants, 0.0, np.inf),
        ]
        link, start, end = np.concatenate([np.broadcast_arrays(*part) for part in parts], axis=1)
        return Timetable(link.astype(np.int64), (start * HOUR).round().clip(min=0), (end * HOUR).round())


def _check_ids(city: City, network: Network) -> None:
    for what, in_model, in_city in (
        ("node", network.node_at, city.node_at),
        ("link", network.link_at, city.link_at),
    ):
        if odd := sorted({name for layer, name in in_city if layer == WATER} ^ set(in_model)):
            has, lacks = ("water.inp", "the water layer")[:: 1 if odd[0] in in_model else -1]
            raise InputError(
                f"The {what} {odd[0]!r} is in {has} but not in {lacks} ({len(odd):,} differ). "
                "Make the change in the EPANET model, and build the city again."
            )
