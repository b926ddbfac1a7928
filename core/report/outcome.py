"""A plan's outcome: who has each service, hour by hour. Every figure about people is read from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, grouped
from ..city.model import City
from ..city.schema import ROAD, WATER
from ..service.evaluator import REDUCED, SERVED, WITHOUT, Delivery, States

BOIL = 3  # a fourth state: the water is back at pressure, but not yet shown to be safe
MOST = 0.9  # of those affected
LAST_DAY = 24  # hours: whoever is short at any time in the last day of a run is not known to be back


class Condition(NamedTuple):
    """A state other than served, in one layer, with the words for it."""

    layer: str
    state: int

    @property
    def title(self) -> str:
        return self._words[0]

    @property
    def phrase(self) -> str:
        """Words that follow `people`."""
        return self._words[1]

    @property
    def key(self) -> str:
        """Its name in columns and keys."""
        return self._words[2]

    @property
    def _words(self) -> tuple[str, str, str]:
        return _WORDS.get(self) or (f"No {self.layer}", f"without {self.layer}", f"no_{self.layer}")


_WORDS = {
    (WATER, REDUCED): ("Low pressure", "at low pressure", "low_pressure"),
    (WATER, BOIL): ("Boil notice", "under a boil notice", "boil_notice"),
    (ROAD, WITHOUT): ("Road cut off", "cut off by road", "cut_off"),
    (ROAD, REDUCED): ("Congested", "on congested roads", "congested"),
}


class Recovery(NamedTuple):
    """How many are in one state, and for how long. Amounts are people, or else shares of demand.

    Times are hours after the event, and infinite for those who are not back when the run ends.
    """

    at_worst: float  # at one time
    affected: float  # at some time
    most_back: float  # when 90% of those affected have left it, and any worse state, for good
    last_back: float  # when the last customer has
    days: float  # the amount in it, summed over the days: person-days


NOBODY = Recovery(0.0, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class LayerOutcome:
    """One layer's customers. They count as served while no worse off than in the undamaged city."""

    name: str
    delivery: Delivery  # as the model gives it
    usual: States  # by customer: its worst state in the undamaged city
    amounts: Floats  # by customer: its people or, if the city does not tell, its share of the demand
    boil_hours: float = 0.0

    @property
    def nodes(self) -> Ints:
        return self.delivery.nodes

    @property
    def pressure_checked(self) -> bool:
        return self.delivery.required_m is not None

    @property
    def states(self) -> tuple[int, ...]:
        """The states other than served that this layer's model can tell, the worst first."""
        if self.pressure_checked:
            return (WITHOUT, REDUCED, BOIL) if self.boil_hours else (WITHOUT, REDUCED)
        return (WITHOUT, REDUCED) if self.name == ROAD else (WITHOUT,)

    @cached_property
    def harm(self) -> Delivery:
        return harm_in(self.delivery, self.usual)

    @cached_property
    def back_hours(self) -> dict[int, Floats]:
        """By state: when each customer leaves it and worse ones for good. 0 if never in them."""
        backs = {state: self.harm.back_hour(state) for state in (WITHOUT, REDUCED)}
        backs = {state: np.where(at > self.harm.hours - LAST_DAY, np.inf, at) for state, at in backs.items()}
        return backs | {BOIL: np.where(backs[REDUCED] > 0, np.ceil(backs[REDUCED] + self.boil_hours), 0.0)}

    @property
    def all_back_hour(self) -> int:
        """When everyone has full service for good, or else when the run ends. A boil notice may last longer."""
        return int(min(self.back_hours[REDUCED].max(initial=0), self.delivery.hours))

    @cached_property
    def end_hour(self) -> int:
        """The hour from which nothing changes."""
        return int(self.changes[0].max(initial=0))

    @cached_property
    def changes(self) -> tuple[Ints, Ints, States, States]:
        """Each change of a customer's state, boil notices included: hour, customer, from and to, by hour."""
        harm = self.harm
        hour, customer = harm.change_hour.astype(np.int64), harm.change_customer.astype(np.int64)
        before, after = harm.change_from.copy(), harm.change_to.copy()
        if BOIL not in self.states:
            return hour, customer, before, after
        before[(before == SERVED) & (hour > harm.first_hour(REDUCED)[customer])] = BOIL
        after[after == SERVED] = BOIL
        ends = self.back_hours[BOIL]
        lifted = np.flatnonzero(np.isfinite(ends) & (ends > 0))
        hour, boiling = np.r_[hour, ends[lifted].astype(np.int64)], np.full(len(lifted), BOIL, np.int8)
        order = np.argsort(hour, kind="stable")
        before, after = np.r_[before, boiling], np.r_[after, np.full_like(boiling, SERVED)]
        return hour[order], np.r_[customer, lifted][order], before[order], after[order]

    def totals(self, hours: int) -> Floats:
        """Return the amount in each state, by [hour, state], for so many hours."""
        hour, customer, before, after = (part[self.changes[0] < hours] for part in self.changes)
        steps = np.zeros((hours, BOIL + 1))
        steps[0, SERVED] = self.amounts.sum()
        np.add.at(steps, (hour, after), self.amounts[customer])
        np.subtract.at(steps, (hour, before), self.amounts[customer])
        totals = steps.cumsum(axis=0)
        return np.where(totals > 1e-9 * self.amounts.sum(), totals, 0.0)  # rounding must not leave anyone out

    def share_served(self, hours: int) -> Floats:
        """Return, by hour, the share of the amounts that has full service. A boil notice does not lower it."""
        short = self.totals(hours)[:, [WITHOUT, REDUCED]].sum(axis=1)
        return np.asarray((1 - short / (self.amounts.sum() or 1)).clip(min=0))

    @cached_property
    def hours_by_state(self) -> Ints:
        """By [customer, state]: the hours spent in it, until the run ends or the last notice is lifted."""
        hour, customer, before, after = self.changes
        end = max(self.delivery.hours, self.end_hour)
        hours = np.zeros((len(self.nodes), BOIL + 1), dtype=np.int64)
        hours[:, SERVED] = end
        np.add.at(hours, (customer, after), end - hour)
        np.subtract.at(hours, (customer, before), end - hour)
        return hours

    def recoveries(self, state: int, group: Ints, groups: int) -> list[Recovery]:
        """Return the figures of one state for each group of customers, such as a district's."""
        hour, customer, before, after = self.changes
        steps = self.amounts[customer] * ((after == state) * 1 - (before == state))
        hours, back = self.hours_by_state[:, state], self.back_hours[state]
        (first_change, changes), (first, members) = grouped(group[customer], groups), grouped(group, groups)
        found = []
        for at in range(groups):
            own, affected = (
                changes[first_change[at] : first_change[at + 1]],
                members[first[at] : first[at + 1]],
            )
            affected = affected[hours[affected] > 0]
            if not len(affected):
                found.append(NOBODY)
                continue
            affected = affected[np.argsort(back[affected])]
            amounts = self.amounts[affected]
            so_far = (amounts if amounts.any() else np.ones(len(amounts))).cumsum()
            recovery = Recovery(
                at_worst=float(steps[own].cumsum()[np.diff(hour[own], append=-1) != 0].max(initial=0)),
                affected=float(amounts.sum()),
                most_back=float(back[affected[np.searchsorted(so_far, (MOST - 1e-9) * so_far[-1])]]),
                last_back=float(back[affected[-1]]),
                days=float(amounts @ hours[affected]) / 24,
            )
            found.append(recovery)
        return found


