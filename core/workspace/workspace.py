"""One person's work: the city, damage, settings and plan that every page shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from typing import Any

from ..base.errors import InputError
from ..base.settings import Settings
from ..city.model import City
from ..city.priorities import Priorities, apply_priorities
from ..damage.durations import DEFAULT_DURATIONS, DurationRule
from ..damage.hazard import Hazard, hazard_damage
from ..damage.model import Damage, check_damage
from ..damage.ready import ready_scenarios
from ..planner import PlanRequest, draw_damage
from ..readers.load import load_city
from ..schedule.model.plan import Plan
from ..schedule.model.situation import Situation
from .jobs import Job, Pool

MOST_UNDONE = 50


@cache
def built_in_city() -> City:
    return load_city("tampa")


@dataclass(frozen=True, eq=False)
class _Source:
    """Where the damage comes from, and how far its repair has got."""

    fixed: Damage | None = None
    hazard: Hazard | None = None
    name: str = ""
    ready: str = ""
    situation: Situation = field(default_factory=Situation)
    previous: Plan | None = None


class Workspace:
    def __init__(self, city: City, pool: Pool) -> None:
        self.pool = pool
        self.settings = Settings()
        self.us_units = True
        self.start = datetime.now().replace(hour=6, minute=0, second=0, microsecond=0)  # noqa: DTZ005
        self.durations: tuple[DurationRule, ...] = DEFAULT_DURATIONS
        self.kept: dict[str, Plan] = {}  # scenarios kept for comparing, by name
        self.job: Job | None = None
        self._extras: dict[str, dict[str, Job]] = {}
        self.set_city(city)

    # The city

    def set_city(self, city: City) -> None:
        """Plan another city, with random damage. Settings that name the old city's parts are dropped."""
        self.base_city = city  # as it was loaded, before any priorities
        self.city = city
        self.priorities, self.priority_notes = Priorities(), list[str]()
        self._last_plan: Plan | None = None
        self._drawn: tuple[object, Damage] | None = None
        crews = self.settings.crews
        if not isinstance(crews, int):
            crews = {layer: self.settings.crews_of(layer) for layer in city.layers}
        self.change(add_keys=(), remove_keys=(), layer_weights={}, crews=crews)
        self._source = _Source()
        self._earlier: list[tuple[_Source, Settings | None]] = []
        self._cancel()

    def set_priorities(self, priorities: Priorities) -> None:
        """Weight the city's demand. The damage and the situation stay."""
        notes: list[str] = []
        self.city = apply_priorities(self.base_city, priorities, notes)
        self.priorities, self.priority_notes = priorities, notes

    @property
    def built_in(self) -> bool:
        return self.base_city is built_in_city()

    # Settings

    def change(self, **settings: Any) -> None:
        """Change settings by name; the sidebar follows. A bad value raises `InputError`."""
        self.settings = replace(self.settings, **settings)

    # Damage

    @property
    def damage(self) -> Damage:
        """Return the fixed list if there is one; otherwise drawn from the hazard, or at random, by the settings."""
        if self.fixed_damage is not None:
            return self.fixed_damage
        city, settings, durations = self.base_city, self.settings, self.durations
        inputs = (settings, durations, self._source)
        if self._drawn is None or self._drawn[0] != inputs:
            self._drawn = inputs, draw_damage(city, settings, self.hazard, durations)
        return self._drawn[1]

    @property
    def fixed_damage(self) -> Damage | None:
        return self._source.fixed

    @property
    def hazard(self) -> Hazard | None:
        return self._source.hazard

    @property
    def damage_name(self) -> str:
        """Return where the damage is from, in the planner's words. Empty for random damage."""
        return self._source.name

    @property
    def ready(self) -> str:
        """Return the ready scenario in use, if any."""
        return self._source.ready

    @property
    def situation(self) -> Situation:
        return self._source.situation

    @property
    def previous(self) -> Plan | None:
        """Return the plan that a replan started from."""
        return self._source.previous

    def use_random_damage(self) -> None:
        self._use(_Source())

    def use_hazard(self, hazard: Hazard) -> None:
        """Draw the damage from `hazard`. One that misses the city raises `InputError` and changes nothing."""
        hazard_damage(self.base_city, hazard, self.settings)
        self._use(_Source(hazard=hazard, name=hazard.name))

    def use_ready(self, name: str) -> None:
        """Take a ready scenario's damage and settings."""
        ready = ready_scenarios()[name]
        source = _Source(hazard=ready.hazard, name=ready.hazard.name if ready.hazard else "", ready=name)
        self._use(source, replace(ready.settings, time_limit=self.settings.time_limit))

    def set_damage(self, damage: Damage, name: str = "Your list") -> None:
        """Fix the damage, and go back to the moment of the event. `name` says where it is from."""
        check_damage(self.city, damage)
        self._use(_Source(damage, name=name))

    def _use(self, source: _Source, settings: Settings | None = None) -> None:
        self._earlier = [*self._earlier[1 - MOST_UNDONE :], (self._source, settings and self.settings)]
        self._source, self.settings = source, settings or self.settings

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def undo_damage(self) -> None:
        """Go back to the damage before the last choice, and to any settings that it replaced."""
        if self._earlier:
            self._source, settings = self._earlier.pop()
            self.settings = settings or self.settings

    # The plan

    @property
    def problem(self) -> PlanRequest:
        return PlanRequest(self.city, self.damage, self.settings, self.situation, self.previous)

    def solve(self) -> Job:
        """Return the job for the present inputs, started if need be. Pages call `progress.current_plan` instead."""
        self.cancel_outdated()
        if self.job is None:
            self.job = self.pool.submit(self._with_head_start(self.problem))
        self.pool.resume(self.job)
        return self.job

    def _with_head_start(self, problem: PlanRequest) -> PlanRequest:
        """If only the weights or the time limit are new, the search goes on from the plan that it had."""
        if old := self._last_plan:
            alike = replace(PlanRequest.of(old), city=self.city).with_settings(
                time_limit=self.settings.time_limit
            )
            if alike == problem:
                return replace(problem, previous=old)
        return problem

    def cancel_outdated(self) -> None:
        """Stop the solves whose inputs have changed, whether or not this page needs a plan."""
        try:
            is_outdated = self.job is not None and self.job.problem != self.problem
        except InputError:
            is_outdated = True
        if is_outdated:
            self._last_plan = self.plan
            self._cancel()

    def solve_again(self) -> None:
        """Spend the time limit again, going on from the present plan."""
        self._last_plan = self.plan
        if self.job:
            self.job.stop()
        self.job = self.pool.submit(
            replace(self.problem, previous=self._last_plan if not self.stale else None)
        )

    @property
    def plan(self) -> Plan | None:
        """Return the newest plan for this city. It may be `stale`."""
        return (self.job.plan if self.job else None) or self._last_plan

    @property
    def stale(self) -> bool:
        """Return whether `plan` was made for other inputs than the present ones."""
        return self.plan is not None and PlanRequest.of(self.plan) != self.problem

    def replan(self, request: PlanRequest) -> None:
        """Go on to what `prepare_replan` returned."""
        name, situation = "Replanned in the field", request.situation
        self._use(_Source(request.damage, name=name, situation=situation, previous=request.previous))
        self.settings = request.settings

    def adopt(self, plan: Plan, name: str = "Opened plan") -> None:
        """Show a plan as it is, with its own city, damage and settings, until one of them changes."""
        if plan.city is not self.city:
            self.set_city(plan.city)
        self._cancel()
        self._use(_Source(plan.damage, name=name, situation=plan.situation), plan.settings)
        self.job = Job(PlanRequest.of(plan), plan)

    def solve_extra(self, group: str, problems: Mapping[str, PlanRequest]) -> dict[str, Job]:
        """Background solves beside the main one, by name. Call it on every run, then `progress.watch`.

        A problem that `group` already holds keeps its job. The group's other jobs are cancelled.
        """
        old = list(self._extras.get(group, {}).values())
        jobs = {}
        for name, problem in problems.items():
            known = next((job for job in old if job.problem == problem), None)
            jobs[name] = known or self.pool.submit(problem, extra=True)
            self.pool.resume(jobs[name])
        for job in old:
            if job not in jobs.values():
                job.stop()
        self._extras[group] = jobs
        return jobs

    def _cancel(self) -> None:
        for job in (self.job, *(job for group in self._extras.values() for job in group.values())):
            if job:
                job.stop()
        self.job, self._extras = None, {}
