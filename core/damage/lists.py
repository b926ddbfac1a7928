"""Reading a damage list: assets by their ids, or reports by their place or address."""

import csv
import io
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.errors import MOST_SHOWN, InputError
from ..base.names import note_count
from ..city.model import City
from ..formats.cells import escaped
from ..formats.reading import WARNING, Reading
from .assets import Assets, Match
from .durations import DEFAULT_DURATIONS, DurationRule, retimed, whole_periods
from .model import FAILURES, Damage, Repair, failure_problem
from .reports import Reports, read_reports

WITHIN_M = 50.0
DAMAGE_SUFFIXES = ("csv", "tsv", "txt", "xlsx", "geojson", "json", "gpkg", "zip", "kml", "kmz")


@dataclass
class _Work:
    """One repair, as the rows so far give it."""

    hours: float = 0.0  # 0 if no row states them
    details: dict[str, Any] = field(default_factory=dict)
    named: tuple[str, int] | None = None  # the first row that gives its id and its time, and its periods


def read_damage(
    city: City,
    path: str | Path,
    *,
    data: bytes | None = None,
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
    within_m: float = WITHIN_M,
    layer: str = "",
    crs: str = "",
    reading: Reading | None = None,
    notes: list[str] | None = None,
) -> Damage:
    """Return the repairs in a table or a GIS file, in the file's order.

    With `data`, that is the content and `path` only names it. A point is taken as the nearest link within
    `within_m`. Missing durations come from `durations`. `layer` is for rows that give none, `crs` is the system of
    the coordinates, and `reading` overrules the columns. What was assumed, merged or left out is told to `notes`;
    with none, what must not be missed becomes a Python warning.
    """
    told = list[str]() if notes is None else notes
    options: dict[str, Any] = {
        "within_m": within_m,
        "layer": layer,
        "crs": crs,
        "reading": reading,
        "notes": told,
    }
    damage, _ = read_timed_damage(
        city, path, data=data, period_hours=period_hours, durations=durations, **options
    )
    for note in told if notes is None else ():
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=2)
    return damage


def read_timed_damage(
    city: City,
    path: str | Path,
    *,
    data: bytes | None = None,
    period_hours: float = 12.0,
    durations: Sequence[DurationRule] = DEFAULT_DURATIONS,
    within_m: float = WITHIN_M,
    layer: str = "",
    crs: str = "",
    reading: Reading | None = None,
    notes: list[str] | None = None,
) -> tuple[Damage, tuple[float | None, ...]]:
    """Return what `read_damage` does, and the unrounded hours that the file states for each repair, or None.

    With them, `retimed` gives the durations for another length of period or another table of durations.
    """
    if not 0 <= within_m < math.inf:
        raise InputError(f"The distance to snap points within is {within_m}; give metres, zero or more.")
    notes, reading, assets = [] if notes is None else notes, reading or Reading(), Assets(city, within_m)
    reports = read_reports(path, data, assets, layer, crs, reading, notes)
    matches = _matches(reports, assets, notes)
    work, told = _merged(reports, matches, assets, period_hours)
    problems = [
        f"{reports.name}, {reports.fields.unit} {row}: {problem}"
        for row, problem in sorted(reports.fields.problems.items())
    ]
    reading.refuse_or_skip(problems, notes, any_left=bool(work))
    _check_count(reports.name, len(work))
    damage = tuple(repair.with_details(**own.details) for repair, own in work.items())
    given = tuple(own.hours or None for own in work.values())
    told = (
        [*_match_notes(reports, matches, assets), *told]
        if damage
        else ["it lists no repairs, so nothing is damaged."]
    )
    note_count(told, "repairs with no duration, which take that of the table of durations", given.count(None))
    notes += [f"{reports.name}: {note}" for note in told]
    return retimed(city, damage, given, period_hours, durations), given


def damage_template(city: City) -> bytes:
    """Return a CSV to fill in. Its rows are examples from `city`, and it can be read as it is."""
    lines = io.StringIO()
    table = csv.writer(lines)
    table.writerow(["layer", "type", "id", "duration", "lon", "lat", "note"])
    for layer, links in city.links.groupby("layer", sort=False):
        notes = ("Example. Duration is in periods.", "Example. A blank duration is estimated.")
        for name, duration, note in zip(links["id"], (2, ""), notes, strict=False):
            table.writerow([escaped(layer), "link", escaped(name), duration, "", "", note])
    node = city.nodes.iloc[city.tail[-1]]
    if city.placed:
        note = f"Example. A point with no id is the nearest link within {WITHIN_M:g} m."
        table.writerow([escaped(node["layer"]), "link", "", "", node["lon"], node["lat"], note])
    return lines.getvalue().encode("utf-8-sig")  # the mark tells Excel the encoding


def _check_count(name: str, count: int) -> None:
    if count > limits.REPAIRS:
        raise InputError(f"{name} has {count:,} repairs; the limit is {limits.REPAIRS:,}.")


