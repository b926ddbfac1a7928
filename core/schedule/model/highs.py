"""Running HiGHS within a solve's time, and reading only what it has proven."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from .incumbent import Incumbent

OPTIMAL = highspy.HighsModelStatus.kOptimal
STOPPED = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)


def run_lp(highs: Any, best: Incumbent) -> bool:
    """Solve the LP, and return whether it reached optimality before the solve was over."""
    seconds = 1.0
    while not best.over():
        # In slices, since a callback would take the GIL at each iteration. The basis carries over.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(max(best.left, 0.01), seconds))
        highs.run()
        if highs.getModelStatus() not in STOPPED:
            return bool(highs.getModelStatus() == OPTIMAL)
        seconds *= 2
    return False


def run_milp(
    highs: Any,
    best: Incumbent,
    seconds: float,
    on_bound: Callable[[float], object],
    on_solution: Callable[[Any], object],
) -> bool:
    """Solve the MILP, passing on each bound and better solution. Return whether it reached optimality."""

    def report_bound(bound: float) -> None:
        if np.isfinite(bound):
            on_bound(bound)

    def check(event: Any) -> None:
        report_bound(event.data_out.mip_dual_bound)
        event.interrupt(best.over())

    highs.setOptionValue("time_limit", max(min(seconds, best.left), 0.01))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    highs.cbMipInterrupt.subscribe(check)
    highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    highs.run()
    status = highs.getModelStatus()
    if status == OPTIMAL:
        on_solution(np.array(highs.getSolution().col_value))
    if status == OPTIMAL and highs.getInfo().mip_node_count < 0:  # nothing was an integer
        report_bound(highs.getInfo().objective_function_value)
    elif status == OPTIMAL or (status in STOPPED and highs.getInfo().mip_node_count >= 0):
        report_bound(highs.getInfo().mip_dual_bound)
    return bool(status == OPTIMAL)
