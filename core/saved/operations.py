"""What a scenario file holds of an operations plan, beyond what it holds of any plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.crew import LAST_HOUR
from ..damage.model import Damage, Details
from ..operations.plan import OperationsPlan
from ..operations.problem import Booking, bookings_of
from ..operations.situation import BegunWork, HourSituation
from .checks import check_types
from .records import BEGUN_WORK, BOOKING, DETAILS


def details_json(damage: Damage) -> list[dict[str, Any]]:
    """Return each repair's details, without those that are at their defaults."""
    usual = DETAILS.to_dict(Details())
    saved = (DETAILS.to_dict(repair.details) for repair in damage)
    return [{key: value for key, value in each.items() if value != usual[key]} for each in saved]


def with_saved_details(damage: Damage, saved: Sequence[Mapping[str, Any]] | None) -> Damage:
    if saved is None:
        return damage
    pairs = zip(damage, map(DETAILS.from_dict, saved), strict=True)
    return tuple(repair.with_details(**details._asdict()) for repair, details in pairs)


def operations_json(plan: OperationsPlan) -> dict[str, Any]:
    """Return each repair's minutes and crews, and the situation in hours. The drives follow from those."""
    situation = plan.situation
    return {
        "bookings": [BOOKING.to_row(booking) for booking in bookings_of(plan).values()],
        "lost": plan.lost,
        "now_hour": situation.now_hour,
        "begun": [[*key, *BEGUN_WORK.to_row(work)] for key, work in situation.begun_work.items()],
        "pinned": [[*key, hour] for key, hour in situation.pinned_hour.items()],
        "postponed": [[*key, hour] for key, hour in situation.postponed_hour.items()],
    }


def saved_bookings(saved: Mapping[str, Any]) -> list[Booking]:
    bookings = list(map(BOOKING.from_row, saved["bookings"]))
    check_types("the tasks' minutes", (time for booking in bookings for time in booking[:2]), int)
    return [booking._replace(crews=_names(booking.crews)) for booking in bookings]


def saved_situation(saved: Mapping[str, Any], period_hours: float) -> HourSituation:
    begun: dict[Any, BegunWork] = {tuple(row[:3]): BEGUN_WORK.from_row(row[3:]) for row in saved["begun"]}
    pinned, postponed = ({tuple(row[:3]): row[3] for row in saved[key]} for key in ("pinned", "postponed"))
    hours = [saved["now_hour"], *pinned.values(), *postponed.values()]
    hours += [hour for work in begun.values() for hour in work[:2]]
    check_types("the hours of a replan", hours, int, float)
    if not all(0 <= hour <= LAST_HOUR for hour in hours):
        raise ValueError("a replan has an hour before the event, or far beyond it")
    begun = {key: work._replace(crews=_names(work.crews)) for key, work in begun.items()}
    return HourSituation.of(period_hours, saved["now_hour"], begun, pinned, postponed)


def _names(crews: Any) -> tuple[str, ...]:
    check_types("a task's crews", [crews], list)
    check_types("crews", crews, str)
    return tuple(crews)
