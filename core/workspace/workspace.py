"""One person's work: the inputs that every page shares, their history, and the plans made from them.

Only `Inputs` says what is being planned. Every plan is found by its inputs, so none can outlive them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..base.settings import SPECS, Settings
from ..city.model import City
from ..city.priorities import Priorities, apply_priorities
from ..damage.durations import DurationRule
from ..damage.hazard import Hazard
from ..damage.model import Damage, Details, check_damage
from ..damage.ready import ready_scenarios
from ..field.replan import prepare_replan
from ..planner import PlanRequest
from ..schedule.model.plan import Plan
from .inputs import USUAL_EVENT_HOUR, DamageSource, Footprint, Hours, Inputs, built_in_city, same_problem
from .jobs import Job, Pool
from .news import News
from .outcomes import shown_plan
from .plans import Plans

MOST_UNDONE = 50
REPLAN = "the replan"


class Step(NamedTuple):
    """A change that can be undone."""

    what: str
    before: Inputs
    news: News | None = None  # what a replan used up


class Kept(NamedTuple):
    inputs: Inputs
    job: Job


@dataclass(eq=False)
class Workspace:
    """Change it only through its methods. One that raises `InputError` changes nothing."""

    inputs: Inputs
    plans: Plans
    us_units: bool = True
    history: list[Step] = field(default_factory=list)
    kept: dict[str, Kept] = field(default_factory=dict)  # scenarios to compare, by name
    _news: dict[City, News] = field(default_factory=dict)
    _shown: Job | None = None  # the last job whose plan was the present one
    _today: datetime = field(default_factory=datetime.now)

    @classmethod
    def of(cls, city: City, pool: Pool) -> "Workspace":
        return cls(Inputs(city, city), Plans(pool))

    @property
    def base_city(self) -> City:
        return self.inputs.base_city

    @property
    def city(self) -> City:
        return self.inputs.city

    @property
    def built_in(self) -> bool:
        return self.base_city is built_in_city()

    @property
    def settings(self) -> Settings:
        return self.inputs.settings

    @property
    def source(self) -> DamageSource:
        return self.inputs.source

    @property
    def damage(self) -> Damage:
        return self.inputs.damage

    @property
    def request(self) -> PlanRequest:
        return self.inputs.request

    @property
    def start(self) -> datetime:
        return self.inputs.start or self._today.replace(
            hour=USUAL_EVENT_HOUR, minute=0, second=0, microsecond=0
        )

    # Changing the inputs

    def use(self, inputs: Inputs, what: str) -> None:
        """Make `inputs` the present ones, as one step that `undo` takes back."""
        check_damage(inputs.base_city, inputs.source.listed or ())
        if inputs != self.inputs or _details(inputs) != _details(self.inputs):
            check_damage(inputs.base_city, inputs.request.damage)
            self.history = [*self.history[1 - MOST_UNDONE :], Step(what, self.inputs)]
            self._switch(inputs)

    def undo(self) -> None:
        if self.history:
            step = self.history.pop()
            self._switch(step.before)
            if step.news:
                self._news[self.base_city] = step.news

    def _switch(self, inputs: Inputs) -> None:
        old, self.inputs = self.inputs, inputs
        if inputs.adopted is not old.adopted and inputs.adopted:
            self._news[self.base_city] = replace(self.news, past=None)
        if inputs.settings.period_hours != old.settings.period_hours:
            self._news[self.base_city] = replace(self.news, now=None)
        if not same_problem(old.request, inputs.request) or inputs.adopted is not old.adopted:
            self.plans.pause()
            if old.adopted:
                old.adopted.pause()

    def change(self, **settings: Any) -> None:
        """Change settings by name."""
        base = replace(self.settings, horizon_hours=0) if "horizon" in settings else self.settings
        changed = replace(base, **settings)
        if changed.model != self.settings.model and self.period_locked:
            raise InputError("The model cannot change once there is news from the field.")
        if changed.period_hours != self.settings.period_hours and self.period_locked:
            raise InputError("The length of a period cannot change once there is news from the field.")
        what = " and ".join(SPECS[name].label.lower() if name in SPECS else name for name in settings)
        self.use(replace(self.inputs, settings=changed), f"the change of {what}")

    def set_model(self, model: str) -> None:
        """Switch between the study and operations models. The latter has no exact method."""
        self.change(model=model, **({"method": "central"} if self.settings.method == "exact" else {}))

    @property
    def period_locked(self) -> bool:
        """Return whether the past is counted in periods, whose length must then stay."""
        return self.source.replanned or bool(self.news.marks or self.news.new_damage)

    def set_start(self, start: datetime) -> None:
        self.use(replace(self.inputs, start=start), "the change of date")

    def set_city(self, city: City) -> None:
        """Plan another city, with random damage. Settings that name the old city's parts are dropped."""
        settings = self._without_ready()
        crews = settings.crews
        if not isinstance(crews, int):
            crews = {layer: settings.crews_of(layer) for layer in city.layers}
        settings = replace(
            settings,
            add_keys=(),
            remove_keys=(),
            layer_weights={},
            crews=crews,
            roster=(),
            critical=(),
            fire=(),
        )
        inputs = Inputs(city, city, settings, durations=self.inputs.durations, start=self.inputs.start)
        self.use(inputs, "the change of city")

    def set_priorities(self, priorities: Priorities) -> None:
        """Weight the city's demand. The damage and the situation stay."""
        inputs = replace(self.inputs, priorities=priorities, city=self.weighted(self.base_city, priorities))
        self.use(inputs, "the change of priorities")

    def weighted(self, base_city: City, priorities: Priorities) -> City:
        """Return the weighted city: the same object as before if there is one, since it identifies plans."""
        city = apply_priorities(base_city, priorities)
        alike = (one.city for one in self.known_inputs() if one.base_city is base_city)
        return next((one for one in alike if one.nodes["weight"].equals(city.nodes["weight"])), city)

    def known_inputs(self) -> list[Inputs]:
        earlier = (step.before for step in reversed(self.history))
        return [self.inputs, *(kept.inputs for kept in self.kept.values()), *earlier]

    def set_durations(self, rules: tuple[DurationRule, ...]) -> None:
        """Use another table of repair times, for every repair whose time was not stated."""
        self.use(replace(self.inputs, durations=rules), "the change of repair times")

    # The damage

    @property
    def ready_unchanged(self) -> bool:
        """Return whether a ready scenario is in use, with its damage and settings as it gave them."""
        changes = ready_scenarios()[self.source.ready].changes if self.source.ready else {}
        same = all(getattr(self.settings, name) == value for name, value in changes.items())
        return bool(self.source.ready) and self.source.listed is None and same

    def use_random_damage(self) -> None:
        self._use_source(DamageSource())

    def use_hazard(
        self, hazard: Hazard, footprint: Footprint | None = None, notes: Iterable[str] = ()
    ) -> None:
        self._use_source(DamageSource(hazard.name, hazard=hazard, footprint=footprint, notes=tuple(notes)))

    def use_ready(self, name: str) -> None:
        """Take a ready scenario's damage, and the few settings that it names."""
        ready, own = ready_scenarios()[name], self._without_ready()
        replaced = {setting: getattr(own, setting) for setting in ready.changes}
        title = ready.hazard.name if ready.hazard else ""
        source = DamageSource(title, hazard=ready.hazard, ready=name, replaced=replaced)
        self.use(
            replace(self.inputs, source=source, settings=replace(own, **ready.changes)), ready.title.lower()
        )

    def set_damage(
        self, damage: Damage, hours: Hours | None = None, name: str = "Your list", notes: Iterable[str] = ()
    ) -> None:
        """Fix the damage, and go back to the moment of the event. Without `hours`, its durations stand."""
        check_damage(self.city, damage)
        if hours is None:
            hours = tuple(repair.hours(self.settings.period_hours) for repair in damage)
        self._use_source(DamageSource(name, damage, hours, notes=tuple(notes)))

    def hold_damage(self) -> None:
        """Fix the random damage as it is, so that it no longer follows the coalitions."""
        hours, threshold = self.inputs.hours, self.settings.betweenness
        self._use_source(
            replace(self.source, name="Held fixed", listed=self.damage, hours=hours, held_at=threshold)
        )

    def release_damage(self) -> None:
        self._use_source(DamageSource(ready=self.source.ready, replaced=self.source.replaced))

    def _use_source(self, source: DamageSource) -> None:
        settings = self.settings if source.ready else self._without_ready()
        self.use(replace(self.inputs, source=source, settings=settings), "the change of damage")

    def _without_ready(self) -> Settings:
        """Return the settings without those of the ready scenario. Any changed since are the planner's own."""
        settings, changes = (
            self.settings,
            ready_scenarios()[self.source.ready].changes if self.source.ready else {},
        )
        back = {
            name: old
            for name, old in self.source.replaced.items()
            if getattr(settings, name) == changes[name]
        }
        return replace(settings, **back)

    # Plans

    def find(self, request: PlanRequest) -> Job | None:
        """Return the job that is known for `request`, without starting one."""
        adopted = self.inputs.adopted
        if adopted and same_problem(adopted.request, request):
            return adopted
        return self.plans.find(request, (kept.job for kept in self.kept.values()))

    def solve(self) -> Job:
        """Return the job for the present inputs, started if need be."""
        return self._wanted(self.request, extra=False)

    def _wanted(self, request: PlanRequest, *, extra: bool) -> Job:
        job = self.find(request) or Job(request)
        job.set_time_limit(request.settings.time_limit)
        job.set_reporting(request.settings)
        return self.plans.want(job, extra=extra)

    def solve_rivals(self, requests: Mapping[str, PlanRequest]) -> dict[str, Job]:
        """Return a job for each request, all given as much time as any of them has had."""
        jobs = {
            name: self._wanted(request, extra=not same_problem(request, self.request))
            for name, request in requests.items()
        }
        self.equalise(list(jobs.values()))
        return jobs

    def equalise(self, jobs: list[Job]) -> None:
        """Give each search as much time as any of `jobs` has had. An opened or edited plan stays as it is."""
        for job in jobs:
            job.set_reporting(self.settings)
        searches = [job for job in jobs if not job.adopted]
        for job in searches:
            job.allow(max(each.budget for each in searches))
            self.plans.want(job, extra=job.extra)

    def solve_again(self) -> None:
        """Spend the time limit again, going on from the present plan and its bound."""
        job = self.solve()
        if job.adopted:
            job = Job(job.request, job.plan)  # a copy, since the history and kept scenarios hold the other
            self.use(replace(self.inputs, adopted=job), "the further search")
        job.extend()
        self.plans.want(job)

    @property
    def plan(self) -> Plan | None:
        """Return the plan for the present inputs or, until there is one, the last for this city. See `is_stale`."""
        job = self.find(self.request)
        if job and job.plan:
            self._shown = job
            job.set_reporting(self.settings)
        plan = shown_plan(self._shown) if self._shown else None
        alike = plan and any(
            plan.city is one.city and one.base_city is self.base_city for one in self.known_inputs()
        )
        return plan if alike else None

    def is_stale(self, plan: Plan) -> bool:
        """Return whether `plan` was made for other inputs than the present ones."""
        made_for = PlanRequest(plan.city, plan.damage, plan.settings, plan.situation, self.source.previous)
        return not same_problem(made_for, self.request)

    def use_schedule(self, plan: Plan) -> None:
        """Show an edited schedule of the present plan, in place of the solver's."""
        source = self.source
        if source.listed is None:
            source = replace(
                source, name="That of your edited schedule", listed=self.damage, hours=self.inputs.hours
            )
        settings = replace(self.settings, method=plan.settings.method, ranks=plan.settings.ranks)
        inputs = replace(self.inputs, source=source, settings=settings)
        self.use(replace(inputs, adopted=Job(inputs.request, plan)), "the edited schedule")

    def keep(self, name: str, kept: Kept | None = None) -> None:
        """Keep the present scenario, or another. A name that is taken gets a number, so none is lost."""
        names = (name, *(f"{name} ({copy})" for copy in range(2, len(self.kept) + 3)))
        kept = kept or Kept(self.inputs, self.solve())
        self.kept[next(free for free in names if free not in self.kept)] = kept

    # News from the field

    @property
    def news(self) -> News:
        return self._news.get(self.base_city, News())

    @property
    def past(self) -> Plan | None:
        """Return the plan that the crews followed: the one news was entered on, an adopted one, or the present."""
        adopted = self.inputs.adopted
        present = self.damage, self.request.situation, self.settings.period_hours
        for plan in (self.news.past, adopted and adopted.plan, self.plan):
            if plan and (plan.damage, plan.situation, plan.settings.period_hours) == present:
                return plan
        return None

    def enter_news(self, past: Plan, **changes: Any) -> None:
        """Change fields of the news, which is about the plan `past`."""
        self._news[self.base_city] = replace(self.news, past=past, **changes)

    def clear_news(self) -> None:
        self._news[self.base_city] = News(now=self.news.now)

    def replan(self) -> None:
        """Plan again with the news that has been entered."""
        past, news, period = self.past, self.news, self.settings.period_hours
        if past is None:
            raise InputError("There is no plan yet for the crews to have followed.")
        crews = {layer: self.settings.crews_of(layer) for layer in self.city.layers} | dict(news.crews)
        settings = replace(self.request.settings, crews=crews)
        if settings.operational:
            settings = replace(settings, roster=news.roster or settings.roster)
        request = prepare_replan(past, news.update_for(past), settings)
        stated = dict(news.new_hours) | dict(
            zip((one.key for one in self.damage), self.inputs.hours, strict=True)
        )
        hours = tuple(
            one.hours(period) if one.key in request.situation.begun else stated.get(one.key)
            for one in request.damage
        )
        source = DamageSource(
            "Replanned in the field",
            request.damage,
            hours,
            situation=request.situation,
            previous=past,
            assumptions=request.assumptions,
        )
        self.use(replace(self.inputs, source=source, settings=request.settings, adopted=None), REPLAN)
        self.history[-1] = self.history[-1]._replace(news=replace(news, past=past))
        self._news[self.base_city] = News()

    @property
    def can_undo_replan(self) -> bool:
        return self._replan_step() is not None

    def undo_replan(self) -> None:
        """Go back to the plan before the last replan, with its news entered. Later priorities still hold."""
        if step := self._replan_step():
            later = {
                name: getattr(self.inputs, name) for name in ("city", "priorities", "durations", "start")
            }
            self.use(replace(step.before, **later), "going back from the replan")
            self._news[self.base_city] = step.news or News()

    def _replan_step(self) -> Step | None:
        previous = self.source.previous
        return next(
            (
                step
                for step in reversed(self.history)
                if previous and step.news and step.news.past is previous
            ),
            None,
        )


def _details(inputs: Inputs) -> list[Details]:
    """Return what a listed repair holds beside its tuple, which comparing inputs does not see."""
    return [repair.details._replace(hours=None) for repair in inputs.source.listed or ()]
