"""The hydraulic check: a plan replayed in EPANET, period by period, with demand that depends on pressure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats, Ints
from ..base.clock import period_days
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import WATER
from ..epanet.engine import RunError
from ..epanet.inp import parse
from ..epanet.network import DAY, HOUR, PSI_M, Network
from ..epanet.pressure import PressureDriven
from ..schedule.model.plan import Plan
from ..service.network import closing_repairs, share_per_unit
from .figures import counted, fraction_met, periods_until_kept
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
    notes: tuple[str, ...]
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

    Without `required_m`, a pressure-driven model's own required pressure applies, or else 20 psi.
    """
    city = plan.city
    if not city.epanet or WATER not in city.layers:
        raise InputError(
            f"{city.name} has no EPANET model to check the plan with. Build the city from an .inp file."
        )
    network = Network(parse(city.epanet, "water.inp"))
    node_rows, link_rows = _rows(city, network)
    wanting = np.flatnonzero(city.nodes["demand"].to_numpy()[node_rows] > 0)
    nodes = node_rows[wanting]
    if not len(nodes):
        raise InputError(f"No water node of {city.name} has any demand, so there is nothing to check.")

    intact = PressureDriven(network, required_m).advance(DAY)
    replay, periods = PressureDriven(network, required_m), []
    seconds = round(plan.settings.period_hours * HOUR)
    for period, is_open in enumerate(_open_links(plan)):
        try:
            periods.append(replay.advance(seconds, is_open[link_rows]))
        except RunError as error:
            raise RunError(f"{error} That was in period {period}, with the damage of that time.") from error
        if on_period:
            on_period(period + 1)
    notes = []
    if any(np.isnan(period.pressure_m[network.demand < 0]).any() for period in periods):
        notes.append(
            "A source given as a negative demand is at times cut off from every tank and reservoir. "
            "EPANET cannot use it then, so its figure is too low."
        )
    return HydraulicCheck(
        plan,
        nodes,
        replay.required_m,
        np.array([period.fraction[wanting] for period in periods]),
        np.array([period.pressure_m[wanting] for period in periods]),
        float(intact.fraction[wanting] @ _weights(city, nodes)),
        intact.pressure_m[wanting],
        tuple(notes),
        sum(period.unbalanced > 0 for period in periods),
    )


def _weights(city: City, nodes: Ints) -> Floats:
    return np.asarray((share_per_unit(city) * city.nodes["demand"].to_numpy())[nodes])


def _rows(city: City, network: Network) -> tuple[Ints, Ints]:
    """The city's row for each of the model's nodes, and links."""
    found = []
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
        found.append(np.array([in_city[WATER, name] for name in in_model], dtype=np.int64))
    return found[0], found[1]


def _open_links(plan: Plan) -> Bools:
    """[period, link]: not damaged, not at a damaged node, and not at one whose `needs` are unmet."""
    city, finish = plan.city, plan.finish
    periods = np.arange(plan.settings.horizon + 1)[:, None]
    waits = closing_repairs(city, plan.damage)
    node_back, link_back = np.zeros(len(city.nodes)), np.zeros(len(city.links))
    for back, repairs_of in zip((node_back, link_back), waits, strict=True):
        for row, repairs in repairs_of.items():
            back[row] = finish[list(repairs)].max()
    is_open = periods >= link_back
    satisfied = (periods >= node_back) & (fraction_met(plan)[: len(periods)] >= 1)
    for child, parent in city.needs.tolist():
        is_open[:, city.links_of[child]] &= satisfied[:, [parent]]
    return is_open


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


def days_to_90(check: HydraulicCheck) -> tuple[float | None, ...]:
    """By the flow model and by EPANET, each against its own undamaged share. None if after the horizon."""
    normal = [check.plan.service.share[-1, check.plan.city.layers.index(WATER)], check.intact_share]
    periods = periods_until_kept(np.column_stack([check.promised, check.share]), 0.9 * np.array(normal))
    days = period_days(check.plan.settings)
    return tuple(period * days if period < len(check.share) else None for period in periods.tolist())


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
    return [*lines, *check.notes]
