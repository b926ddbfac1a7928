"""Where the work stands when a plan is made again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Key = tuple[str, str, str]  # a repair's layer, type and id


class Begun(NamedTuple):
    """A repair that is done or under way. It ends at `start` plus its duration in the damage list."""

    start: int
    crew: str


@dataclass(frozen=True)
class Situation:
    """Periods count from the event, as in the first plan. The default is the moment of the event."""

    now: int = 0  # nothing new starts before this period
    begun: Mapping[Key, Begun] = field(default_factory=dict)  # the past, which stays as it is
    pinned: Mapping[Key, int] = field(default_factory=dict)  # starts in exactly this period
    postponed: Mapping[Key, int] = field(default_factory=dict)  # starts no sooner than this period
