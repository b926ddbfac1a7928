"""A schedule that a planner has edited in a spreadsheet, checked against the rules and scored."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base import limits
from ..base.arrays import Floats, Ints
from ..base.clock import time_text
from ..base.errors import InputError
from ..formats.columns import Column
from ..formats.tables import read_table
from ..operations.plan import OperationsPlan
from ..operations.pressure.judge import minimised_in
from ..operations.problem import bookings_of
from ..planner import score_bookings, score_schedule
from ..report.figures import counted
from ..report.outcome import Outcome
from ..saved.exports import SCHEDULE_SHEET
from ..schedule.model.plan import Plan
from .changes import change_sentences
from .edited_tasks import read_bookings
from .lookup import REPAIR_COLUMNS, Finder, crew_name
from .times import read_times, redated
from .timetable import timetable

COLUMNS = (
    *REPAIR_COLUMNS,
    Column("crew", str, None, "who makes the repair"),
    Column("start", float, None, "the period in which it starts"),
    Column("start_time", str, "", "the same as a time; whichever of the two was edited counts"),
    Column("finish", float, math.nan, "follows from the start; tells which of the two was edited"),
)
LATEST_PERIOD = limits.REPAIRS * limits.DURATION
WHAT_IS_READ = "Only crew, {} and start_time are read, and in a workbook only the Schedule sheet."


def score_edited(
    plan: Plan,
    path: str | Path,
    data: bytes | None = None,
    *,
    event: datetime | None = None,
    ranks: bool = True,
    retime: bool = False,
) -> Plan:
    """Return the plan with a file's schedule. With `ranks` off, it is judged as a central plan.

    With `retime`, an operations plan takes only the crews and the order, and starts each task when it can.
    """
    if isinstance(plan, OperationsPlan):
        notes: list[str] = []
        bookings = read_bookings(plan, path, data, event, notes)
        score: Callable[..., Plan] = partial(score_bookings, bookings=bookings, retime=retime)
    elif retime:
        raise InputError("Only a plan of the operations model can be retimed.")
    else:
        start, crew, notes = _read_schedule(plan, path, data, event)
        score = partial(score_schedule, start=start, crew=crew)
    same_rules = ranks or not plan.settings.keeps_ranks
    settings = plan.settings if same_rules else replace(plan.settings, method="central", ranks=False)
    rules: dict[str, Any] = {"situation": plan.situation, "coalitions": plan.coalitions}
    try:
        scored = score(plan.city, plan.damage, settings, **rules)
    except InputError as error:
        raise InputError(f"{Path(path).name} breaks the plan's rules:\n{error}") from error
    scored = replace(scored, notes=(*notes, *scored.notes))
    if plan.minimised and isinstance(scored, OperationsPlan):
        with suppress(InputError):  # its outcome will say why EPANET failed
            scored = replace(scored, minimised=minimised_in(scored))
    if not same_rules:
        return scored
    # The bound holds for every schedule under these rules, and one as good as an optimal one is optimal.
    as_good = scored.lost + scored.penalty <= plan.lost + plan.penalty + 1e-9
    return replace(scored, lost_bound=plan.lost_bound, status=plan.status if as_good else "feasible")


def verdict(plan: Plan, scored: Plan, outcomes: Sequence[Outcome] = ()) -> list[str]:
    """Return sentences that compare an edited schedule with the plan that it came from."""
    notes = [note for note in scored.notes if note not in plan.notes]
    old, new = timetable(plan), timetable(scored)
    is_same = (old.crew, old.start) == (new.crew, new.start)
    if isinstance(plan, OperationsPlan) and isinstance(scored, OperationsPlan):
        is_same = bookings_of(plan) == bookings_of(scored)
    if is_same:
        column = "start_hour" if plan.settings.operational else "start"
        return [f"It is the same as the plan. {WHAT_IS_READ.format(column)}", *notes]
    more = scored.lost - plan.lost
    if abs(more) < 1e-9:
        words = "the same as the plan"
    else:
        share = f"{abs(more) / plan.lost:.1%} " if plan.lost else ""
        words = f"{share}{'more' if more > 0 else 'less'} than the plan's {plan.lost:,.4f}"
    return [
        *change_sentences(plan, scored, outcomes),
        *_by_the_aim(plan, scored),
        f"Lost service{' by the flow model' * bool(plan.minimised)} is {scored.lost:,.4f}, {words}.",
        *notes,
    ]


def _by_the_aim(plan: Plan, scored: Plan) -> list[str]:
    if not (plan.minimised and plan.minimised.by_epanet and scored.minimised):
        return []
    return [
        f"By EPANET, with the aim {plan.settings.aim}, its harm is {scored.minimised.value:,.2f} against the "
        f"plan's {plan.minimised.value:,.2f}. That is what the plan minimises."
    ]


def _read_schedule(
    plan: Plan, path: str | Path, data: bytes | None, event: datetime | None
) -> tuple[Ints, list[str], list[str]]:
    """Return each repair's start and crew, and notes on what was ignored. With `data`, `path` is only a name."""
    table, file = read_table(path, COLUMNS, data=data, sheet=SCHEDULE_SHEET), Path(path).name
    problems: list[str] = []
    rows = Finder(plan.damage).rows(table, file, problems)
    problems += [
        f"{file}, row {row}: start is {start:g}. Give a whole number of periods from the event, 0 or more."
        for row, start in table["start"].items()
        if not _is_period(start)
    ]
    problems = problems or [
        f"{file}: {repair} is missing. Every repair needs a row; to put one off, give it a later start."
        for place, repair in enumerate(plan.damage)
        if place not in rows
    ]
    if problems:
        raise InputError.listing(problems)
    table = table.loc[[rows[place] for place in range(len(plan.damage))]]
    table = table.assign(finish=table.get("finish", math.nan))
    notes: list[str] = []
    start = _starts(plan, table, file, event, notes).astype(np.int64)
    if odd := int(((start == plan.start) & table["finish"].notna() & (table["finish"] != plan.finish)).sum()):
        notes.append(
            f"finish was changed in {counted(odd, 'row')}, but it follows from the start. "
            "To change how long a repair takes, change its duration in the damage list."
        )
    crews = zip(table["crew"], plan.damage, strict=True)
    return start, [crew_name(crew, repair.layer) for crew, repair in crews], notes


