"""A plan's headline figures, as the small HTML table that web/figures.css styles."""

import math
from datetime import datetime
from html import escape

from ...base.clock import after_hours, hour_text
from ...schedule.model.plan import Plan
from .. import figures
from ..assignments import assignments
from ..map.colours import STATE_COLOURS
from ..outcome import Outcome
from ..people import amount_text

MOST_BACK = "When 90% of those affected are back for good"


def headline_html(outcome: Outcome, start: datetime | None) -> str:
    """Return who is out and until when, with a row for each condition. Times are dates, given a `start`."""
    rows = []
    for condition, recovery in outcome.recoveries.items():
        cells = '<td class="nobody">nobody</td><td></td><td></td>'
        if recovery.last_back:
            times = "".join(_time_cell(hours, start) for hours in (recovery.most_back, recovery.last_back))
            cells = f"<td><b>{amount_text(outcome, recovery.at_worst)}</b></td>{times}"
        swatch = f'<i style="background:{STATE_COLOURS[condition.state]}"></i>'
        rows.append(f"<tr><th>{swatch}{escape(condition.title)}</th>{cells}</tr>")
    amount = "People" if outcome.people_known else "Demand"
    heads = f'<th></th><th>{amount} at&nbsp;worst</th><th title="{MOST_BACK}">90% back</th><th>All back</th>'
    return f'<table class="figures"><thead><tr>{heads}</tr></thead><tbody>{"".join(rows)}</tbody></table>'


def _time_cell(hours: float, start: datetime | None) -> str:
    if not math.isfinite(hours):
        return '<td title="Not back when the run ends">later</td>'
    if start is None:
        return f"<td>{figures.span(hours)}</td>"
    date = after_hours(hours, start)
    year = f" {date.year}" * (hours > 300 * 24)
    return (
        f'<td title="{hour_text(hours, start)}, after {figures.span(hours)}">{date:%b} {date.day}{year}</td>'
    )


def work_sentence(plan: Plan) -> str:
    repairs, days = figures.counted(len(plan.damage), "repair"), figures.days_of_work(plan)
    crews = figures.counted(assignments(plan)["crew"].nunique(), "crew")
    return f"{repairs} by {crews}, all done in {figures.counted(round(days, 1), 'day')}."
