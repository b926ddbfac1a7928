"""The hydraulic check: a plan replayed in EPANET, period by period, with demand that depends on pressure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats, Ints
from ..base.clock import period_days
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import WATER
from ..epanet.engine import RunError
from ..epanet.network import HOUR, PSI_M
from ..schedule.model.plan import Plan
from ..service.damaged import Timetable
from ..service.hydraulic import HydraulicEvaluator
from ..service.network import share_per_unit
from .assess import unmet_needs
from .figures import counted
from .places import node_name

NOTICEABLE = 0.0005  # of demand: less would be shown as 0.0%


@dataclass(frozen=True, eq=False)
class HydraulicCheck:
    """Arrays run over periods 0 to the horizon, and over `nodes`: the city's water nodes that have demand."""

    plan: Plan
    nodes: Ints
    required_m: float  # the pressure at which a customer gets all that they want
    delivered: Floats  # [period, node]: the fraction of its demand that EPANET delivers
    pressure_m: Floats  # [period, node]: the lowest in the period; NaN if no source reaches it
    intact_share: float  # delivered on an ordinary day, with nothing damaged
    intact_pressure_m: Floats  # [node]: the lowest on that day
    unconverged: int  # periods in which EPANET did not converge at some step

    @property
    def share(self) -> Floats:
        """The water layer's share in each period, by EPANET."""
        return self.delivered @ _weights(self.plan.city, self.nodes)

    @property
    def promised(self) -> Floats:
        """The same by the flow model."""
        return self.plan.service.share[: len(self.delivered), self.plan.city.layers.index(WATER)]

    @property
    def low(self) -> Bools:
        """[period, node]: joined to a source, but below the required pressure at some time."""
        return self.pressure_m < self.required_m

    @property
    def difference(self) -> Floats:
        """What the flow model promises beyond what EPANET delivers, in periods 1 to the horizon."""
        return (self.promised - self.share)[1:]


def check_hydraulics(
    plan: Plan, required_m: float | None = None, on_period: Callable[[int], None] | None = None
) -> HydraulicCheck:
    """Replay `plan`. `on_period` is told how many periods are done, and may raise to stop the replay.

    Without `required_m`, the plan's applies, or a pressure-driven model's own, or else 20 psi.
    """
    city, hours = plan.city, plan.settings.period_hours
    if required_m is None:
        required_m = plan.settings.required_m or None
    with HydraulicEvaluator(city, plan.damage, required_m) as evaluator:
        nodes = evaluator.nodes
        if not len(nodes):
            raise InputError(f"No water node of {city.name} has any demand, so there is nothing to check.")
        (intact,) = _periods(evaluator, evaluator.timetable(np.zeros(len(plan.damage))), 1, 24)
        timetable = evaluator.timetable(
            plan.finish_hours, unmet_needs(plan, plan.finish_hours), plan.isolated_hours
        )
        periods = []
        try:
            for period in _periods(evaluator, timetable, plan.settings.horizon + 1, hours):
                periods.append(period)
                if on_period:
                    on_period(len(periods))
        except RunError as error:
            raise RunError(f"{error} That was in period {len(periods)} or soon after.") from error
    return HydraulicCheck(
        plan,
        nodes,
        evaluator.required_m,
        np.array([period.fraction for period in periods]),
        np.array([period.pressure_m for period in periods]),
        float(intact.fraction @ _weights(city, nodes)),
        intact.pressure_m,
        sum(period.rough for period in periods),
    )


class _Period(NamedTuple):
    fraction: Floats  # by customer: of the volume that it wanted
    pressure_m: Floats  # the lowest
    rough: bool