def _starts(plan: Plan, table: pd.DataFrame, file: str, event: datetime | None, notes: list[str]) -> Floats:
    """Return each repair's start, from `start` or from `start_time`, whichever was edited."""
    start: Floats = table["start"].to_numpy(copy=True)
    if "start_time" not in table:
        return start
    texts, problems = table["start_time"].tolist(), list[str]()
    timed = read_times(table["start_time"], start, plan.settings, event, file, problems, notes)
    timed = redated(timed, start, plan.settings, "start_time", notes)
    # An edit of `start` alone leaves the old start in both `start_time` and `finish`.
    by_finish = table["finish"].to_numpy() - (plan.finish - plan.start)
    untouched = (timed == start) | (timed == plan.start) | ((timed == by_finish) & (start != plan.start))
    edited = ~untouched & ~np.isnan(timed)
    for place in np.flatnonzero(edited):
        where = f"{file}, row {table.index[place]}"
        if not _is_period(timed[place]):
            before = math.floor(min(max(timed[place], 0), limits.HORIZON))
            near = " or ".join(time_text(at, plan.settings, event) for at in (before, before + 1))
            problems.append(f"{where}: no period starts at {texts[place]}. Give a time such as {near}.")
        elif start[place] not in (plan.start[place], by_finish[place]):
            problems.append(
                f"{where}: start is {start[place]:g}, but start_time is in period {timed[place]:g}. "
                "Make them agree, or clear start_time."
            )
    if problems:
        raise InputError.listing(problems)
    return np.where(edited, timed, start)


def _is_period(value: float) -> bool:
    return 0 <= value <= LATEST_PERIOD and not value % 1
