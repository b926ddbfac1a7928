"""What a water utility is judged by after a disaster, and how each aim weighs those things."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.settings import Settings
from ..city.model import City
from ..city.schema import WATER
from .evaluator import REDUCED, WITHOUT, Delivery
from .network import share_per_unit, worth_per_unit

LONG_HOURS = 8


class Harm(NamedTuple):
    """Sums over the hours to the horizon. Shares count the priorities' weights."""

    undelivered: float  # hours of the city's demand
    low_pressure: float  # hours of it below the required pressure
    without: float  # hours with no water, for the mean customer
    long_without: float  # the share of customers who have none for over LONG_HOURS on end
    leaked: float  # hours of the city's demand
    critical: float  # hours with no water, added up over the critical places and the fires


class Minimised(NamedTuple):
    """What a plan by pressure minimises: water's harm as its aim weighs it, and the other layers' loss.

    The unit is hours of one layer's whole demand.
    """

    value: float
    terms: Harm
    rule_of_thumb: float | None  # the rule's value over this plan's, both by the quick solver
    by_epanet: bool  # False if the solve was stopped first, so that these are the quick solver's figures


WEIGHTS = {
    "balanced": Harm(1.0, 0.5, 2.5, 80.0, 0.1, 0.7),
    "keep-taps-on": Harm(0.5, 0.05, 3.0, 100.0, 0.01, 2.0),
    "restore-pressure": Harm(1.0, 1.5, 0.1, 2.0, 0.02, 1.0),
    "save-water": Harm(1.0, 0.5, 0.3, 2.0, 1.0, 2.0),
}


def water_weights(city: City, settings: Settings) -> Floats:
    """Return the aim's weights, scaled so that water that does not come costs what it does in the flow model."""
    weights, is_water = WEIGHTS[settings.aim], (city.nodes["layer"] == WATER).to_numpy()
    whole = (worth_per_unit(city, settings) * city.nodes["demand"].to_numpy())[is_water].sum()
    return np.asarray(np.array(weights) * whole / (weights.undelivered + weights.without))


def customer_weights(city: City, nodes: Ints) -> tuple[Floats, Floats]:
    """Return each customer's share of the demand, and of the customers. Both count the priorities' weights."""
    weight = city.nodes["weight"].to_numpy()[nodes]
    return (share_per_unit(city) * city.nodes["demand"].to_numpy())[nodes], weight / (weight.sum() or 1.0)


def harm_of(city: City, delivery: Delivery) -> Harm:
    """Return the harm over all the hours of a run."""
    (share, count), hours = customer_weights(city, delivery.nodes), delivery.hours_by_state()
    demand, short = city.nodes["demand"].to_numpy()[delivery.nodes], hours[:, [REDUCED, WITHOUT]].sum(axis=1)
    mean_m3 = demand.sum() / 24
    peak = (
        delivery.below.sum() * demand.sum() / (demand @ short or 1.0)
    )  # pressure is low when demand is high
    return Harm(
        float(share @ (1 - delivery.delivered)) * delivery.hours,
        float(share @ short * peak),
        float(count @ hours[:, WITHOUT]),
        float(count @ (longest_outage(delivery) > LONG_HOURS)),
        float(delivery.leaked_m3.sum() / (mean_m3 or 1.0)),
        delivery.critical_hours,
    )


def longest_outage(delivery: Delivery) -> Floats:
    """Return the most hours on end for which each customer has no water."""
    order = np.argsort(delivery.change_customer, kind="stable")
    customer, hour = delivery.change_customer[order], delivery.change_hour[order]
    until = np.where(np.diff(customer, append=-1) == 0, np.roll(hour, -1), delivery.hours)
    longest = np.zeros(len(delivery.nodes))
    np.maximum.at(longest, customer, (until - hour) * (delivery.change_to[order] == WITHOUT))
    return longest
