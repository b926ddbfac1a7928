"""Pipe sizes that keep the pressure up at the peak hour."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...base.units import MM_AN_INCH

SIZES_MM = MM_AN_INCH * np.array([6, 8, 12, 16, 20, 24, 30, 36, 42, 48, 54, 60, 72, 84, 96, 120, 144])
ROUGHNESS = 120  # Hazen-Williams C of a lined iron main
POWER, BORE_POWER, FRICTION = 1.852, 4.871, 10.667 / ROUGHNESS**1.852  # that formula, in SI units
PEAK_SPEED_M_S = 1.5
STEEPEST = 0.003  # metres of head lost in a metre of pipe
MOST_LOSS_M = 20.0  # from the plant to any customer, at the peak hour
FREE_ROUNDS, MOST_ROUNDS = 2, 60


def size_pipes(ends: Ints, length_m: Floats, smallest_mm: Floats, peak_m3_s: Floats) -> Floats:
    """Return diameters in mm for this demand at each junction. The source is the node after the last.

    Flow gathers in whichever pipes grow, so sizing again and again would end in one trunk and no spare
    routes. The sizes follow the flows of an early round instead, at an ever gentler slope until the loss is
    small enough.
    """
    diameter_mm, slope = smallest_mm, STEEPEST
    for number in range(MOST_ROUNDS):
        found, loss_m = steady_state(ends, length_m, diameter_mm, peak_m3_s)
        if number < FREE_ROUNDS:
            flow = found
        elif loss_m.max() <= MOST_LOSS_M:
            return diameter_mm
        else:
            slope *= 0.85
        diameter_mm = np.maximum(size_for(flow, slope), smallest_mm)
    raise InputError("One plant cannot serve so many people over such distances. Use a smaller area.")


def size_for(flow_m3_s: Floats, slope: float = STEEPEST) -> Floats:
    """Return the smallest standard sizes, in mm, that keep these flows within the speed and `slope` limits."""
    flow = np.abs(flow_m3_s)
    by_loss = (FRICTION * flow**POWER / slope) ** (1 / BORE_POWER)
    exact_mm = 1000 * np.maximum(by_loss, 2 * np.sqrt(flow / PEAK_SPEED_M_S / np.pi))
    return np.asarray(SIZES_MM[np.searchsorted(SIZES_MM, exact_mm).clip(max=len(SIZES_MM) - 1)])


def steady_state(
    ends: Ints, length_m: Floats, diameter_mm: Floats, demand_m3_s: Floats
) -> tuple[Floats, Floats]:
    """Return each pipe's flow, and the head lost on the way to each junction, by Newton's method."""
    resistance = FRICTION * length_m / (diameter_mm / 1000) ** BORE_POWER
    pipes = np.arange(len(ends))
    signs = np.repeat([-1.0, 1.0], len(ends))
    inflow = coo_array((signs, (ends.T.ravel(), np.tile(pipes, 2)))).tocsr()[: len(demand_m3_s)]
    flow, guess = np.zeros(len(ends)), (diameter_mm / 1000) ** 2
    for _ in range(50):
        ease = 1 / (POWER * resistance * np.maximum(guess, 1e-6) ** (POWER - 1))
        kept = flow * (1 - 1 / POWER)
        loss_m = spsolve((inflow @ diags_array(ease) @ inflow.T).tocsc(), demand_m3_s - inflow @ kept)
        before, flow = flow, kept + ease * (inflow.T @ loss_m)
        guess = np.abs(flow)
        if np.abs(flow - before).sum() <= 1e-3 * guess.sum():
            break
    return flow, np.asarray(loss_m)
