"""A sweep's results, gathered for analysis. An unfinished sweep has results too."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.settings import Settings
from ..city.model import City
from ..service.max_flow import MaxFlowSolver
from ..service.network import whole_network
from .design import Sweep, crews_text
from .journal import Journal

CASE = ["disruption", "crews", "betweenness", "method"]  # the runs of a case differ only in their seed


@dataclass(frozen=True, eq=False)
class Shares:
    """By link and then by node: the share of `lost` in a storm, whether or not that storm breaks it."""

    storms: int
    mean: Floats
    error: Floats  # the standard error of `mean`; NaN with one seed
    broken: Floats  # the fraction of storms that break it


@dataclass(frozen=True, eq=False)
class Results:
    city: City
    sweep: Sweep
    runs: pd.DataFrame  # runs.csv
    curves: dict[int, list[Floats]]  # by run, then layer: service over normal service, until it is whole
    shares: Shares
    flow_curves: dict[int, list[Floats]] | None = None  # the flow model's, if pressure was checked

    @property
    def good(self) -> pd.DataFrame:
        """Return the runs that did not fail."""
        return self.runs[self.runs["error"] == ""]

    @property
    def crew_totals(self) -> dict[str, int]:
        """Return the crews in all layers together, for each value of the `crews` column."""
        return {
            crews_text(crews): sum(map(Settings(crews=crews).crews_of, self.city.layers))
            for crews in self.sweep.crews
        }

    @cached_property
    def lost_by_layer(self) -> pd.DataFrame:
        """Return each good run's `lost`, split among the layers: a row for each run, a column for each layer."""
        settings, lost = self.sweep.settings, self.good.set_index("run")["lost"]
        curves = self.flow_curves or self.curves
        network = whole_network(self.city, (), settings)
        normal = MaxFlowSolver(network).measure(np.ones(len(network.gates.repairs), dtype=bool))
        short = [[(1 - curve[1 : settings.horizon + 1]).sum() for curve in curves[run]] for run in lost.index]
        parts = pd.DataFrame(short, lost.index, list(self.city.layers), dtype=float) * normal
        total = parts.sum(axis=1)
        return parts.mul((lost / total).where(total > 0, 0.0), axis=0)  # since the curves are rounded

    def cases(self) -> list[tuple[dict[str, object], list[int]]]:
        """Return each case's settings and its runs that did not fail, in the order of the sweep's lists."""
        count = len(self.sweep) // self.sweep.seeds
        return [
            (rows[CASE].iloc[0].to_dict(), rows["run"].tolist())
            for _, rows in self.good.groupby(self.runs["run"] % count)
        ]


def read_results(journal: Journal) -> Results:
    city, sweep = journal.city, journal.sweep
    rows, curves, flow_curves = [], {}, {}
    sums = _ShareSums(len(city.links) + len(city.nodes), len(sweep.disruptions))
    for result in journal.results():
        rows.append(journal.row(result))
        if not result.error:
            curves[result.run] = [np.array(curve) for curve in result.recovery(city)]
            if sweep.pressure:
                flow_curves[result.run] = [np.array(curve) for curve in result.curves]
            if sweep.is_reference(result.run):
                sums.add(sweep.settings_of(result.run).seed, result.damaged, result.shares)
    return Results(city, sweep, journal.table(rows), curves, sums.shares(), flow_curves or None)


class _ShareSums:
    """Running sums of the shares. A seed's storms break many of the same links, so they are one sample.

    A seed counts once all its storms are in. Sums are in whole units, so their order does not matter.
    """

    UNIT = 1e-9

    def __init__(self, size: int, levels: int) -> None:
        self.levels, self.seeds, self.size = levels, 0, size
        self.sums: Counter[int] = Counter()
        self.squares: Counter[int] = Counter()
        self.breaks: Counter[int] = Counter()
        self.waiting: dict[int, list[tuple[list[int], list[float]]]] = defaultdict(list)

    def add(self, seed: int, damaged: list[int], shares: list[float]) -> None:
        self.waiting[seed].append((damaged, shares))
        if len(self.waiting[seed]) < self.levels:
            return
        sample: Counter[int] = Counter()
        for items, amounts in self.waiting.pop(seed):
            self.breaks.update(items)
            sample.update({item: round(x / self.UNIT) for item, x in zip(items, amounts, strict=True) if x})
        self.sums.update(sample)
        self.squares.update({item: amount**2 for item, amount in sample.items()})
        self.seeds += 1

    def shares(self) -> Shares:
        count, storms = self.seeds, max(self.seeds * self.levels, 1)
        mean, spread, broken = np.zeros((3, self.size))
        for item, total in self.sums.items():
            mean[item], spread[item] = total, count * self.squares[item] - total**2
        broken[list(self.breaks)] = list(self.breaks.values())
        error = np.sqrt(spread / (count - 1)) if count > 1 else np.full(self.size, np.nan)
        mean, error = np.array([mean, error]) * self.UNIT / storms
        return Shares(count * self.levels, mean, error, broken / storms)
