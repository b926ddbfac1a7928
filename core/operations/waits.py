"""What each repair of an operations plan has to wait for, apart from a crew."""

from ..base.arrays import ints
from ..game.ranks import Ranks
from ..schedule.model.waits import Wait, waits_in
from .plan import OperationsPlan
from .problem import bookings_of, operations_problem

NOT_BEFORE, ISOLATION = "not before", "isolation"


def operations_waits(plan: OperationsPlan) -> list[Wait | None]:
    """Return, for each repair, the rule that delays it longest. `until` is in periods, with a fraction."""
    ranks, bookings = Ranks(plan.coalition, plan.rank, plan.settings.order_scope), bookings_of(plan)
    problem = operations_problem(
        plan.city, plan.damage, plan.settings, plan.situation, plan.coalitions, ranks, bookings
    )
    found = waits_in(problem.master, ints(booking.finish for booking in bookings.values()))[
        : len(plan.damage)
    ]
    for job, (wait, repair) in enumerate(zip(found, plan.damage, strict=True)):
        if wait and any(other >= len(plan.damage) for other in wait.on):
            found[job] = Wait(ISOLATION, (), wait.until / 60 / plan.settings.period_hours)
        elif wait:
            is_own = wait.reason == "postponed" and repair.details.not_before_hour * 60 > wait.until - 1
            until = min(wait.until, bookings[repair.key].start) / 60 / plan.settings.period_hours
            found[job] = Wait(NOT_BEFORE if is_own else wait.reason, wait.on, until)
    return found
