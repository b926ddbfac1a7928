"""Which crews can take each repair, and what to tell the planner when none can."""

import math
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from ..base.crew import DAY, Crew, Roster, parse_shift
from ..damage.model import Repair


def able_crews(roster: Roster, layer: str, skill: str) -> list[int]:
    return [number for number, crew in enumerate(roster) if crew.layer == layer and crew.has_skill(skill)]


def overlapping(crews: Sequence[Crew]) -> Iterator[list[Crew]]:
    """Yield each largest group of crews that are on shift at one time, in the order given."""
    shifts = [parse_shift(crew.shift) for crew in crews]
    for time in dict.fromkeys(begin for begin, _ in shifts):
        yield [
            crew for crew, (begin, length) in zip(crews, shifts, strict=True) if (time - begin) % DAY < length
        ]


def last_hour(crews: Sequence[Crew], size: int) -> float:
    """Return until when `size` of these crews can work together: infinity if they stay, and 0 if never."""
    groups = (group for group in overlapping(crews) if len(group) >= size)
    return max(
        (sorted(crew.until_hour or math.inf for crew in group)[-size] for group in groups), default=0.0
    )


def shortage(roster: Roster, repair: Repair) -> str:
    """Return why the roster has no crews for a repair at any time, and the cure; or nothing if it has."""
    layer, skill, size = repair.layer, repair.details.skill, repair.details.crews_needed
    own = [crew for crew in roster if crew.layer == layer]
    able = [crew for crew in own if crew.has_skill(skill)]
    if not own:
        return f"needs a {layer} crew, and there is none. Add one, or take the repair off the damage list."
    if not able:
        near = get_close_matches(skill, [held for crew in own for held in crew.skills], 1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        return (
            f"needs the skill {skill!r}, which no {layer} crew has.{hint} Add it to a crew's skills in the roster, "
            "or clear it in the damage list."
        )
    needs = f"needs {size} {layer} crews{f' with the skill {skill!r}' if skill else ''} at once"
    if len(able) < size:
        return f"{needs}, and the roster has only {len(able)}. Add {size - len(able)}, or lower crews_needed."
    if not last_hour(able, size):
        return (
            f"{needs}, but no {size} of them share a shift. Make their shifts overlap, or lower crews_needed."
        )
    return ""


def too_late(roster: Roster, repair: Repair, ranked: bool) -> str:
    """Return the message for a repair that no schedule was found to finish while its crews are there."""
    able = [roster[crew] for crew in able_crews(roster, repair.layer, repair.details.skill)]
    size, until = repair.details.crews_needed, last_hour(able, repair.details.crews_needed)
    if until == math.inf:
        return f"{repair} could not be finished within a century. Check its hours, and its crews' shifts."
    who = (
        "the last crew that can do it leaves" if size == 1 else f"fewer than {size} crews can do it together"
    )
    return (
        f"No schedule was found that finishes {repair} by hour {until:g}, when {who}. Give a {repair.layer} crew "
        f"a later until_hour or none, or add a crew that stays{', or plan by central, without ranks' * ranked}."
    )
