"""Who did what and when, from the planner's marks and the old plan."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..base.errors import InputError
from ..damage.model import Damage
from ..game.ranks import repairs_under
from ..report.explain import plan_waits
from ..report.figures import some
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Key
from .marks import BEGUN, Mark
from .timetable import Timetable, team_of


class Work(NamedTuple):
    start: float
    finish: float
    crew: str


def past_work(
    times: Timetable,
    damage: Damage,
    stated: Mapping[Key, Mark],
    planned: Mapping[Key, Mark],
    notes: list[str],
) -> dict[Key, Work]:
    """Return the work that has begun: as the planner stated it, or else as planned where still possible."""
    bookings, old = _Bookings(), times.plan
    said = {key: _as_work(mark) for key, mark in stated.items() if mark.status in BEGUN}
    assumed = {
        key: _as_work(mark)
        for key, mark in sorted(planned.items(), key=lambda item: item[1].start or 0)
        if mark.status in BEGUN and key not in stated
    }
    problems = []
    for key, work in said.items():
        if work.crew and not bookings.book(key, work):
            problems.append(
                f"{' '.join(key)} and {' '.join(bookings.clash(work) or ())} have crew {work.crew} at the same "
                "time. Change a crew or a time."
            )
    if problems:
        raise InputError.listing(problems)
    for key, work in said.items():
        if not work.crew and planned[key].crew:
            bookings.book(key, work._replace(crew=planned[key].crew))

    needs = _predecessors(old)
    finishes = {key: work.finish for key, work in said.items()}
    for key, work in assumed.items():
        ready = all(finishes.get(other, work.start + 1) <= work.start for other in needs[key])
        if (ready or key in old.situation.begun) and bookings.book(key, work):
            finishes[key] = work.finish
    if held_up := [" ".join(key) for key in assumed if key not in bookings.work]:
        notes.append(f"Held up by the work that you marked, and so taken as not started: {some(held_up)}.")

    helped, repairs = [], {repair.key: repair for repair in damage}
    for key, work in said.items():
        if key not in bookings.work:
            crews = times.possible_crews(repairs[key])
            crew, is_help = next(each for each in crews if bookings.book(key, work._replace(crew=each[0])))
            if is_help:
                helped.append(f"{' '.join(key)} ({crew})")
    if helped:
        notes.append(
            f"No crew was free for {some(helped)}, so that work is put down to outside help, which leaves "
            "afterwards. If one of your crews did it, name the crew."
        )
    return bookings.work


class _Bookings:
    """The work that has begun, with no crew in two places at once."""

    def __init__(self) -> None:
        self.work: dict[Key, Work] = {}
        self._jobs: dict[str, list[Key]] = defaultdict(list)

    def clash(self, new: Work) -> Key | None:
        booked = ((key, self.work[key]) for crew in team_of(new.crew) for key in self._jobs[crew])
        return next((key for key, old in booked if old.start < new.finish and new.start < old.finish), None)

    def book(self, key: Key, work: Work) -> bool:
        if self.clash(work):
            return False
        self.work[key] = work
        for crew in team_of(work.crew):
            self._jobs[crew].append(key)
        return True


def _predecessors(plan: Plan) -> dict[Key, set[Key]]:
    """Return, for each repair, those that must finish before it begins: beneath it, or on the way to it."""
    needs: dict[Key, set[Key]] = defaultdict(set)
    for lower, upper in repairs_under(plan.city, plan.damage):
        needs[plan.damage[upper].key].add(plan.damage[lower].key)
    for repair, wait in zip(plan.damage, plan_waits(plan), strict=True):
        if wait and wait.reason == "access":
            needs[repair.key].update(plan.damage[other].key for other in wait.on)
    return needs


def _as_work(mark: Mark) -> Work:
    return Work(mark.start or 0, mark.finish or 0, mark.crew)
