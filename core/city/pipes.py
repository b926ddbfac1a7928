"""What a pipe can carry: the one rule for synthetic mains and for those read from an EPANET model."""

import numpy as np

from ..base.arrays import Floats

SECONDS_A_DAY = 86_400
# Mains are usually designed for up to 1.5 m/s at the peak hour. Demands here are means over a day, and plans
# that fill pipes to that speed leave districts at low pressure.
TOP_SPEED_M_S = 1.25
HEADROOM = 1.25


def carried(diameter_mm: Floats, speed_m_s: float) -> Floats:
    """Return the m3/day that full pipes carry at this speed."""
    return np.asarray(np.pi * (diameter_mm / 2000) ** 2 * speed_m_s * SECONDS_A_DAY)


def pipe_capacity(diameter_mm: Floats, flow: Floats | float = 0.0) -> Floats:
    """Return capacities in m3/day. A pipe whose ordinary `flow` is near or above the limit keeps headroom."""
    return np.maximum(carried(diameter_mm, TOP_SPEED_M_S), HEADROOM * np.abs(flow))
