"""Pressure-driven demand: in a damaged network, customers get less as their pressure falls."""

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from .network import PSI_M, Network

REQUIRED_M = 20 * PSI_M  # the least that US utilities must keep in their mains
MOST_REQUIRED_M = 200.0
LEAST_SLOPE = 1e-4  # feet of head for each ft3/s. EPANET's 1e-7 makes still water ill-conditioned.
LEAST_RANGE = 0.11  # EPANET wants 0.1 of the file's unit between the minimum and the required pressure


class PressureDemand:
    """Between the minimum and the required pressure, customers get part of their demand (Wagner's rule)."""

    def __init__(self, network: Network, required_m: float | None = None) -> None:
        """Without `required_m`, a pressure-driven model's own required pressure applies, or else 20 psi."""
        if required_m is not None and not 1 <= required_m <= MOST_REQUIRED_M:
            raise InputError(
                f"The required pressure is {required_m:.4g} m ({required_m / PSI_M:.4g} psi); "
                f"it must be from 1 to {MOST_REQUIRED_M:g} m of water."
            )
        inp, unit = network.inp, network.pressure_m
        minimum, self.exponent = 0.0, 0.5
        self.required_m = required_m or REQUIRED_M
        # EPANET's editor writes a required pressure of 0.1 into every file, as a placeholder.
        own = inp.amount("REQUIRED PRESSURE", 0) * unit
        if inp.option("DEMAND MODEL", "").upper() == "PDA" and own >= 1:
            minimum = inp.amount("MINIMUM PRESSURE", 0.0)
            self.exponent = inp.amount("PRESSURE EXPONENT", 0.5)
            self.required_m = required_m or own
        required = max(self.required_m / unit, LEAST_RANGE)
        minimum = min(minimum, required - LEAST_RANGE)
        self.minimum_m = minimum * unit
        self.options = {
            "DEMAND MODEL": "PDA",
            "MINIMUM PRESSURE": minimum,
            "REQUIRED PRESSURE": required,
            "PRESSURE EXPONENT": self.exponent,
            "BACKFLOW ALLOWED": "NO",  # or an emitter at negative pressure would be a source
            "RQTOL": LEAST_SLOPE,
        }

    def fraction(self, pressure_m: Floats) -> Floats:
        """Return the fraction of demand that is met at each pressure. NaN, for no source, gives 0."""
        part = np.fmax((pressure_m - self.minimum_m) / (self.required_m - self.minimum_m), 0.0)
        return np.asarray(np.minimum(part, 1.0) ** self.exponent)
