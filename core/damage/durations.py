"""How long a repair takes, from what it is, its size and its length."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..base import limits
from ..base.errors import InputError
from ..base.names import meant
from ..base.settings import SPECS
from ..city.model import City
from ..formats.columns import Column, completed
from ..formats.tables import read_table
from .model import Damage, Repair, row_of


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


def check_durations(durations: Sequence[DurationRule]) -> None:
    for number, rule in enumerate(durations, 1):
        if not (0 <= rule.hours < math.inf and 0 <= rule.hours_per_km < math.inf):
            raise InputError(f"Row {number} of the durations table needs hours of zero or more.")


def working_hours(
    city: City,
    damage: Damage,
    stated: Sequence[float | None] | None = None,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
) -> tuple[float, ...]:
    """Return each repair's unrounded hours: those `stated` for it, or else those of the first rule that fits.

    The repairs' own durations are not read, since they are rounded to one length of period.
    """
    check_durations(durations)
    rules = (*durations, *DEFAULT_DURATIONS)
    kinds = {"link": city.links["kind"].tolist(), "node": city.nodes["kind"].tolist()}
    diameters = city.links["diameter_mm"].fillna(0).to_numpy()

    def estimate(repair: Repair) -> float:
        row = row_of(city, repair)
        kind = kinds[repair.type][row]
        diameter_mm, length_m = (diameters[row], city.length_m[row]) if repair.type == "link" else (0, 0)
        rule = next(
            rule
            for rule in rules
            if (rule.layer or repair.layer, rule.type, rule.kind or kind) == (repair.layer, repair.type, kind)
            and not rule.min_diameter_mm > diameter_mm
        )
        return float(rule.hours + rule.hours_per_km * length_m / 1000)

    given = zip(damage, [None] * len(damage) if stated is None else stated, strict=True)
    return tuple(estimate(repair) if hours is None else hours for repair, hours in given)


def whole_periods(hours: float, period_hours: float, what: str) -> int:
    """Return `hours` rounded up to periods, at least one. Refuse more than the limit, naming `what`."""
    if not 0 < period_hours < math.inf:
        raise InputError(f"A period is {period_hours:g} hours long; give a number above zero.")
    if not (periods := hours / period_hours - 1e-9) <= limits.DURATION:
        cure = "Shorten the repair."
        if (least := hours / limits.DURATION) <= (SPECS["period_hours"].high or 0):
            cure = f"Use periods of at least {math.ceil(least * 4) / 4:g} hours, or shorten the repair."
        raise InputError(
            f"{what} takes {hours:,g} hours, which is more than the limit of {limits.DURATION:,} periods of "
            f"{period_hours:g} hours. {cure}"
        )
    return max(math.ceil(periods), 1)


def retimed(
    city: City,
    damage: Damage,
    stated: Sequence[float | None] | None,
    period_hours: float,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
) -> Damage:
    """Return the repairs with the durations that their `working_hours` take in periods of this length."""
    hours = working_hours(city, damage, stated, durations)
    if damage:  # the longest first, so that the cure in a refusal serves every repair
        longest = max(range(len(damage)), key=hours.__getitem__)
        whole_periods(hours[longest], period_hours, f"The repair of {damage[longest]}")
    return tuple(
        repair._replace(duration=whole_periods(own, period_hours, f"The repair of {repair}")).with_details(
            hours=own
        )
        for repair, own in zip(damage, hours, strict=True)
    )


def repairs_of(
    city: City,
    links: Iterable[int] = (),
    nodes: Iterable[int] = (),
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
) -> Damage:
    """Return the repairs of these rows of `city.links` and `city.nodes`, rounded up to whole periods."""
    damage = tuple(
        Repair(layer, what, name, 1)
        for what, table, rows in (("link", city.links, links), ("node", city.nodes, nodes))
        for layer, name in table.iloc[list(rows)][["layer", "id"]].to_numpy()
    )
    return retimed(city, damage, None, period_hours, durations)
