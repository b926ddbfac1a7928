"""One run of a sweep, and the figures that are kept of it."""

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import WATER
from ..damage.model import Damage, row_of
from ..planner import draw_damage, make_plan, master_problem, timed_problem
from ..report.assess import outcome_of
from ..report.people import outcome_summary
from ..saved.checks import check_types
from ..saved.records import Record
from ..schedule.model.plan import Plan
from ..service.damaged import has_model
from .design import Sweep
from .shares import sampled_shares

DIGITS = 9
PRESSURE_FIGURES = ("undelivered_days", "low_pressure_days")
LARGEST = 2**63  # of a figure in the journal


@dataclass(frozen=True)
class RunResult:
    """A line of the journal: plain numbers and lists, as JSON holds them."""

    run: int
    error: str = ""  # why it failed; nothing else is then known
    status: str = "failed"
    repairs: int | None = None
    lost: float | None = None
    lost_bound: float | None = None
    served: float | None = None
    last_finish: int | None = None
    curves: list[list[float]] = field(default_factory=list)  # [layer][period], over the undamaged share
    # Only for a reference run. A link is its row, and a node its row plus the number of links.
    damaged: list[int] = field(default_factory=list)
    shares: list[float] = field(default_factory=list)
    # Only if pressure is checked: `PRESSURE_FIGURES`, and a `curve` of the share with full water service.
    pressure: dict[str, Any] = field(default_factory=dict)

    def recovery(self, city: City) -> list[list[float]]:
        """Return the curves by which recovery is judged: the water's is EPANET's, if pressure is checked."""
        pairs = zip(city.layers, self.curves, strict=False)
        return [
            self.pressure["curve"] if self.pressure and layer == WATER else curve for layer, curve in pairs
        ]

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in RUN_RESULT.to_dict(self).items() if key != "pressure" or value}


RUN_RESULT = Record(
    RunResult, "run error status repairs lost lost_bound served last_finish curves damaged shares pressure"
)


def parse_result(line: bytes, city: City, sweep: Sweep) -> RunResult | None:
    """Return the result in a line of the journal, or None if no run of this sweep could have given it."""
    try:
        result = RUN_RESULT.from_dict(json.loads(line))
        check_types("run", [result.run], int)
        if not 0 <= result.run < len(sweep):
            return None
        if result.error != "":
            return RunResult(result.run, result.error.encode().decode())  # which fails unless it is text
        return result if _is_possible(result, city, sweep) else None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None


def _is_possible(result: RunResult, city: City, sweep: Sweep) -> bool:
    counts: list[Any] = [result.repairs, result.last_finish, *result.damaged]
    figures: list[Any] = [result.lost, result.served, 0 if result.lost_bound is None else result.lost_bound]
    figures += [*result.shares, *chain.from_iterable(result.curves)]
    if sweep.pressure:
        figures += [
            result.pressure["curve"][0],
            *result.pressure["curve"],
            *map(result.pressure.get, PRESSURE_FIGURES),
        ]
    check_types("lists", [result.curves, *result.curves, result.damaged, result.shares], list)
    check_types("counts", counts, int)
    check_types("figures", figures, int, float)
    return (
        result.status in ("feasible", "optimal")
        and all(0 <= number < LARGEST for number in [*counts, *figures])
        and len(result.curves) == len(city.layers)
        and all(result.curves)
        and (sweep.pressure or result.pressure == {})
        and len(result.damaged) == len(result.shares) == counts[0] * sweep.is_reference(result.run)
        and max(result.damaged, default=0) < len(city.links) + len(city.nodes)
    )


def check_sweep(city: City, sweep: Sweep) -> None:
    """Raise `InputError` at once for what would fail in every storm: a wrong layer, key node or footprint."""
    if sweep.pressure and not has_model(city):
        raise InputError(
            f"{city.name} has no EPANET model to check pressure with. Build the city from an .inp file."
        )
    damage = storm_damage(city, sweep, sweep.disruptions[0], sweep.settings.seed)
    build = timed_problem if sweep.settings.operational else master_problem
    for crews in sweep.crews:
        build(city, damage, replace(sweep.settings, crews=crews))
    if sweep.settings.operational and "exact" in sweep.methods:
        build(city, damage, replace(sweep.settings, method="exact"))


def perform(city: City, sweep: Sweep, number: int) -> RunResult:
    """Plan one run. An error is returned in the result, so that it stops no other run."""
    try:
        return _planned(city, sweep, number)
    except InputError as error:
        return RunResult(number, str(error))
    except Exception as error:  # noqa: BLE001
        return RunResult(number, f"{type(error).__name__}: {error}")


@lru_cache(maxsize=2)
def storm_damage(city: City, sweep: Sweep, disruption: float, seed: int) -> Damage:
    settings = replace(sweep.settings, disruption=disruption, seed=seed, betweenness=sweep.thresholds[0])
    return draw_damage(city, settings, sweep.hazard, sweep.durations)


def _planned(city: City, sweep: Sweep, number: int) -> RunResult:
    settings, is_reference = sweep.settings_of(number), sweep.is_reference(number)
    damage = storm_damage(city, sweep, settings.disruption, settings.seed)
    plan = make_plan(city, damage, settings, by_pressure=sweep.pressure)
    share = plan.service.share
    of_normal = np.divide(share, share[-1], out=np.ones(share.shape), where=share[-1] > 0).round(6)
    rows = [row_of(city, repair) + len(city.links) * (repair.type == "node") for repair in damage]
    return RunResult(
        number,
        status=plan.status,
        repairs=len(damage),
        lost=round(plan.lost, DIGITS),
        lost_bound=None if plan.lost_bound is None else round(plan.lost_bound, DIGITS),
        served=round(plan.served, DIGITS),
        last_finish=int(plan.finish.max(initial=0)),
        curves=[_until_whole(curve) for curve in of_normal.T],
        damaged=rows if is_reference else [],
        shares=sampled_shares(plan, settings.seed).round(DIGITS).tolist() if is_reference else [],
        pressure=_by_pressure(plan) if sweep.pressure else {},
    )


def _by_pressure(plan: Plan) -> dict[str, Any]:
    """Return `RunResult.pressure`. Each period has its worst hour. One model's runs cannot stand for another's."""
    outcome = outcome_of(plan)
    if not outcome.pressure_checked:
        raise InputError(outcome.unchecked)
    water, summary = outcome.layers[WATER], outcome_summary(outcome)
    starts = np.arange(0, water.delivery.hours, plan.settings.period_hours).astype(int)
    curve = np.minimum.reduceat(water.share_served(water.delivery.hours), starts).round(6)
    return {"curve": _until_whole(curve)} | {name: summary[name] for name in PRESSURE_FIGURES}


def _until_whole(curve: Floats) -> list[float]:
    return list(curve[: np.flatnonzero(curve != 1).max(initial=-1) + 2].tolist())
