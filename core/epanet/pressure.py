"""Pressure-driven demand: in a damaged network, customers get less as their pressure falls."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.errors import InputError
from .network import PSI_M, Network
from .simulation import Simulation

REQUIRED_M = 20 * PSI_M  # the least that US utilities must keep in their mains
MOST_REQUIRED_M = 200.0
LEAST_SLOPE = 1e-4  # feet of head for each ft3/s. EPANET's 1e-7 makes still water ill-conditioned.
LEAST_RANGE = 0.11  # EPANET wants 0.1 of the file's unit between the minimum and the required pressure


class Delivery(NamedTuple):
    """What each node received over one interval of time."""

    fraction: Floats  # of the volume that it wanted
    pressure_m: Floats  # the lowest; NaN if no source reaches it
    unbalanced: int


class PressureDriven:
    """Between the minimum and the required pressure, customers get part of their demand (Wagner's rule)."""

    def __init__(self, network: Network, required_m: float | None = None) -> None:
        if required_m is not None and not 1 <= required_m <= MOST_REQUIRED_M:
            raise InputError(
                f"The required pressure is {required_m:.4g} m ({required_m / PSI_M:.4g} psi); "
                f"it must be from 1 to {MOST_REQUIRED_M:g} m of water."
            )
        inp, unit = network.inp, network.pressure_m
        self.network, self.minimum, self.exponent = network, 0.0, 0.5
        required = (required_m or REQUIRED_M) / unit
        # EPANET's editor writes a required pressure of 0.1 into every file, as a placeholder.
        if inp.option("DEMAND MODEL", "").upper() == "PDA" and inp.amount("REQUIRED PRESSURE", 0) * unit >= 1:
            self.minimum = inp.amount("MINIMUM PRESSURE", 0.0)
            self.exponent = inp.amount("PRESSURE EXPONENT", 0.5)
            required = required if required_m else inp.amount("REQUIRED PRESSURE", required)
        self.minimum = min(self.minimum, required - LEAST_RANGE)
        self.required, self.required_m = required, required * unit
        options = {
            "DEMAND MODEL": "PDA",
            "MINIMUM PRESSURE": self.minimum,
            "REQUIRED PRESSURE": required,
            "PRESSURE EXPONENT": self.exponent,
            "RQTOL": LEAST_SLOPE,
        }
        self._simulation = Simulation(network, options)

    def advance(self, seconds: int, is_open: Bools | None = None) -> Delivery:
        stretch = self._simulation.advance(seconds, is_open)
        pressure = np.nan_to_num(stretch.pressure, nan=self.minimum)
        part = ((pressure - self.minimum) / (self.required - self.minimum)).clip(0, 1) ** self.exponent
        wanted = np.array([self.network.demand_at(time) for time in stretch.seconds]).clip(min=0)
        wanted[:, ~wanted.any(axis=0)] = 1.0  # one who wants nothing just now is judged by pressure alone
        fraction = (part * wanted).sum(axis=0) / wanted.sum(axis=0)
        return Delivery(fraction, stretch.pressure.min(axis=0) * self.network.pressure_m, stretch.unbalanced)
