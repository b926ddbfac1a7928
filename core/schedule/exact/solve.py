"""The `exact` method: the plain MILP, given to HiGHS as it is."""

import time
from pathlib import Path

import pulp

from ...base.arrays import Floats
from ...base.errors import InputError
from ..model.highs import run_milp
from ..model.incumbent import PROVEN
from ..model.problem import Problem
from ..search.reporter import Reporter
from ..search.search import Search
from .milp import Milp

MOST_CELLS = 3_000_000  # arcs and sinks, times periods: PuLP takes about 2 kB for each


def solve_milp(search: Search, reporter: Reporter) -> None:
    """Report the first plan, and then HiGHS's best if that is better. HiGHS is not given the first plan."""
    best, problem = search.best, search.problem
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
            reporter.report_if_due()

        def on_solution(values: Floats) -> None:
            search.score(search.decoder.padded(milp.finish(values.tolist()), 0))

        # PuLP's own `solve` would call a stopped solve optimal, and would not tell the bound.
        run_milp(milp.model.solverModel, best, best.left, on_bound, on_solution)
        reporter.report()


def save_model(problem: Problem, path: str | Path) -> None:
    """Write the MILP as an MPS or LP file."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(f"Cannot tell the format of {path}. End its name with .mps or .lp.")
    check_supported(problem)
    milp = Milp(problem.with_feedback() if problem.settings.keeps_ranks else problem)
    milp.build()
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    (milp.model.writeMPS if suffix == ".mps" else milp.model.writeLP)(str(path))


def check_supported(problem: Problem) -> None:
    if problem.settings.access:
        raise InputError(
            "The exact method does not model whether crews can drive to a repair. "
            "Use central or coalition, or plan without access."
        )
    if (len(problem.network.gate) + len(problem.network.demand)) * problem.settings.horizon > MOST_CELLS:
        raise InputError("This city is too large for the exact method. Use central, or shorten the horizon.")
