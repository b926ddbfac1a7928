"""The solver that always has an answer: a search on one thread, and a proof on another."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from ..base.arrays import Ints
from .model.incumbent import Incumbent
from .model.plan import Plan
from .model.problem import Problem
from .proof.prover import Prover, earliest_losses
from .search.plan_builder import PlanBuilder
from .search.reporter import Reporter
from .search.search import Search
from .search.successive_halving import improve

GRACE_SECONDS = 0.2


def solve(
    problem: Problem,
    began: float,
    deadline: float,
    hint: Ints | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """The best plan by the deadline, starting from the finish times in `hint` too.

    Its bound and status are of all that is minimised: the loss, and any penalty in `problem`.
    """
    best, builder = Incumbent(deadline, stop), PlanBuilder(problem, began)
    search = Search(builder, best, hint)
    floors = earliest_losses(problem, search.contracted)
    best.prove(float(floors.sum()))
    reporter = Reporter(builder, search, on_plan)
    reporter.report()
    best.deadline -= reporter.seconds  # leave time to write the last plan
    if not best.over():
        pool = ThreadPoolExecutor(1, "mendmap-proof")
        proof = pool.submit(lambda: Prover(builder.decoder, best, floors).run())
        pool.shutdown(wait=False)
        try:
            improve(search, reporter.now_and_then)
        finally:
            best.ended = True
        with suppress(TimeoutError):  # HiGHS cannot always be stopped at once, and then ends by itself
            if fault := proof.exception(GRACE_SECONDS):
                logging.getLogger("mendmap").error("The proof broke off. The plan stands.", exc_info=fault)
        reporter.report()
    return replace(reporter.plan, seconds=time.monotonic() - began)
