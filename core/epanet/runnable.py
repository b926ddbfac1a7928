"""Rewrite a model so that EPANET can run it, and so that its links can be shut and reopened during a run."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Ints, ints
from .curves import straight_curves
from .inp import Row, is_number
from .network import LINK_KINDS, NODE_KINDS, Network
from .worker import Call

TANKLEVEL, STATUS, SETTING, PUMP_POWER = 8, 11, 12, 18  # from epanet2_enums.h
SMOOTH = {"H-W": "140", "D-W": "0.01", "C-M": "0.011"}  # a roughness, by each formula
ADDED_PIPE_MM = 1000
EMPTY_M = 0.001  # above a tank's least level
RELIEF_M = 500  # above the highest node

Named = tuple[bool, str]  # whether it is a link, and its id


class LinkState(NamedTuple):
    """Which links are open, and what follows from that.

    Where junctions are dry, EPANET would spend most of its trials on demands that can only draw through closed
    links, and on valves that chatter. So those junctions are idle: they have no demand, and the pumps and valves
    between them are shut. A part in which a control reads a pressure is not, so that its pressure falls.
    """

    is_open: Bools  # by link
    idle: Bools  # by node, as are the rest
    cut_off: Bools  # no open path leads to it from a source
    dry: Bools  # a junction that is cut off, or that only empty tanks reach


class RunnableModel:
    """The rows to give to EPANET, where the network's nodes and links are among them, and how to shut links.

    Parts that no source reaches even when nothing is shut are left out, since EPANET cannot solve them.
    """

    def __init__(self, network: Network, breakable: Bools, options: Mapping[str, object]) -> None:
        self.network = network
        stores, is_open = network.node_kind != "junction", ~network.shut
        self._junctions = ~stores
        self._sources = stores | (network.demand < 0)
        self._devices = (network.link_kind != "pipe") & ~network.controlled
        named = {name for row in chain(network.controls, *network.rules) for name in network.named_in(row)}
        self._sensors = np.array([(False, row.fields[0]) in named for row in network.nodes]) & ~stores
        kept = network.reached(self._sources, is_open)
        kept = network.reached(stores, is_open & kept[network.tail] & kept[network.head], either_way=True)
        links = kept[network.tail] & kept[network.head]
        kept &= np.isin(np.arange(len(kept)), np.r_[network.tail[links], network.head[links]])
        self.nodes: Ints = np.flatnonzero(kept)
        self.links: Ints = np.flatnonzero(links)
        self.pressure_driven = options.get("DEMAND MODEL") == "PDA"  # else no junction is ever dry
        self.tanks: Ints = np.flatnonzero(kept & network.is_tank & self.pressure_driven)
        self._link_rows = {link: network.links[link] for link in self.links.tolist()}
        self._added: dict[str, list[Row]] = {"JUNCTIONS": [], "RESERVOIRS": [], "PIPES": []}
        switched = np.flatnonzero((breakable | self._devices) & links & is_open).tolist()
        valves = {link: self._add_valve(link) for link in switched if self._needs_valve(link)}
        if breakable.any():
            self._add_relief(np.flatnonzero(kept & (network.demand < 0)).tolist())
        self.sections = self._sections(options)

        node_at, link_at = (
            {row.fields[0]: at for at, row in enumerate(row for name in kinds for row in self.sections[name])}
            for kinds in (NODE_KINDS, LINK_KINDS)
        )
        self.node_columns = ints(node_at[network.nodes[node].fields[0]] for node in self.nodes.tolist())
        self.link_columns = ints(link_at[row.fields[0]] for row in self._link_rows.values())
        self._index = {name: at + 1 for name, at in link_at.items()}  # EPANET counts from 1
        self._switches = {link: self._switch(link, valves.get(link)) for link in switched}

    @property
    def setup(self) -> list[Call]:
        """Return calls that set each pump's power again: EPANET 2.3 converts a file's kilowatts twice."""
        pumps = [link for link in self._link_rows if self.network.link_kind[link] == "pump"]
        powers = {link: self.network.pump_value(link, "POWER") for link in pumps}
        return [
            ("setlinkvalue", self._index[self._link_rows[link].fields[0]], PUMP_POWER, float(power))
            for link, power in powers.items()
            if is_number(power) and not self.network.pump_value(link, "HEAD")
        ]

    @property
    def empty_heads(self) -> list[tuple[int, float]]:
        """Return EPANET's index of each of `tanks`, and the head at which it is empty."""
        network = self.network
        columns = self.node_columns[np.searchsorted(self.nodes, self.tanks)].tolist()
        least = (network.elevation + network.least_level)[self.tanks]
        return [
            (at + 1, head + EMPTY_M / network.metres)
            for at, head in zip(columns, least.tolist(), strict=True)
        ]

    def draining(self, tanks: Bools) -> list[Call]:
        """Return the calls that empty these tanks."""
        chosen = tanks[self.nodes]
        levels = zip(
            self.node_columns[chosen].tolist(),
            self.network.least_level[self.nodes[chosen]].tolist(),
            strict=True,
        )
        return [("setnodevalue", column + 1, TANKLEVEL, level) for column, level in levels]

    def state(self, is_open: Bools, empty: Sequence[bool] = ()) -> LinkState:
        """Return the state in which only these links can be open, and these of `tanks` are empty."""
        network, usable, sources = self.network, is_open & ~self.network.shut, self._sources.copy()
        reached = supplied = network.reached(sources, usable)
        if any(empty):
            sources[self.tanks[np.array(empty)]] = False
            supplied = network.reached(sources, usable)
        idle = ~supplied & ~network.reached(self._sensors & ~supplied, usable)
        is_open = is_open & ~(idle[network.tail] & idle[network.head] & self._devices)
        return LinkState(is_open, idle & self._junctions, ~reached, ~supplied & self._junctions)

    def switches(self, old: LinkState, new: LinkState) -> list[Call]:
        """Return the calls that take EPANET from one state to another."""
        links = [
            link for link in np.flatnonzero(old.is_open != new.is_open).tolist() if link in self._switches
        ]
        calls = [call for link in links for call in self._switches[link][bool(new.is_open[link])]]
        for name, changed in (("idle", new.idle & ~old.idle), ("resume", old.idle & ~new.idle)):
            calls += [(name, column + 1) for column in self.node_columns[changed[self.nodes]].tolist()]
        return calls

    def _needs_valve(self, link: int) -> bool:
        return bool(self.network.controlled[link] or self.network.status[link] == "CV")

    def _add_valve(self, link: int) -> str:
        """Put a short pipe in series with the link, to be shut in its place, and return the pipe's id.

        Controls then go on setting the link itself. They cannot let water through while it is broken, and it
        is as they left it when it is repaired. EPANET also refuses to shut a check valve.
        """
        network, row = self.network, self._link_rows[link]
        # EPANET stops what fills a full tank, and that should be the link itself.
        end = 2 if network.node_kind[network.head[link]] == "junction" else 1
        node = network.node_at[row.fields[end]]
        name = f"{row.fields[0]};valve"  # no id in a file can hold a semicolon
        self._added["JUNCTIONS"].append(Row((name, str(network.elevation[node]))))
        self._add_pipe(name, name, row.fields[end], "OPEN")
        self._link_rows[link] = row.with_field(end, name)
        return name

    def _add_relief(self, inflows: list[int]) -> None:
        """Give each fixed inflow somewhere to go when it is shut in, or EPANET forces it through closed links."""
        network = self.network
        head = network.elevation.max() + RELIEF_M / network.metres
        for node in inflows:
            junction = network.nodes[node].fields[0]
            self._added["RESERVOIRS"].append(Row((f"{junction};relief", str(head))))
            self._add_pipe(f"{junction};relief", junction, f"{junction};relief", "CV")

    def _add_pipe(self, name: str, start: str, end: str, status: str) -> None:
        roughness = SMOOTH.get(self.network.inp.option("HEADLOSS", "").upper(), SMOOTH["H-W"])
        diameter = str(ADDED_PIPE_MM / self.network.millimetres)
        self._added["PIPES"].append(Row((name, start, end, "1", diameter, roughness, "0", status)))

    def _switch(self, link: int, valve: str | None) -> tuple[list[Call], list[Call]]:
        """Return the calls that shut a link, and those that reopen it."""
        network, row = self.network, self.network.links[link]
        own = self._index[row.fields[0]]
        index = self._index[valve] if valve else own
        shut: list[Call] = [("setlinkvalue", index, STATUS, 0.0)]
        reopen: list[Call] = [("setlinkvalue", index, STATUS, 1.0)]
        setting = network.status[link]
        if valve:  # a rule that asks whether the link is closed must find that it is
            for premise in self._status_premises.get(row.fields[0], ()):
                shut.append(("setpremiseindex", *premise, index))
                reopen.append(("setpremiseindex", *premise, own))
        elif network.link_kind[link] == "pump":
            setting = setting or network.pump_value(link, "SPEED")
        elif network.link_kind[link] == "valve":
            setting = "" if row.word(4) == "GPV" else setting or row.fields[5]
        if not valve and is_number(setting):
            reopen.append(("setlinkvalue", index, SETTING, float(setting)))
        return shut, reopen

    def _sections(self, options: Mapping[str, object]) -> dict[str, list[Row]]:
        network, given = self.network, self.network.inp.sections
        nodes = [(network.nodes[node], network.node_kind[node]) for node in self.nodes.tolist()]
        links = [(row, network.link_kind[link]) for link, row in self._link_rows.items()]
        sections = {
            section: [row for row, its_kind in rows if its_kind == kind] + self._added.get(section, [])
            for kinds, rows in ((NODE_KINDS, nodes), (LINK_KINDS, links))
            for section, kind in kinds.items()
        }
        present = {(False, row.fields[0]) for row, _ in nodes} | {(True, row.fields[0]) for row, _ in links}
        for section, of_links in (("DEMANDS", False), ("EMITTERS", False), ("LEAKAGE", True)):
            sections[section] = [row for row in given[section] if (of_links, row.fields[0]) in present]
        sections["STATUS"] = [
            Row((row.fields[0], network.status[link]), row.line)
            for link, row in self._link_rows.items()
            if network.status[link] not in ("", "CV")
        ]
        used = {
            field for name in ("TANKS", "PUMPS", "VALVES") for row in sections[name] for field in row.fields
        }
        curves = straight_curves(network) if self.pressure_driven else given["CURVES"]
        sections["CURVES"] = [row for row in curves if row.fields[0] in used]
        sections["CONTROLS"] = [row for row in network.controls if present.issuperset(network.named_in(row))]
        rules = list(filter(None, (self._rule(rule, present) for rule in network.rules)))
        sections["RULES"] = [row for rule in rules for row in rule]
        self._status_premises: dict[str, list[tuple[int, int]]] = {}
        for number, rule in enumerate(rules, 1):
            then = [row.word(0) for row in rule].index("THEN")
            for premise, row in enumerate(rule[1:then], 1):
                if row.word(3) == "STATUS":
                    self._status_premises.setdefault(row.fields[2], []).append((number, premise))
        sections |= {name: list(given[name]) for name in ("PATTERNS", "TIMES")}
        options = {"DEMAND MULTIPLIER": network.multiplier, **options}
        sections["OPTIONS"] = [row for row in given["OPTIONS"] if row.fields[0] not in options]
        sections["OPTIONS"] += [Row((name, str(value))) for name, value in options.items()]
        return sections

    def _rule(self, rule: list[Row], present: set[Named]) -> list[Row]:
        """Return a rule less its actions on absent links, or nothing if it asks about something absent."""
        kept: list[Row] = []
        branch = ""
        for row in rule:
            word = row.word(0)
            branch = word if word in ("THEN", "ELSE", "PRIORITY") else branch
            if not present.issuperset(self.network.named_in(row)):
                if not branch:
                    return []
            elif branch and word == "AND" and all(other.word(0) != branch for other in kept):
                kept.append(row.with_field(0, branch))
            else:  # EPANET 2.2 took a name of several words; 2.3 does not
                kept.append(Row(row.fields[:2], row.line) if word == "RULE" else row)
        return kept if any(row.word(0) == "THEN" for row in kept) else []
