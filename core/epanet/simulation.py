"""An extended-period run of a network, made a stretch at a time so that links can open in between."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from . import engine
from .inp import Row
from .network import DAY, HOUR, LINK_KINDS, NODE_KINDS, Network
from .starved import fit_to_starve

MOST_REPORTS = 24  # in a day


@dataclass(frozen=True)
class Stretch:
    """Results at even steps through one stretch. Nodes that no source reaches have NaN for pressure."""

    seconds: list[int]  # from the start of the simulation
    pressure: Floats  # [step, node], in the file's unit
    flow: Floats  # [step, link], in m3/day
    unbalanced: int


class Simulation:
    """Tank levels, the clock, and what the controls have switched carry over from stretch to stretch.

    Closed links, and whatever they cut off, are left out of the model that EPANET gets: it would let water
    seep through them, and often fails to converge on a part with no source.
    """

    def __init__(self, network: Network, options: Mapping[str, object] | None = None) -> None:
        self.network = network
        self.options = options or {}
        self.now = 0
        self.levels: dict[int, float] = {}
        self.status = list(network.status)

    def advance(self, seconds: int, is_open: Bools | None = None) -> Stretch:
        network = self.network
        is_open = ~network.shut if is_open is None else is_open & ~network.shut
        stores = network.node_kind != "junction"
        kept = network.reached(stores | (network.demand < 0), is_open)
        kept = network.reached(stores, is_open & kept[network.tail] & kept[network.head], either_way=True)
        nodes = np.flatnonzero(kept)
        links = np.flatnonzero(is_open & kept[network.tail] & kept[network.head])

        steps = math.ceil(seconds * MOST_REPORTS / DAY)
        step = seconds // steps
        pressure = np.full((steps, len(network.nodes)), np.nan)
        flow = np.zeros((steps, len(network.links)))
        unbalanced = 0
        if (kept & ~stores).any():
            sections = self._sections(nodes.tolist(), links.tolist(), steps, step)
            if self.options.get("DEMAND MODEL") == "PDA":
                sections = fit_to_starve(network, sections)
            results = engine.run(network.inp, sections)
            pressure[:, nodes] = results.pressure[:steps]
            flow[:, links] = results.flow[:steps] * network.m3_day
            unbalanced = results.unbalanced
            self._carry_over(results, nodes.tolist(), links.tolist())
        times = [self.now + step * number for number in range(steps)]
        self.now += seconds
        return Stretch(times, pressure, flow, unbalanced)

    def _carry_over(self, results: engine.Results, nodes: list[int], links: list[int]) -> None:
        network = self.network
        for node, head in zip(nodes, results.head[-1].tolist(), strict=True):
            if network.node_kind[node] == "tank":
                low, high = map(float, network.nodes[node].fields[3:5])
                self.levels[node] = min(max(head - float(network.elevation[node]), low), high)
        for link, status, setting in zip(links, results.status[-1], results.setting[-1], strict=True):
            if network.controlled[link]:
                row, kind = network.links[link], network.link_kind[link]
                adjustable = kind == "pump" or (kind == "valve" and row.word(4) != "GPV")
                if adjustable and setting > 0 and not (kind == "pump" and status == engine.CLOSED):
                    self.status[link] = f"{setting:.7g}"
                else:
                    self.status[link] = "CLOSED" if status == engine.CLOSED else "OPEN"

    def _sections(self, nodes: list[int], links: list[int], steps: int, step: int) -> dict[str, list[Row]]:
        network, given = self.network, self.network.inp.sections
        sections = {}
        for section, kind in NODE_KINDS.items():
            sections[section] = [self._node(node) for node in nodes if network.node_kind[node] == kind]
        for section, kind in LINK_KINDS.items():
            sections[section] = [network.links[link] for link in links if network.link_kind[link] == kind]
        present = {(False, network.nodes[node].fields[0]) for node in nodes}
        present |= {(True, network.links[link].fields[0]) for link in links}
        for section in ("DEMANDS", "EMITTERS"):
            sections[section] = [row for row in given[section] if (False, row.fields[0]) in present]
        sections["STATUS"] = [
            Row((network.links[link].fields[0], self.status[link]), network.links[link].line)
            for link in links
            if self.status[link] not in ("", "CV")
        ]
        sections |= {section: list(given[section]) for section in ("PATTERNS", "CURVES")}
        controls = [row for row in given["CONTROLS"] if present.issuperset(network.named_in(row))]
        sections["CONTROLS"] = [moved for row in controls for moved in self._timed(row, steps * step)]
        sections["RULES"] = [row for rule in _rules(given["RULES"]) for row in self._rule(rule, present)]
        times = {
            "DURATION": steps * step,
            "REPORT TIMESTEP": step,
            "PATTERN START": network.inp.time("PATTERN START") + self.now,
            "START CLOCKTIME": (network.inp.time("START CLOCKTIME") + self.now) % DAY,
        }
        sections["TIMES"] = [*given["TIMES"], *(Row((name, _clock(time))) for name, time in times.items())]
        options = {"DEMAND MULTIPLIER": network.multiplier, **self.options}
        sections["OPTIONS"] = [*given["OPTIONS"], *(Row((k, str(value))) for k, value in options.items())]
        return sections

    def _node(self, node: int) -> Row:
        row = self.network.nodes[node]
        return row.with_field(2, self.levels[node]) if node in self.levels else row

    @property
    def _cycle(self) -> int:
        """A model's timetable covers its own duration, and starts again on the day after that."""
        return DAY * max(math.ceil(self.network.inp.time("DURATION") / DAY), 1)

    def _timed(self, control: Row, seconds: int) -> Iterator[Row]:
        """A control as it applies in the coming `seconds`. EPANET's clock starts at zero in each stretch."""
        if control.word(-1) == "DISABLED":
            return
        if control.word(4) != "TIME":
            yield control
        elif (time := self.network.inp.seconds(control, 5)) < self._cycle:
            for moved in range((time - self.now) % self._cycle, seconds + 1, self._cycle):
                yield Row((*control.fields[:5], _clock(moved)), control.line)

    def _rule(self, rule: list[Row], present: set[tuple[bool, str]]) -> list[Row]:
        """A rule less its actions on absent links, or nothing if it asks about something absent."""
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
            elif (row.word(1), row.word(2)) == ("SYSTEM", "TIME"):
                left = self.network.inp.seconds(row, 4) - self.now % self._cycle
                passed = (">=" if row.word(3).startswith((">", "<>", "ABOVE", "NOT")) else "<", "0")
                test = (row.fields[3], _clock(left)) if left >= 0 else passed
                kept.append(Row((*row.fields[:3], *test), row.line))
            else:
                kept.append(row)
        return kept if any(row.word(0) == "THEN" for row in kept) else []


def _rules(rows: Sequence[Row]) -> list[list[Row]]:
    rules: list[list[Row]] = []
    for row in rows:
        if row.word(0) == "RULE" or not rules:
            rules.append([])
        rules[-1].append(row)
    return rules


def _clock(seconds: int) -> str:
    return f"{seconds // HOUR}:{seconds // 60 % 60:02}:{seconds % 60:02}"
