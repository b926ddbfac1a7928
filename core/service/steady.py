"""Steady pressure-driven solves, each warm-started from the last, for scoring many states of repair."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Bools, Floats
from ..city.model import City
from ..damage.model import Damage, as_closed
from ..epanet.network import HOUR
from ..epanet.simulation import Simulation
from .hydraulic import HydraulicEvaluator
from .network import share_per_unit

BUSY = 0.75  # the quantile of hourly demand at which states are solved
LOW_WEIGHT = 0.5  # of demand at low pressure, beside demand that is not delivered
STORAGE_WEIGHT = 0.01  # of having every tank cut off: one hour cannot show what storage is worth
RAMP = 0.5  # low pressure fades out over this share of the required pressure, on each side of it


class SteadyState(NamedTuple):
    shortfall: (
        float  # the weighted share of demand undelivered, plus terms for low pressure and cut-off tanks
    )
    flow: Floats  # by repair: the greatest m3/day in a link that it opens
    low: Floats  # by repair: how low the pressure is at the worst end of those links, from 0 to 1


class SteadySolver:
    """Solves a busy hour with the tanks empty, which is where a network short of water settles in a few days.

    A tank that nothing can fill is a source, and keeps its level. For one thread at a time; close it after use.
    """

    def __init__(
        self,
        city: City,
        damage: Damage,
        required_m: float | None = None,
        on_wait: Callable[[], None] | None = None,
    ) -> None:
        """`on_wait` is called before each solve and often during it, and may raise."""
        self._model = model = HydraulicEvaluator(city, as_closed(damage), required_m)
        self._repairs, self._on_wait, network = len(damage), on_wait, model.network
        self.closes_water: Bools = np.bincount(model.closed_by, minlength=len(damage)) > 0  # by repair
        self.links = len(network.links)
        self._weights = (share_per_unit(city) * city.nodes["demand"].to_numpy())[model.nodes]
        self._simulation = simulation = Simulation(network, model.breakable, model.rule.options)
        times = np.arange(0, min(network.longest_cycle, 7 * 24 * HOUR), HOUR)
        demand = [network.demand_at(day).clip(min=0).sum(axis=1) for day in times.reshape(-1, 24)]
        busy = int(times[np.argsort(np.concatenate(demand), kind="stable")[int(BUSY * len(times))]])
        feeds = (network.node_kind != "junction") & ~network.is_tank | (network.demand < 0)
        tanks = network.is_tank & network.reached(feeds, ~network.shut)
        self._feeds, self._tanks = feeds, tanks
        self.demand = float(network.demand.clip(min=0).sum())  # m3/day
        # An hour's run lets the controls and rules respond to the empty tanks.
        self._now = HOUR if busy else 0
        simulation.restart(busy - self._now)
        simulation.drain(tanks)
        simulation.advance(np.array([self._now]), on_wait=on_wait)
        simulation.drain(tanks)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._simulation.close()

    @property
    def trials(self) -> int:
        return self._simulation.trials

    def solve(self, done: Bools) -> SteadyState:
        """Return the state with these repairs done. Raise `RunError` if EPANET fails."""
        if self._on_wait:
            self._on_wait()
        model, network = self._model, self._model.network
        samples = self._simulation.advance(
            np.array([self._now]), {self._now: self._open(done)}, with_flows=True, on_wait=self._on_wait
        )
        pressure, links = samples.pressure_m[0], model.closed_link
        low = np.fmin(0.5 + (1 - pressure / model.required_m) / (2 * RAMP), 1.0).clip(min=0)
        short = (1 - model.rule.fraction(pressure) + LOW_WEIGHT * low)[model.customers]
        flow, low_end = np.zeros((2, self._repairs))
        np.maximum.at(flow, model.closed_by, np.abs(samples.flow[0, links]))
        np.maximum.at(
            low_end, model.closed_by, np.maximum(low[network.tail[links]], low[network.head[links]])
        )
        return SteadyState(
            float(self._weights @ short) + STORAGE_WEIGHT * self.cut_off_tanks(done), flow, low_end
        )

    def cut_off_tanks(self, done: Bools) -> float:
        """Return the share of tanks that no source can fill with these repairs done. It takes no solve."""
        if not self._tanks.any():
            return 0.0
        network = self._model.network
        return float(1 - network.reached(self._feeds, self._open(done) & ~network.shut)[self._tanks].mean())

    def _open(self, done: Bools) -> Bools:
        is_open = np.ones(self.links, dtype=bool)
        is_open[self._model.closed_link[~done[self._model.closed_by]]] = False
        return is_open
