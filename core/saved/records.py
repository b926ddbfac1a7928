"""The keys under which objects are saved, spelled out so that renaming or reordering a field changes no file.

After a rename, add `key="new_name"` to the record. A new key goes last, and older files get its default.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from ..base.crew import Crew
from ..base.settings import OPERATIONS_SETTINGS, REPORTING, Settings
from ..city.model import City
from ..damage.durations import DurationRule
from ..damage.model import Details, Repair
from ..game.coalitions import Coalition, Member
from ..operations.problem import Booking
from ..operations.situation import BegunWork
from ..schedule.model.situation import Begun
from ..service.harm import Harm, Minimised

Item = TypeVar("Item")


class Record(Generic[Item]):
    """Converts a dataclass or named tuple to and from a JSON object, or a row in the order of `keys`."""

    def __init__(self, kind: Callable[..., Item], keys: str, /, **renamed: str) -> None:
        self.kind, self.fields = kind, {key: renamed.get(key, key) for key in keys.split()}

    def to_dict(self, item: Item) -> dict[str, Any]:
        return {key: getattr(item, name) for key, name in self.fields.items()}

    def to_row(self, item: Item) -> list[Any]:
        return list(self.to_dict(item).values())

    def from_dict(self, saved: Mapping[str, Any]) -> Item:
        return self.kind(**{self.fields[key]: value for key, value in saved.items()})

    def from_row(self, row: Sequence[Any]) -> Item:
        return self.from_dict(dict(zip(list(self.fields)[: len(row)], row, strict=True)))


SETTINGS = Record(
    Settings,
    "method crews horizon period_hours time_limit betweenness valve_degree add_keys remove_keys weighting "
    "order_scope ranks local_work penalty objective layer_weights access disruption seed coalition_share "
    "model shift driving horizon_hours event_hour roster boil_hours required_m "
    "plan_by aim critical fire",
)
CREW = Record(Crew, "name layer skills shift from_hour until_hour lon lat cost_per_hour leader contact")
CITY = Record(
    City, "nodes links dependencies name units synthetic sources about placed epanet backdrop valves"
)
COALITION = Record(Coalition, "key name members")
MEMBER = Record(Member, "node colocated flow strength shapley")
REPAIR = Record(Repair, "layer type id duration")
BEGUN = Record(Begun, "start crew")
DETAILS = Record(Details, "hours not_before_hour skill crews_needed failure leak_coefficient isolate_hours")
BOOKING = Record(Booking, "start_minute finish_minute crews", start_minute="start", finish_minute="finish")
BEGUN_WORK = Record(BegunWork, "start_hour finish_hour crews")
MINIMISED = Record(Minimised, "value terms rule_of_thumb by_epanet")
HARM = Record(Harm, "undelivered low_pressure without long_without leaked critical")
DURATION_RULE = Record(DurationRule, "layer type kind min_diameter_mm hours hours_per_km")


def settings_json(settings: Settings, *, brief: bool = False) -> dict[str, Any]:
    """Return the settings by their keys. `brief` leaves out the newer ones that are at their defaults.

    A version from before them refuses keys that it does not know, and can then still open a study.
    """
    saved = SETTINGS.to_dict(settings) | {"roster": list(map(CREW.to_dict, settings.roster))}
    newer = (*OPERATIONS_SETTINGS, *REPORTING)
    unset = [name for name in newer if getattr(settings, name) == getattr(Settings(), name)]
    return {key: value for key, value in saved.items() if not (brief and SETTINGS.fields[key] in unset)}


def settings_from_json(saved: Mapping[str, Any]) -> Settings:
    return SETTINGS.from_dict({**saved, "roster": tuple(map(CREW.from_dict, saved.get("roster", ())))})
