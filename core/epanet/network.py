"""Interpret the rows of an .inp file as nodes, links, demands and controls, the way EPANET does."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..base import limits
from ..base.arrays import Bools, Floats, Ints, grouped
from ..base.errors import InputError
from ..base.units import METRES_A_FOOT, MM_AN_INCH
from .inp import Inp, Row, is_number

HOUR, DAY = 3600, 86_400
PSI_M = METRES_A_FOOT / 0.4333  # metres of water, by EPANET's own constants
PRESSURE_UNITS = {
    "PSI": PSI_M,
    "KPA": PSI_M / 6.895,
    "BAR": PSI_M / 0.068948,
    "METERS": 1.0,
    "FEET": METRES_A_FOOT,
}
GALLON_M3, CUBIC_FOOT_M3 = 0.003785411784, METRES_A_FOOT**3
# In m3/day. A model with one of the first five has its lengths in feet.
US_FLOW_UNITS = {
    "CFS": CUBIC_FOOT_M3 * DAY,
    "GPM": GALLON_M3 * 1440,
    "MGD": GALLON_M3 * 1e6,
    "IMGD": 4546.09,
    "AFD": CUBIC_FOOT_M3 * 43_560,
}
FLOW_UNITS = US_FLOW_UNITS | {
    "LPS": 86.4,
    "LPM": 1.44,
    "MLD": 1000.0,
    "CMH": 24.0,
    "CMD": 1.0,
    "CMS": 86_400.0,
}
NODE_KINDS = {"JUNCTIONS": "junction", "RESERVOIRS": "reservoir", "TANKS": "tank"}
LINK_KINDS = {"PIPES": "pipe", "PUMPS": "pump", "VALVES": "valve"}
NODE_WORDS = ("NODE", "JUNC", "RESE", "TANK")
LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALV")


class Network:
    """Nodes and links are numbered in the order of `nodes` and `links`, which is also EPANET's."""

    def __init__(self, inp: Inp) -> None:
        self.inp = inp
        self.nodes = [row for section in NODE_KINDS for row in inp.sections[section]]
        self.node_kind = np.array([kind for name, kind in NODE_KINDS.items() for _ in inp.sections[name]])
        rows = [(row, kind) for section, kind in LINK_KINDS.items() for row in inp.sections[section]]
        self.loops = [row for row, _ in rows if row.fields[1] == row.fields[2]]  # EPANET refuses these
        rows = [(row, kind) for row, kind in rows if row.fields[1] != row.fields[2]]
        self.links = [row for row, _ in rows]
        self.link_kind = np.array([kind for _, kind in rows])
        self.node_at = {row.fields[0]: node for node, row in enumerate(self.nodes)}
        self.link_at = {row.fields[0]: link for link, row in enumerate(self.links)}
        self.controls = [row for row in inp.sections["CONTROLS"] if row.word(-1) != "DISABLED"]
        self.rules = _enabled_rules(inp.sections["RULES"])
        self._check_size()
        self._check_ids()
        self.tail: Ints = np.array([self.node_at[row.fields[1]] for row in self.links])
        self.head: Ints = np.array([self.node_at[row.fields[2]] for row in self.links])

        self.flow_unit = inp.option("UNITS", "GPM").upper().replace("SI", "LPS")
        if (row := inp.keyword("UNITS")) and self.flow_unit not in FLOW_UNITS:
            raise inp.fault(row, f"the units are {row.fields[1]!r}. Use one of {', '.join(FLOW_UNITS)}.")
        self.us_units = self.flow_unit in US_FLOW_UNITS
        self.m3_day = FLOW_UNITS[self.flow_unit]  # in one of the file's units of flow
        self.metres = METRES_A_FOOT if self.us_units else 1.0  # in one of its units of length
        self.millimetres = MM_AN_INCH if self.us_units else 1.0  # in one of its units of diameter
        self.pressure_m = self._pressure_unit()
        self.pattern_step = inp.time("PATTERN TIMESTEP", HOUR)
        # Its timed controls and rules cover its own duration, and start again on the day after that.
        self.cycle = DAY * max(math.ceil(inp.time("DURATION") / DAY), 1)

    def _pressure_unit(self) -> float:
        """Return the metres of head in one of the file's units of pressure."""
        stated = self.inp.option("PRESSURE", "PSI" if self.us_units else "METERS")
        unit = next((unit for unit in PRESSURE_UNITS if stated.upper().startswith(unit)), "")
        if not unit and (row := self.inp.keyword("PRESSURE")):
            raise self.inp.fault(
                row, f"the pressure is in {stated!r}. Use one of {', '.join(PRESSURE_UNITS)}."
            )
        gravity = 1.0 if unit in ("METERS", "FEET") else self.inp.amount("SPECIFIC GRAVITY", 1.0)
        return PRESSURE_UNITS[unit] / (gravity or 1.0)

    def _check_size(self) -> None:
        if not self.nodes or not self.links:
            raise InputError(
                f"{self.inp.name} has no {'pipes' if self.nodes else 'junctions'}. "
                "Give an EPANET input file; EPANET writes one with File > Export > Network."
            )
        for what, count, most in (
            ("nodes", len(self.nodes), limits.NODES),
            ("links", len(self.links), limits.LINKS),
        ):
            if count > most:
                raise InputError(f"{self.inp.name} has {count:,} {what}; the limit is {most:,}.")

    def _check_ids(self) -> None:
        sections = self.inp.sections
        faults: list[tuple[Row, str]] = []
        for rows, place in ((self.nodes, self.node_at), (self.links, self.link_at)):
            for row in rows:
                if (other := rows[place[row.fields[0]]]) is not row:
                    faults.append(
                        (row, f"the id {row.fields[0]!r} is also on line {other.line}. Rename one.")
                    )
        nodes = [(row, end) for row in self.links for end in row.fields[1:3]]
        nodes += [(row, row.fields[0]) for row in (*self.demand_rows, *sections["EMITTERS"])]
        links = [(row, row.fields[0]) for row in sections["STATUS"] if len(row.fields) == 2]
        links += [(row, row.fields[0]) for row in sections["LEAKAGE"]]
        for row in (*sections["CONTROLS"], *sections["RULES"]):
            for is_link, name in self.named_in(row):
                (links if is_link else nodes).append((row, name))
        known_links = {*self.link_at, *(row.fields[0] for row in self.loops)}
        for what, named, known in (("node", nodes, set(self.node_at)), ("link", links, known_links)):
            faults += [
                (row, f"there is no {what} {name!r}. Add it, or correct the id.")
                for row, name in named
                if name not in known
            ]
        if faults:
            raise self.inp.faults(faults)

    @staticmethod
    def named_in(row: Row) -> Iterator[tuple[bool, str]]:
        """Yield (is a link, id) for each object that a control, or a clause of a rule, names."""
        if row.word(0) in ("IF", "AND", "OR", "THEN", "ELSE"):
            if row.word(2) and row.word(1).startswith(NODE_WORDS + LINK_WORDS):
                yield row.word(1).startswith(LINK_WORDS), row.fields[2]
        elif row.word(0) != "RULE" and len(row.fields) >= 6:
            yield True, row.fields[1]
            if row.word(3) == "IF":
                yield False, row.fields[5]

    @cached_property
    def demand_rows(self) -> list[Row]:
        return [row for row in self.inp.sections["DEMANDS"] if row.word(0) != "MULTIPLY"]

    @cached_property
    def patterns(self) -> dict[str, Floats]:
        values: dict[str, list[str]] = defaultdict(list)
        for row in self.inp.sections["PATTERNS"]:
            values[row.fields[0]] += row.fields[1:]
        return {name: np.array(numbers, dtype=float) for name, numbers in values.items()}

    @cached_property
    def curves(self) -> dict[str, Floats]:
        points: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for row in self.inp.sections["CURVES"]:
            points[row.fields[0]].append(row.fields[1:3])
        return {name: np.array(pairs, dtype=float) for name, pairs in points.items()}

    @cached_property
    def multiplier(self) -> float:
        old_style = [row for row in self.inp.sections["DEMANDS"] if row.word(0) == "MULTIPLY"]
        return self.inp.amount("DEMAND MULTIPLIER", float(old_style[-1].fields[1]) if old_style else 1.0)

    @cached_property
    def base_demands(self) -> csr_array:
        """Return base demands in m3/day, by [node, pattern]. The last pattern is a constant.

        A junction's rows in [DEMANDS] add up, and replace the demand in its own row.
        """
        place = {name: column for column, name in enumerate(self.patterns)}
        default = place.get(self.inp.option("PATTERN", "1"), len(place))
        listed = {row.fields[0] for row in self.demand_rows}
        own = [(row, 2) for row in self.inp.sections["JUNCTIONS"] if row.fields[0] not in listed]
        nodes, columns, amounts = [], [], []
        for row, at in (*own, *((row, 1) for row in self.demand_rows)):
            pattern = row.fields[at + 1] if row.word(at + 1) else None
            if pattern and pattern not in place:
                raise self.inp.fault(row, f"there is no pattern {pattern!r}. Add it, or correct the id.")
            if self.node_kind[node := self.node_at[row.fields[0]]] == "junction":
                nodes.append(node)
                columns.append(place[pattern] if pattern else default)
                amounts.append(self.inp.number(row, at, "demand") * self.multiplier * self.m3_day)
        return csr_array((amounts, (nodes, columns)), shape=(len(self.nodes), len(place) + 1), dtype=float)

    @cached_property
    def demand(self) -> Floats:
        """Return each node's demand in m3/day, with its patterns at their means. An inflow is negative."""
        return np.asarray(self.base_demands @ np.array([*(p.mean() for p in self.patterns.values()), 1.0]))

    def demand_at(self, seconds: Ints) -> Floats:
        """Return demands in m3/day, by [time, node]."""
        steps = (seconds + self.inp.time("PATTERN START")) // self.pattern_step
        factors = [pattern[steps % len(pattern)] for pattern in self.patterns.values()]
        return np.ascontiguousarray((self.base_demands @ np.array([*factors, np.ones(len(steps))])).T)

    @cached_property
    def longest_cycle(self) -> int:
        """Return the seconds, in whole days, that it takes to go through the timetable and every pattern."""
        steps = max(map(len, self.patterns.values()), default=1)
        return max(self.cycle, DAY * math.ceil(steps * self.pattern_step / DAY))

    @cached_property
    def elevation(self) -> Floats:
        """Return each node's elevation, in the file's unit of length."""
        return np.array([self.inp.number(row, 1, "elevation") for row in self.nodes])

    @cached_property
    def is_tank(self) -> Bools:
        """Return a mask of the nodes whose level changes. To EPANET, a tank of no diameter is a reservoir."""
        pairs = zip(self.nodes, self.node_kind.tolist(), strict=True)
        return np.array([kind == "tank" and float(row.fields[5]) > 0 for row, kind in pairs])

    @cached_property
    def least_level(self) -> Floats:
        """Return the level at which each tank is empty, in the file's unit of length; 0 for other nodes."""
        return np.array(
            [
                float(row.fields[3]) if tank else 0.0
                for row, tank in zip(self.nodes, self.is_tank, strict=True)
            ]
        )

    @cached_property
    def diameter_mm(self) -> Floats:
        return self._link_numbers({"pipe": 4, "valve": 3}) * self.millimetres

    @cached_property
    def length_m(self) -> Floats:
        return self._link_numbers({"pipe": 3}) * self.metres

    def _link_numbers(self, place: dict[str, int]) -> Floats:
        pairs = zip(self.links, self.link_kind.tolist(), strict=True)
        return np.array([float(row.fields[place[kind]]) if kind in place else np.nan for row, kind in pairs])

    @cached_property
    def status(self) -> list[str]:
        """Return each link's initial status: OPEN, CLOSED, CV, a setting, or "" for the setting in its own row."""
        status = [
            next((word for word in (row.word(6), row.word(7)) if word in ("CLOSED", "CV")), "OPEN")
            if kind == "pipe"
            else ""
            for row, kind in zip(self.links, self.link_kind.tolist(), strict=True)
        ]
        for row in self.inp.sections["STATUS"]:
            if row.word(-1) not in ("OPEN", "CLOSED", "ACTIVE") and not is_number(row.fields[-1]):
                raise self.inp.fault(row, f"the status is {row.fields[-1]!r}. Use OPEN, CLOSED or a setting.")
            for link in self._links_between(row.fields[0], row.fields[-2]):
                if status[link] != "CV" and not (self.link_kind[link] == "pipe" and is_number(row.word(-1))):
                    status[link] = row.word(-1).replace("ACTIVE", "")
        return status

    def _links_between(self, first: str, last: str) -> Iterable[int]:
        """Return the links in a [STATUS] range of ids, compared as numbers if both are, or else as text."""
        if first == last:
            return [self.link_at[first]] if first in self.link_at else []
        if is_number(first) and is_number(last):
            numbered = ((float(name), link) for name, link in self.link_at.items() if is_number(name))
            return [link for number, link in numbered if float(first) <= number <= float(last)]
        return [link for name, link in self.link_at.items() if first <= name <= last]

    def pump_value(self, link: int, keyword: str) -> str:
        """Return the value after HEAD, POWER, SPEED or PATTERN in a pump's row, or ""."""
        fields = self.links[link].fields
        pairs = zip(fields[3::2], fields[4::2], strict=False)
        return next((value for word, value in pairs if word.upper().startswith(keyword[:4])), "")

    @cached_property
    def controlled(self) -> Bools:
        """Return a mask of the links that a control, a rule or a speed pattern sets."""
        names = {row.fields[1] for row in self.controls}
        acting = False
        for row in chain.from_iterable(self.rules):
            acting = row.word(0) in ("THEN", "ELSE") or (acting and row.word(0) == "AND")
            names |= {name for _, name in self.named_in(row) if acting}
        controlled = np.array([row.fields[0] in names for row in self.links])
        for pump in np.flatnonzero(self.link_kind == "pump").tolist():
            controlled[pump] |= bool(self.pump_value(pump, "PATTERN"))
        return controlled

    @cached_property
    def shut(self) -> Bools:
        """Return a mask of the links that start closed, and that nothing opens."""
        shut = np.array(self.status) == "CLOSED"
        for pump in np.flatnonzero(self.link_kind == "pump").tolist():
            speed = self.status[pump] or self.pump_value(pump, "SPEED")
            shut[pump] |= is_number(speed) and float(speed) == 0
        return np.asarray(shut & ~self.controlled)

    @cached_property
    def one_way(self) -> Bools:
        """Return a mask of pumps, check valves, and pressure valves that are not fixed open."""
        status = np.array(self.status)
        regulating = (self.link_kind == "valve") & [row.word(4) in ("PRV", "PSV") for row in self.links]
        regulating &= (status != "OPEN") | self.controlled
        return np.asarray((self.link_kind == "pump") | (status == "CV") | regulating)

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints, Ints, Bools]:
        """Return both arcs of each link by tail: each node's first, their heads and links, and which are usable."""
        count = len(self.links)
        first, arcs = grouped(np.r_[self.tail, self.head], len(self.nodes))
        return (
            first,
            np.r_[self.head, self.tail][arcs],
            arcs % count,
            (arcs < count) | ~self.one_way[arcs % count],
        )

    def reached(self, sources: Bools, is_open: Bools, *, either_way: bool = False) -> Bools:
        """Return a mask of the nodes to which water could run from `sources` through the open links."""
        if not sources.any():
            return sources
        first, heads, links, usable = self._arcs
        root = len(self.nodes)  # it leads to every source, and shut arcs lead back to it
        heads = np.concatenate(
            [np.where(is_open[links] & (usable | either_way), heads, root), np.flatnonzero(sources)]
        )
        graph = csr_array(
            (np.ones(len(heads)), heads.astype(np.int32), np.append(first, len(heads)).astype(np.int32)),
            (root + 1,) * 2,
        )
        found = np.zeros(root + 1, dtype=bool)
        found[breadth_first_order(graph, root, return_predecessors=False)] = True
        return found[:root]


def _enabled_rules(rows: Iterable[Row]) -> list[list[Row]]:
    rules: list[list[Row]] = []
    for row in rows:
        if row.word(0) == "RULE" or not rules:
            rules.append([])
        rules[-1].append(row)
    return [rule for rule in rules if all(row.word(0) != "DISABLED" for row in rule)]