def _matches(reports: Reports, assets: Assets, notes: list[str]) -> dict[int, Match]:
    """Return the assets of each report that is not finished, by its place in the list.

    Faults go to the fields' `problems`. A finished report has none, since it need not be found.
    """
    problems, numbers = reports.fields.problems, reports.fields.table.index.tolist()
    only = assets.city.layers[0] if len(assets.city.layers) == 1 else ""
    layers = [report.layer or only for report in reports.rows]
    finished = reports.finished.mask(layers)
    unfinished = np.flatnonzero(~finished).tolist()
    _check_count(reports.name, len(unfinished))
    matches, shapeless = {}, []
    for at in unfinished:
        report = reports.rows[at]
        if reports.mapped and report.place is None and not (report.id or report.addresses):
            shapeless.append(numbers[at])
        elif numbers[at] not in problems:
            try:
                matches[at] = assets.find(report, mapped=reports.mapped, hints=len(problems) < MOST_SHOWN)
                layers[at] = assets.keys[report.type][matches[at].rows[0]][0]
            except InputError as error:
                problems[numbers[at]] = str(error)
                layers[at] = layers[at] or assets.likely_layer
    finished = finished | reports.finished.mask(layers)
    for at in np.flatnonzero(finished).tolist():
        matches.pop(at, None)
        problems.pop(numbers[at], None)
    notes += reports.finished.notes(layers, finished)
    if shapeless:
        notes.append(
            f"{WARNING}{reports.name}: dropped features with no shape: {len(shapeless):,}, "
            f"such as number {shapeless[0]}."
        )
    return matches


def _merged(
    reports: Reports, matches: dict[int, Match], assets: Assets, period_hours: float
) -> tuple[dict[Repair, _Work], list[str]]:
    """Return the work on each asset, and notes. A row with a fault moves from `matches` to the `problems`."""
    work: dict[Repair, _Work] = {}
    repeated, overruled, rounded = list[str](), 0, 0
    details = {name: column.tolist() for name, column in reports.details.items()}
    for at, match in list(matches.items()):
        report, number = reports.rows[at], reports.fields.table.index[at]
        where, repairs = (
            f"{reports.fields.unit} {number}",
            [assets.repair(report.type, row) for row in match.rows],
        )
        by_id = report.id and match.moved_m is None and not reports.mapped and len(repairs) == 1
        try:
            hours = _stated_hours(reports.duration[at], reports.hours[at], period_hours)
            periods = whole_periods(hours, period_hours, f"the repair of {repairs[0]}")
            own = {name: _detail(name, cells[at]) for name, cells in details.items() if pd.notna(cells[at])}
            for repair in repairs if own else ():
                if problem := failure_problem(assets.city, repair.with_details(**own)):
                    raise InputError(problem)
            if by_id and hours and (first := work.get(repairs[0], _Work()).named) and first[1] != periods:
                raise InputError(
                    f"{report.id!r} takes {periods} periods here and {first[1]} in {first[0]}. Keep one row."
                )
        except InputError as error:
            reports.fields.problems[number] = str(error)
            del matches[at]
            continue
        repeated += [where] * any(repair in work for repair in repairs)
        overruled += not math.isnan(reports.hours[at]) and hours != reports.hours[at]
        rounded += reports.duration[at] % 1 > 0
        for repair in repairs:
            known = work.setdefault(repair, _Work())
            known.hours = max(known.hours, float(hours))
            known.named = known.named or ((where, periods) if by_id and hours else None)
            known.details |= {
                name: max(
                    value, known.details.get(name, value), key=FAILURES.index if name == "failure" else None
                )
                for name, value in own.items()
            }
    told: list[str] = []
    note_count(told, "durations that were rounded up to whole periods", rounded)
    note_count(told, "rows whose hours disagree with their duration, which was used", overruled)
    if repeated:
        told.append(f"repeats that were merged into one repair: {len(repeated):,}, such as {repeated[0]}.")
    return work, told


def _detail(name: str, value: float | str) -> float | str:
    """Return a cell as a repair's `details` hold it."""
    if isinstance(value, str):
        return value
    if name == "crews_needed":
        if not 1 <= value <= limits.CREWS or value % 1:
            raise InputError(
                f"{name} is {value:g}. Give a whole number from 1 to {limits.CREWS:,}, or leave it blank."
            )
        return int(value)
    if not 0 <= value < math.inf:
        raise InputError(f"{name} is {value:g}. Give 0 or more, or leave it blank.")
    return value


def _match_notes(reports: Reports, matches: dict[int, Match], assets: Assets) -> Iterator[str]:
    remarks = defaultdict(list)
    for match in matches.values():
        for what, example in match.remarks:
            remarks[what].append(example)
    for what, examples in remarks.items():
        yield f"{what}: {len(examples):,}, such as {examples[0]}."
    if moved := [match.moved_m for match in matches.values() if match.moved_m is not None]:
        yield (
            f"places snapped to the nearest asset within {assets.within_m:g} m: {len(moved):,}. "
            f"The furthest was {max(moved):,.0f} m from it."
        )
    for at, match in matches.items():
        if match.doubt:
            where = f"{reports.fields.unit} {reports.fields.table.index[at]}"
            yield f"check {where}, put on {assets.repair(reports.rows[at].type, match.rows[0])}. {match.doubt}."


def _stated_hours(duration: float, hours: float, period_hours: float) -> float:
    """Return a row's hours, or 0 if it gives no time. Of the two columns, `duration` decides."""
    if math.isnan(duration):
        if hours <= 0:
            raise InputError(f"the repair takes {hours:g} hours. Give more than 0, or leave it blank.")
        return 0.0 if math.isnan(hours) else hours
    if not 0 < duration <= limits.DURATION:
        raise InputError(
            f"the repair takes {duration:g} periods. Give from 1 to {limits.DURATION:,}, or leave it blank."
        )
    periods = math.ceil(duration - 1e-9)
    agree = max(periods - 1, 0) + 1e-9 < hours / period_hours <= periods + 1e-9
    return hours if agree else duration * period_hours
