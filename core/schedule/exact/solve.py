"""The `exact` method: the plain MILP, given to HiGHS as it is."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pulp

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ..model.highs import run_milp
from ..model.incumbent import PROVEN, Incumbent
from ..model.plan import Plan
from ..model.problem import Problem
from ..search.plan_builder import PlanBuilder
from ..search.reporter import Reporter
from ..search.search import Search
from .milp import Milp

MOST_CELLS = 3_000_000  # arcs and sinks, times periods: PuLP takes about 2 kB for each


def solve_exactly(
    problem: Problem,
    began: float,
    deadline: float,
    hint: Ints | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """HiGHS's best plan, or the dispatcher's first if that is better. HiGHS is told nothing of the first."""
    _check(problem)
    best, builder = Incumbent(deadline, stop), PlanBuilder(problem, began)
    search = Search(builder, best, hint)
    reporter = Reporter(builder, search, on_plan)
    reporter.report()
    milp, building = Milp(problem), time.monotonic()

    def too_late() -> bool:  # handing the model over cannot be stopped, and takes about as long again
        return best.over() or best.left < time.monotonic() - building

    if not best.over() and milp.build(too_late):
        network, horizon = problem.network, problem.settings.horizon
        never_served = horizon * (float(network.demand @ network.worth) - search.contracted.intact)
        solver = pulp.HiGHS(msg=False, gapAbs=PROVEN * search.contracted.intact / 10)
        solver.createAndConfigureSolver(milp.model)
        solver.buildSolverModel(milp.model)

        def on_bound(bound: float) -> None:
            best.prove(bound + milp.model.objective.constant - never_served)
            reporter.now_and_then()

        def on_solution(values: Floats) -> None:
            search.score(builder.decoder.padded(milp.finish(values.tolist()), 0))

        # PuLP's own `solve` would call a stopped solve optimal, and would not tell the bound.
        run_milp(milp.model.solverModel, best, best.left, on_bound, on_solution)
        reporter.report()
    return replace(reporter.plan, seconds=time.monotonic() - began)


def save_model(problem: Problem, path: str | Path) -> None:
    """Write the MILP as an MPS or LP file."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(f"Cannot tell the format of {path}. End its name with .mps or .lp.")
    _check(problem)
    milp = Milp(problem.with_feedback() if problem.settings.keeps_ranks else problem)
    milp.build()
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    (milp.model.writeMPS if suffix == ".mps" else milp.model.writeLP)(str(path))


def _check(problem: Problem) -> None:
    if problem.settings.access:
        raise InputError(
            "The exact method does not model whether crews can drive to a repair. "
            "Use central or coalition, or plan without access."
        )
    if (len(problem.network.gate) + len(problem.network.demand)) * problem.settings.horizon > MOST_CELLS:
        raise InputError("This city is too large for the exact method. Use central, or shorten the horizon.")
