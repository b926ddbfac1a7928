"""The interface to a model of service: timed link states in, demand met out, hour by hour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Bools, Floats, Ints

# A customer's states. Reduced is low pressure for water, and congested for a road.
SERVED, REDUCED, WITHOUT = STATES = range(3)
WITHOUT_AT = 0.5  # a water customer who gets this fraction of their demand, or less, has no water

States = NDArray[np.int8]
Progress = Callable[[int], None]


class Closure(NamedTuple):
    """A link that is shut from one hour until another, whatever is repaired: by unmet `needs`, say."""

    link: int  # its row in `city.links`
    from_hour: float
    until_hour: float  # may be infinite


@dataclass(frozen=True, eq=False)
class Delivery:
    """What one layer's customers get. Hour `h` stands for the time from `h` to `h + 1` after the event.

    States are kept as their changes, since hours times customers would not fit in memory for a large city.
    Everyone is `SERVED` before their first change.
    """

    nodes: Ints  # by customer: its row in `city.nodes`
    change_hour: NDArray[np.int32]  # in rising order
    change_customer: NDArray[np.int32]
    change_from: States
    change_to: States
    delivered: Floats  # by customer: the fraction of its demand that it gets over all the hours
    undelivered: Floats  # by hour: demand not met, over the mean hour's demand
    below: Floats  # by hour: the demand of customers who are not `SERVED`, over the mean hour's demand
    required_m: float | None = None  # the pressure for full service; None if pressure was not checked
    rough_hours: int = 0  # hours in which the solver did not quite converge
    # The rest come only from an EPANET model.
    leaked_m3: Floats = field(default_factory=lambda: np.zeros(0))  # by repair
    leak_m3_by_hour: Floats = field(default_factory=lambda: np.zeros(0))
    tanks: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # rows of `city.nodes`
    tank_fill: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # [hour, tank], until all is well
    fires: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # rows of `city.nodes`
    fire_out_hours: Floats = field(default_factory=lambda: np.zeros(0))  # by fire: when it has had its water
    critical_hours: float = 0.0  # with no water, added up over the critical places and the fires

    @property
    def hours(self) -> int:
        return len(self.undelivered)

    def undelivered_days(self, hours: int | None = None) -> float:
        """Return the days of the layer's demand that go undelivered, in all or in the first `hours`."""
        return float(self.undelivered[:hours].sum() / 24)

    def low_pressure_days(self, hours: int | None = None) -> float:
        """Return the days of demand that stand below the required pressure, those with no water included."""
        return float(self.below[:hours].sum() / 24)

    def states_at(self, hour: float) -> States:
        """Return each customer's state at that time. After the last hour it stays as it was then."""
        count = np.searchsorted(self.change_hour, hour, side="right")
        steps = (self.change_to - self.change_from)[:count]
        return np.bincount(self.change_customer[:count], steps, len(self.nodes)).astype(np.int8)

    def totals(self, weights: Floats) -> Floats:
        """Return, by [hour, state], the sum of the customers' `weights`, such as their people."""
        steps = np.zeros((self.hours, len(STATES)))
        steps[:1, SERVED] = weights.sum()
        np.add.at(steps, (self.change_hour, self.change_to), weights[self.change_customer])
        np.subtract.at(steps, (self.change_hour, self.change_from), weights[self.change_customer])
        totals = steps.cumsum(axis=0)
        return np.where(totals > 1e-9 * weights.sum(), totals, 0.0)  # rounding must not leave anyone out

    def hours_by_state(self) -> Ints:
        """Return, by [customer, state], the hours spent in it."""
        hours = np.zeros((len(self.nodes), len(STATES)), dtype=np.int64)
        hours[:, SERVED] = self.hours
        np.add.at(hours, (self.change_customer, self.change_to), self.hours - self.change_hour)
        np.subtract.at(hours, (self.change_customer, self.change_from), self.hours - self.change_hour)
        return hours

    def first_hour(self, state: int) -> Floats:
        """Return when each customer is first in `state` or a worse one: infinity if never."""
        first, worse = np.full(len(self.nodes), np.inf), self.change_to >= state
        np.minimum.at(first, self.change_customer[worse], self.change_hour[worse])
        return first

    def back_hour(self, state: int) -> Floats:
        """Return when each customer leaves `state` and worse ones for good.

        That is 0 for one who is never in them, and infinity for one who still is in the last hour.
        """
        back, leaves = np.zeros(len(self.nodes)), self.change_from >= state
        np.maximum.at(back, self.change_customer[leaves], self.change_hour[leaves])
        return np.where(self.states_at(self.hours) >= state, np.inf, back)


class Evaluator(Protocol):
    """Scores schedules of one list of repairs, in one layer of one city."""

    def evaluate(
        self,
        finish_hours: Floats,
        end_hour: int,
        closures: Sequence[Closure] = (),
        on_progress: Progress | None = None,
    ) -> Delivery:
        """Return what is delivered in hours 0 to `end_hour - 1`, given when each repair finishes.

        A repair may finish at any moment, or never (infinity), and counts in each hour that starts then or
        later. `on_progress` is told often how many hours are done, and may raise to stop the work.
        """
        ...


class Recorder:
    """Builds a `Delivery` from consecutive spans of hours, without keeping them."""

    def __init__(self, nodes: Ints) -> None:
        self.nodes, self.hours = nodes, 0
        self._last: States = np.zeros(len(nodes), dtype=np.int8)
        self._changes = [(np.zeros(0, np.int32), np.zeros(0, np.int32), self._last[:0], self._last[:0])]
        self._totals = [np.zeros((0, 3))]
        self._wanted, self._missed = np.zeros(len(nodes)), np.zeros(len(nodes))

    def add(self, states: States, fraction: Floats, demand: Floats, repeat: int = 1) -> None:
        """Append rows of [hour, customer]: states, the fraction of demand met, and demand in any one unit.

        Each row lasts `repeat` hours.
        """
        before = np.vstack([self._last, states[:-1]]).astype(np.int8)
        changed: Bools = states != before
        row, customer = np.nonzero(changed)
        hour = (self.hours + repeat * row).astype(np.int32)
        self._changes.append(
            (hour, customer.astype(np.int32), before[changed], states[changed].astype(np.int8))
        )
        missed = demand * (1 - fraction)
        totals = [part.sum(axis=1) for part in (demand, missed, demand * (states != SERVED))]
        self._totals.append(np.repeat(np.column_stack(totals), repeat, axis=0))
        self._wanted += repeat * demand.sum(axis=0)
        self._missed += repeat * missed.sum(axis=0)
        self._last, self.hours = states[-1], self.hours + repeat * len(states)

    def delivery(self, required_m: float | None = None, rough_hours: int = 0) -> Delivery:
        demand, missed, below = np.vstack(self._totals).T
        mean = demand.mean() if demand.any() else 1.0
        hour, customer, before, after = (np.concatenate(part) for part in zip(*self._changes, strict=True))
        delivered = 1 - self._missed / np.where(self._wanted > 0, self._wanted, 1)
        return Delivery(
            self.nodes,
            hour,
            customer,
            before,
            after,
            delivered,
            missed / mean,
            below / mean,
            required_m,
            rough_hours,
        )
