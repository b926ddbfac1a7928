"""Finding the repair or the crew that a planner means."""

import re
from collections import defaultdict
from difflib import get_close_matches

import pandas as pd

from ..base.errors import InputError
from ..base.names import loosely
from ..damage.model import Damage
from ..formats.columns import Column

REPAIR_COLUMNS = (
    Column("layer", str, None, "the repair's layer"),
    Column("type", str, "", "link or node; needed only where both have the id"),
    Column("id", str, None, "the link's or node's id"),
)


class Finder:
    """Finds repairs in a damage list, also after a spreadsheet has changed `007` to `7`."""

    def __init__(self, damage: Damage) -> None:
        self.damage = damage
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for place, repair in enumerate(damage):
            self._exact[repair.id].append(place)
            self._loose[loosely(repair.id)].append(place)

    def find(self, layer: str, kind: str, name: str) -> int:
        """Return the repair's place in the list. `layer` and `kind` may be blank."""
        found = self._matches(layer, kind, name)
        if len(found) == 1:
            return found[0]
        asked = " ".join(filter(None, (layer, kind, name)))
        if found:
            choices = " or ".join(":".join(self.damage[place].key) for place in found)
            raise InputError(f"{asked} could be {choices}. Give its layer, type and id in full.")
        near = get_close_matches(name, self._exact)
        hint = ", ".join(str(self.damage[place]) for each in near for place in self._exact[each])
        cure = f"Did you mean {hint}?" if hint else "Use the layer and id in the plan's schedule."
        raise InputError(f"{asked} is not among the plan's repairs. {cure}")

    def named(self, text: str) -> int:
        """Return the place of the repair written as `layer:type:id`, `layer:id` or `id`. Ids may hold colons."""
        parts = text.split(":")
        readings = [("", "", text)]
        if len(parts) > 1:
            readings.append((parts[0], "", ":".join(parts[1:])))
        if len(parts) > 2 and parts[1] in ("link", "node"):
            readings.append((parts[0], parts[1], ":".join(parts[2:])))
        return self.find(*next((each for each in readings[::-1] if self._matches(*each)), readings[-1]))

    def rows(self, table: pd.DataFrame, file: str, problems: list[str]) -> dict[int, int]:
        """Return the row of each repair in a table of `REPAIR_COLUMNS`. Faults are added to `problems`."""
        rows: dict[int, int] = {}
        kinds = table["type"] if "type" in table else [""] * len(table)
        for row, layer, kind, name in zip(table.index, table["layer"], kinds, table["id"], strict=True):
            try:
                place = self.find(layer, kind, name)
                if rows.setdefault(place, row) != row:
                    raise InputError(f"{self.damage[place]} is in row {rows[place]} too. Keep only one.")
            except InputError as error:
                problems.append(f"{file}, row {row}: {error}")
        return rows

    def _matches(self, layer: str, kind: str, name: str) -> list[int]:
        def fits(place: int) -> bool:
            repair = self.damage[place]
            return layer.casefold() in ("", repair.layer.casefold()) and kind.lower() in ("", repair.type)

        exact = list(filter(fits, self._exact.get(name, ())))
        return exact or list(filter(fits, self._loose.get(loosely(name), ())))


def crew_name(text: str, layer: str) -> str:
    """Return a crew's name as plans write it: for a water repair, `Water 2` and `2` give `water-2`."""
    number = re.fullmatch(rf"(?:{re.escape(layer)}[\s_\-–]*)?0*([1-9]\d{{0,5}})(?:[.,]0+)?", text, re.I)
    return f"{layer}-{number[1]}" if number else text


def crew_number(crew: str) -> int:
    """Return 2 for `water-2`, and 0 for a name that ends in no number."""
    digits = crew.rpartition("-")[2]
    return int(digits) if digits.isascii() and digits.isdecimal() and len(digits) < 7 else 0
