"""What a scenario file holds of an operations plan, beyond what it holds of any plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.crew import LAST_HOUR
from ..damage.model import Damage, Details
from ..operations.plan import OperationsPlan
from ..operations.problem import Booking, bookings_of
from ..operations.situation import BegunWork, HourSituation
from ..schedule.model.situation import Key
from ..service.harm import Minimised
from .checks import check_types
from .records import BEGUN_WORK, BOOKING, DETAILS, HARM, MINIMISED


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
    situation, rows = plan.situation, {key: BOOKING.to_row(each) for key, each in bookings_of(plan).items()}
    return {
        "bookings": [rows.pop(repair.key) for repair in plan.damage],
        "isolations": [[*key, *row] for key, row in rows.items()],
        "minimised": plan.minimised and minimised_json(plan.minimised),
        "lost": plan.lost,
        "now_hour": situation.now_hour,
        "begun": [[*key, *BEGUN_WORK.to_row(work)] for key, work in situation.begun_work.items()],
        "pinned": [[*key, hour] for key, hour in situation.pinned_hour.items()],
        "postponed": [[*key, hour] for key, hour in situation.postponed_hour.items()],
    }


def saved_bookings(saved: Mapping[str, Any], damage: Damage) -> dict[Key, Booking]:
    rows: dict[Any, Any] = {repair.key: row for repair, row in zip(damage, saved["bookings"], strict=True)}
    rows |= {tuple(row[:3]): row[3:] for row in saved.get("isolations", ())}
    bookings = {key: BOOKING.from_row(row) for key, row in rows.items()}
    check_types("the tasks' minutes", (time for booking in bookings.values() for time in booking[:2]), int)
    return {key: booking._replace(crews=_names(booking.crews)) for key, booking in bookings.items()}


def minimised_json(minimised: Minimised) -> dict[str, Any]:
    return MINIMISED.to_dict(minimised) | {"terms": HARM.to_dict(minimised.terms)}


def saved_minimised(saved: Mapping[str, Any]) -> Minimised:
    found = MINIMISED.from_dict({**saved, "terms": HARM.from_dict(saved["terms"])})
    check_types("what is minimised", [found.value, *found.terms, found.rule_of_thumb or 0], int, float)
    return found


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