@dataclass(frozen=True, eq=False)
class Outcome:
    """Plans with the same finish times share one, so it holds no plan."""

    city: City
    layers: Mapping[str, LayerOutcome]  # water first
    horizon_hours: float
    unchecked: str = ""  # why the water's pressure was not checked, as a sentence

    @property
    def people_known(self) -> bool:
        return bool(self.city.people.any())

    @property
    def pressure_checked(self) -> bool:
        return WATER in self.layers and self.layers[WATER].pressure_checked

    @property
    def pressure_unchecked(self) -> bool:
        """Whether there is water, and its figures are the flow model's."""
        return WATER in self.layers and not self.pressure_checked

    @property
    def end_hour(self) -> int:
        return max(layer.end_hour for layer in self.layers.values())

    @cached_property
    def recoveries(self) -> dict[Condition, Recovery]:
        """The whole city's figures for each condition that the models can tell."""
        return {
            Condition(name, state): layer.recoveries(state, np.zeros_like(layer.nodes), 1)[0]
            for name, layer in self.layers.items()
            for state in layer.states
        }


def harm_in(delivery: Delivery, usual: States) -> Delivery:
    """Return `delivery` with each customer served whenever it is no worse off than its `usual` state."""
    before, after = (
        np.where(states > usual[delivery.change_customer], states, SERVED).astype(np.int8)
        for states in (delivery.change_from, delivery.change_to)
    )
    kept = before != after
    return replace(
        delivery,
        change_hour=delivery.change_hour[kept],
        change_customer=delivery.change_customer[kept],
        change_from=before[kept],
        change_to=after[kept],
    )
