"""Every setting of a plan, defined once. The command line, the sidebar and saved files all read this."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from numbers import Real
from typing import Any

from . import limits
from .crew import Crew, Roster, shift_text
from .errors import InputError

METHODS = {
    "coalition": "Each coalition's repairs keep their Shapley order.",
    "central": "One decision maker orders every repair.",
    "independent": "Each utility plans alone, blind to the others.",
    "betweenness": "Rule of thumb: the links on most routes from sources to people first.",
    "random": "Rule of thumb: any order.",
    "exact": "The plain MILP on the whole network. Slow; for small cities.",
}
MODELS = {
    "study": "Whole periods, and crews that are all alike, never rest and need no time to drive. With a proof.",
    "operations": "Hours, shifts, skills and driving: a schedule that real crews can work. With no proof.",
}
AIMS = {
    "balanced": "Weigh supply, pressure, long outages and lost water together.",
    "keep-taps-on": "Leave as few customers as possible with no water, even if more leaks away.",
    "restore-pressure": "Bring full pressure back soonest, even if some customers are shut off for longer.",
    "save-water": "Stop the leaks soonest, even if that shuts customers off.",
}
PRESSURE_SETTINGS = ("plan_by", "aim", "critical", "fire")
OPERATIONS_SETTINGS = (
    "model",
    "shift",
    "driving",
    "horizon_hours",
    "event_hour",
    "roster",
    *PRESSURE_SETTINGS,
)
DEFAULT_CREWS = 6
REPORTING = ("boil_hours", "required_m")  # settings that change a plan's outcome, but never its schedule


@dataclass(frozen=True)
class Spec:
    """How a setting is shown, and what it may be."""

    label: str
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()


def _setting(default: Any, *spec: Any, choices: tuple[str, ...] = ()) -> Any:
    metadata = {"spec": Spec(*spec, choices=choices)}  # type: ignore[misc]
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to plan. A value out of range raises `InputError`."""

    method: str = _setting("coalition", "Method", "Who decides the order of repairs.", choices=tuple(METHODS))
    crews: int | Mapping[str, int] = _setting(
        DEFAULT_CREWS, "Crews", "Crews in each layer. A crew does one repair at a time.", 0, limits.CREWS
    )
    horizon: int = _setting(30, "Horizon", "Periods over which service is counted.", 1, limits.HORIZON)
    period_hours: float = _setting(12.0, "Hours in a period", "The length of one period.", 0.25, 168)
    time_limit: float = _setting(
        30.0, "Time limit", "Seconds to spend improving the plan. 0 gives the first plan only.", 0, 604_800
    )
    betweenness: float = _setting(
        0.07, "Betweenness threshold", "A junction on more than this share of routes is a key node.", 0, 1
    )
    valve_degree: int = _setting(4, "Pipes at a valve", "A junction of this many pipes is a key node.", 2, 99)
    add_keys: tuple[str, ...] = _setting((), "Added key nodes", "Nodes to make key, each as layer:id.")
    remove_keys: tuple[str, ...] = _setting((), "Removed key nodes", "Key nodes to drop, each as layer:id.")
    weighting: str = _setting(
        "flow",
        "Shapley weighting",
        "flow puts the busiest member first; printed follows the thesis's equation, which puts it last.",
        choices=("flow", "printed"),
    )
    order_scope: str = _setting(
        "coalition",
        "Order scope",
        "Whether ranks bind inside each coalition or across the whole city.",
        choices=("coalition", "city"),
    )
    ranks: bool = _setting(False, "Ranks in exact", "Make the exact method keep the coalitions' ranks.")
    local_work: int = _setting(
        0, "Local work", "Periods of work by a crew of each coalition's own.", 0, limits.DURATION
    )
    penalty: float = _setting(
        0.0, "Feedback penalty", "The cost of flow that coalitions have unrepaired at the horizon.", 0, 1e9
    )
    objective: str = _setting(
        "share",
        "Objective",
        "share adds each layer's share of demand met; demand adds raw demand, as the thesis does.",
        choices=("share", "demand"),
    )
    layer_weights: Mapping[str, float] = _setting(
        {}, "Layer weights", "How much each layer's service counts. 1 unless set.", 0, 1e6
    )
    access: bool = _setting(False, "Crews need a road", "No repair starts before a crew can drive to it.")
    disruption: float = _setting(10.0, "Disruption", "Percent of all links broken at random.", 0, 100)
    seed: int = _setting(1, "Seed", "The same seed gives the same random damage.", 0, 2**31 - 1)
    coalition_share: float = _setting(
        0.5, "Damage in coalitions", "The least share of random damage that falls in coalitions.", 0, 1
    )
    boil_hours: float = _setting(
        48.0,
        "Boil notice, hours",
        "How long a notice lasts once a place's pressure is back for good.",
        0,
        8760,
    )
    required_m: float = _setting(
        0.0,
        "Required pressure",
        "Metres of water below which pressure is low. 0 takes a pressure-driven model's own, or else 20 psi.",
        0,
        200,
    )
    model: str = _setting(
        "study",
        "Model",
        "study plans in whole periods, with a proof; operations plans in hours, with shifts, skills and driving.",
        choices=tuple(MODELS),
    )
    shift: str = _setting(
        "", "Shift", "Operations: when crews work if there is no roster. Round the clock unless set."
    )
    driving: bool = _setting(True, "Driving takes time", "Operations: crews drive from site to site.")
    horizon_hours: float = _setting(
        0.0,
        "Horizon in hours",
        "Operations: hours over which service is counted. 0 takes the horizon in periods.",
        0,
        limits.HORIZON * 168,
    )
    event_hour: float = _setting(
        0.0, "Hour of the event", "Operations: the hour of the day at which the event came.", 0, 24
    )
    roster: Roster = ()  # operations: the crews, in place of `crews` and `shift`
    plan_by: str = _setting(
        "pressure",
        "Plan by",
        "Operations: pressure uses the city's EPANET model, with leaks; flow asks only whether pipes have room.",
        choices=("pressure", "flow"),
    )
    aim: str = _setting(
        "balanced", "Aim", "Operations, by pressure: what matters most for water.", choices=tuple(AIMS)
    )
    critical: tuple[str, ...] = _setting(
        (), "Critical places", "Operations, by pressure: nodes that get water first, each as water:id."
    )
    fire: tuple[str, ...] = _setting(
        (), "Fires", "Operations, by pressure: nodes at which a fire draws water, each as water:id."
    )

    def __post_init__(self) -> None:
        problems = []
        for item in fields(self):
            try:
                object.__setattr__(self, item.name, _checked(item.name, getattr(self, item.name)))
            except InputError as error:
                problems.append(str(error))
        if not problems and 0 < self.required_m < 1:
            problems.append(f"required_m is {self.required_m:g}; it must be at least 1 m (1.5 psi), or 0.")
        if problems:
            raise InputError.listing(problems)
        if self.operational and self.horizon_hours:
            periods = max(math.ceil(self.horizon_hours / self.period_hours - 1e-9), 1)
            if periods > limits.HORIZON:
                raise InputError(
                    f"horizon_hours is {self.horizon_hours:g}, which is more than {limits.HORIZON:,} periods. "
                    "Shorten it, or use longer periods."
                )
            object.__setattr__(self, "horizon", periods)

    @property
    def operational(self) -> bool:
        return self.model == "operations"

    @property
    def by_pressure(self) -> bool:
        return self.operational and self.plan_by == "pressure"

    @property
    def hours_counted(self) -> float:
        """The horizon, in hours."""
        return (self.operational and self.horizon_hours) or self.horizon * self.period_hours

    def starting(self, start: datetime | None) -> "Settings":
        """Return the settings for an event at this calendar time, since shifts go by the clock."""
        if not self.operational:
            return self
        return replace(self, event_hour=start.hour + start.minute / 60 if start else 0.0)

    @property
    def keeps_ranks(self) -> bool:
        return self.method == "coalition" or (self.method == "exact" and self.ranks)

    def crews_of(self, layer: str) -> int:
        if self.operational and self.roster:
            return sum(crew.layer == layer for crew in self.roster)
        return self.crews if isinstance(self.crews, int) else self.crews.get(layer, DEFAULT_CREWS)

    def as_dict(self) -> dict[str, Any]:
        """Return the settings as JSON values. `Settings(**that)` gives them back."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values["roster"] = [asdict(crew) | {"skills": list(crew.skills)} for crew in self.roster]
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


SPECS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Settings) if item.metadata}
_TYPES = {item.name: item.type for item in fields(Settings)}


def with_reporting(settings: Settings, source: Settings) -> Settings:
    """Return `settings` with the `REPORTING` ones of `source`."""
    return replace(settings, **{name: getattr(source, name) for name in REPORTING})


def _checked(name: str, value: Any) -> Any:
    """Return `value` converted to the setting's type. Raise `InputError` if it is out of range."""
    if name == "roster":
        return _roster(value)
    if name == "shift":
        return shift_text(value if isinstance(value, str) else repr(value))
    spec, kind = SPECS[name], _TYPES[name]
    if spec.choices:
        if value not in spec.choices:
            raise InputError(f"{name} is {value!r}; choose one of {', '.join(spec.choices)}.")
        return value
    if kind is bool:
        if value not in (True, False):
            raise InputError(f"{name} is {value!r}; it must be true or false.")
        return bool(value)
    if spec.low is None:
        if not isinstance(value, list | tuple) or not all(isinstance(item, str) for item in value):
            raise InputError(f"{name} is {value!r}; give a list of nodes, each as layer:id.")
        return tuple(value)
    whole = kind is int or name == "crews"
    if kind not in (int, float) and isinstance(value, Mapping):
        return {str(key): _number(f"{name} for {key}", item, spec, whole) for key, item in value.items()}
    if name == "layer_weights":
        raise InputError(f"{name} is {value!r}; give a weight for each layer, such as water=2.")
    return _number(name, value, spec, whole)


def _roster(value: Any) -> Roster:
    try:
        roster = tuple(crew if isinstance(crew, Crew) else Crew(**crew) for crew in value)
    except TypeError as error:
        raise InputError("roster must be a list of crews, each with a name and a layer.") from error
    for name, count in Counter(crew.name for crew in roster).items():
        if count > 1:
            raise InputError(f"The roster has {count} crews named {name!r}. Give each a name of its own.")
    if max(Counter(crew.layer for crew in roster).values(), default=0) > limits.CREWS:
        raise InputError(f"The roster has more than the limit of {limits.CREWS:,} crews in a layer.")
    return roster


def _number(name: str, value: Any, spec: Spec, whole: bool) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (spec.low or 0) <= number <= (spec.high or 0) or (whole and number % 1):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} is {value!r}; it must be {kind} from {spec.low:,} to {spec.high:,}.")
    return int(number) if whole else number
