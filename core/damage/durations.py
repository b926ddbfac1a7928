"""How long a repair takes, from what it is, its size and its length."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..base.names import meant
from ..city.model import City
from ..formats.columns import Column, completed
from ..formats.tables import read_table
from .model import Damage, Repair


class DurationRule(NamedTuple):
    """The first rule that fits a repair applies. A blank layer or kind fits any."""

    layer: str
    type: str  # "link" or "node"
    kind: str
    min_diameter_mm: float
    hours: float
    hours_per_km: float


# Round planning figures, not measurements: a utility should put in its own.
DEFAULT_DURATIONS = (
    DurationRule("water", "link", "pump", 0, 36, 0),
    DurationRule("water", "link", "valve", 0, 12, 0),
    DurationRule("water", "link", "", 900, 30, 8),
    DurationRule("water", "link", "", 400, 18, 8),
    DurationRule("water", "link", "", 0, 8, 8),
    DurationRule("road", "link", "bridge", 0, 48, 12),
    DurationRule("road", "link", "motorway", 0, 24, 8),
    DurationRule("road", "link", "arterial", 0, 12, 12),
    DurationRule("road", "link", "", 0, 6, 12),
    DurationRule("", "link", "", 0, 8, 8),
    DurationRule("", "node", "reservoir", 0, 72, 0),
    DurationRule("", "node", "tank", 0, 48, 0),
    DurationRule("", "node", "pump", 0, 36, 0),
    DurationRule("", "node", "", 0, 12, 0),
)

DURATION_COLUMNS = (
    Column("layer", str, "", "blank for any"),
    Column("type", str, "link", "link or node"),
    Column("kind", str, "", "blank for any"),
    Column("min_diameter_mm", float, 0.0, "the rule is for pipes of this size and more"),
    Column("hours", float, None, "for any such repair"),
    Column("hours_per_km", float, 0.0, "and this for its length"),
)


def read_durations(city: City, path: str | Path, notes: list[str]) -> tuple[DurationRule, ...]:
    """Return the rules in a table, spelled as the city spells them. They go before the default rules."""
    table = read_table(path, DURATION_COLUMNS, notes=notes)
    cells = completed(table, DURATION_COLUMNS)[list(DurationRule._fields)].itertuples(index=False)
    known = {*city.layers, *city.links["kind"], *city.nodes["kind"], "link", "node"}
    rules, problems = [], []
    for row, own in zip(table.index, cells, strict=True):
        layer, what, kind = (word and (meant(word, known) or word) for word in own[:3])
        where = f"{Path(path).name}, row {row}"
        if layer and layer not in city.layers:
            problems.append(f"{where}: layer is {layer!r}; write {', '.join(city.layers)} or nothing.")
        if what not in ("link", "node"):
            problems.append(f"{where}: type is {what!r}; write link or node.")
        if not all(0 <= number < math.inf for number in own[3:]):
            problems.append(f"{where}: sizes and hours must be numbers from 0 up.")
        if kind and kind not in known:
            notes.append(f"{where} is not used: nothing in {city.name} is of the kind {kind!r}.")
        rules.append(DurationRule(layer, what, kind, *own[3:]))
    if problems:
        raise InputError.listing(problems)
    return tuple(rules)


def repairs_of(
    city: City,
    links: Iterable[int] = (),
    nodes: Iterable[int] = (),
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
) -> Damage:
    """Return the repairs of these rows of `city.links` and `city.nodes`, rounded up to whole periods."""
    for number, rule in enumerate(durations, 1):
        if not (0 <= rule.hours < math.inf and 0 <= rule.hours_per_km < math.inf):
            raise InputError(f"Row {number} of the durations table needs hours of zero or more.")
    rules = (*durations, *DEFAULT_DURATIONS)

    def repair(
        what: str, layer: str, name: str, kind: str, size_mm: float = 0, length_m: float = 0
    ) -> Repair:
        rule = next(
            rule
            for rule in rules
            if (rule.layer or layer, rule.type, rule.kind or kind) == (layer, what, kind)
            and not rule.min_diameter_mm > size_mm
        )
        periods = math.ceil((rule.hours + rule.hours_per_km * length_m / 1000) / period_hours - 1e-9)
        return Repair(layer, what, name, min(max(periods, 1), limits.DURATION))

    rows, columns = list(links), ["layer", "id", "kind", "diameter_mm", "length_m"]
    chosen = city.links.iloc[rows].assign(length_m=city.length_m[rows]).fillna({"diameter_mm": 0})[columns]
    places = city.nodes.iloc[list(nodes)][columns[:3]].to_numpy()
    return (*(repair("link", *row) for row in chosen.to_numpy()), *(repair("node", *row) for row in places))