def _periods(
    evaluator: HydraulicEvaluator, timetable: Timetable, count: int, hours: float
) -> Iterator[_Period]:
    """Yield what customers get in each period of one run, from even samples at most an hour apart."""
    steps = math.ceil(hours)
    seconds = (np.arange(count * steps) / steps * hours * HOUR).round().astype(np.int64)
    samples = (sample for part in evaluator.run(timetable, seconds) for sample in zip(*part, strict=True))
    for _ in range(count):
        *by_node, rough = map(np.array, zip(*islice(samples, steps), strict=True))
        pressure, fraction, demand = (values[:, evaluator.customers] for values in by_node)
        demand[:, ~demand.any(axis=0)] = 1.0  # one who wants nothing just now is judged by pressure alone
        yield _Period(np.average(fraction, axis=0, weights=demand), pressure.min(axis=0), bool(rough.any()))


def _weights(city: City, nodes: Ints) -> Floats:
    return np.asarray((share_per_unit(city) * city.nodes["demand"].to_numpy())[nodes])


def curve_table(check: HydraulicCheck) -> pd.DataFrame:
    """A row for each period, with both models' shares."""
    periods, people = np.arange(len(check.share)), check.plan.city.people[check.nodes]
    columns = {
        "period": periods,
        "day": periods * period_days(check.plan.settings),
        "flow_model_share": check.promised,
        "epanet_share": check.share,
        "difference": check.promised - check.share,
        "nodes_cut_off": np.isnan(check.pressure_m).sum(axis=1),
        "nodes_at_low_pressure": check.low.sum(axis=1),
        "people_at_low_pressure": (check.low @ people).round(),
    }
    return pd.DataFrame(columns).round(6) + 0


def low_pressure_table(check: HydraulicCheck) -> pd.DataFrame:
    """The places that are ever at low pressure, by node of the city, the most water missed first."""
    city, days = check.plan.city, period_days(check.plan.settings)
    ever = check.low.any(axis=0)
    low, rows = check.low[:, ever], check.nodes[ever]
    lowest = np.where(low, check.pressure_m[:, ever], np.inf).min(axis=0).clip(min=0)
    missed = (low * (1 - check.delivered[:, ever])).sum(axis=0) * city.nodes["demand"].to_numpy()[rows]
    table = city.nodes.iloc[rows][["id"]].assign(
        place=[node_name(city, row) for row in rows.tolist()],
        lowest_m=lowest.round(2),
        lowest_psi=(lowest / PSI_M).round(1),
        first_day=low.argmax(axis=0) * days,
        days_low=low.sum(axis=0) * days,
        missed_m3=(missed * days).round(1),
        people=city.people[rows].round(),
        low_when_undamaged=check.intact_pressure_m[ever] < check.required_m,
    )
    table = table.join(city.nodes[["lon", "lat"]])
    return table.sort_values(["missed_m3", "days_low"], ascending=False, kind="stable")


def findings(check: HydraulicCheck) -> list[str]:
    """The check in a few sentences."""
    difference, days = check.difference, period_days(check.plan.settings)
    lines = [
        f"Over the horizon the flow model promises {check.promised[1:].mean():.1%} of water demand, "
        f"and EPANET delivers {check.share[1:].mean():.1%}."
    ]
    if (check.plan.city.nodes["weight"].iloc[check.nodes] != 1).any():
        lines.append("Both are weighted as the plan is, so demand with a priority counts for more.")
    if difference.max() > NOTICEABLE:
        worst = int(difference.argmax()) + 1
        lines.append(
            f"The flow model is furthest above EPANET {counted(worst * days, 'day')} after the event: "
            f"{check.promised[worst]:.1%} against {check.share[worst]:.1%}."
        )
    if difference.min() < -10 * NOTICEABLE:
        lines.append(
            "Where EPANET gives more, it uses water stored in tanks, or runs pipes above their design speed."
        )
    if check.intact_share < 1 - NOTICEABLE:
        lines.append(f"Even with no damage, EPANET delivers only {check.intact_share:.1%}.")
    if check.unconverged:
        periods = counted(check.unconverged, "period")
        lines.append(f"EPANET did not converge at some steps of {periods}; those are rough.")
    return lines
