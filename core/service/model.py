"""The service that a schedule gives."""

from dataclasses import dataclass

from ..base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Service:
    """The service in each period, from 0 to the horizon, or on to full service if that comes later."""

    share: Floats  # [period, layer]: weighted demand met, over weighted demand
    met: Floats  # [period, node]: demand met
    value: Floats  # [period]: the objective, summed over layers
    intact: float  # that value if nothing were damaged
