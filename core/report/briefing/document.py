"""The briefing: one HTML file with the animated map, which opens with no network and prints."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from html import escape
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd

from ...base.clock import TIME_FORMAT
from ...schedule.model.plan import Plan
from ..assess import outcome_of
from ..comparison import compared
from ..figures import gap_sentence, now_hour
from ..map.colours import layer_colours
from ..map.scene import WEB_FOLDER, city_json, deck_folder, layer_title, plan_scene
from ..outcome import Outcome
from ..people import outcome_notes, served_title
from .headline import headline_html, work_sentence
from .sheets import district_sheet, facility_sheet, schedule_sheet

OWN_FOLDER = Path(__file__).parent / "web"
STYLES = ("map.css", "figures.css", "briefing.css")
SCRIPTS = ("city.js", "layers.js", "operations.js", "panels.js", "pins.js", "map.js", "briefing.js")
UNBROKEN = ("Crew", "Starts", "Ends", "Repair")  # columns that keep to one line
MOST_DISTRICTS = 6
CHART_WIDTH, CHART_HEIGHT = 400, 110


def briefing(
    plan: Plan, start: datetime | None = None, outcome: Outcome | None = None, *, us_units: bool = True
) -> bytes:
    city, outcome = plan.city, outcome or outcome_of(plan)
    scene = {
        "plan": plan_scene(plan, outcome, start),
        "marks": [],
        "usUnits": us_units,
        "hint": "",
        "focus": [],
    }
    event = f" The event is at {start.strftime(TIME_FORMAT)}." if start else ""
    page = Template(_web("briefing.html")).substitute(
        title=escape(f"Repair plan for {city.name}"),
        lead=escape(work_sentence(plan) + event if plan.damage else gap_sentence(plan)),
        warning=_paragraphs(
            f"The {layer} network is synthetic, not the real one." for layer in city.synthetic
        ),
        figures=headline_html(outcome, start),
        chart=_chart(outcome),
        notes=escape(" ".join(outcome_notes(outcome))),
        results=_results(plan, outcome, start) if plan.damage else "",
        about=_paragraphs(_about(plan)),
        styles="".join(map(_web, STYLES)),
        # Inside a script element, only "<" can end it or change how it is read.
        data=f'{{"city":{city_json(city)},"scene":{json.dumps(scene)}}}'.replace("<", "\\u003c"),
        deck=re.sub(r"//# sourceMappingURL=\S+\s*$", "", (deck_folder() / "index.js").read_text("utf-8")),
        scripts="\n".join(map(_web, SCRIPTS)),
    )
    return page.encode()


def _web(name: str) -> str:
    return ((OWN_FOLDER if name.startswith("briefing") else WEB_FOLDER) / name).read_text("utf-8")


def _results(plan: Plan, outcome: Outcome, start: datetime | None) -> str:
    schedule = schedule_sheet(plan, start).drop(columns=["Coalition", "Rank"])
    first = schedule[plan.finish_hours[schedule.index] > now_hour(plan)].drop_duplicates("Crew")
    sections = {"Repair first": first}
    sections["Hospitals and other facilities: days in each state"] = facility_sheet(outcome)
    for condition in compared(outcome):
        worst = district_sheet(outcome, condition).head(MOST_DISTRICTS)
        sections[f"Districts hit hardest: {condition.title.lower()}"] = worst
    shown = [
        f"<section><h2>{escape(title)}</h2>{_table(rows)}</section>"
        for title, rows in sections.items()
        if len(rows)
    ]
    whole = f"<summary>The whole schedule <small>(open it to print it)</small></summary>{_table(schedule)}"
    return "".join(shown) + f"<details>{whole}</details>"


def _table(rows: pd.DataFrame) -> str:
    looks = [
        " class=number" if pd.api.types.is_numeric_dtype(rows[name]) else " class=short" * (name in UNBROKEN)
        for name in rows
    ]

    def line(tag: str, cells: Iterable[object]) -> str:
        marked = (
            f"<{tag}{look}>{escape(_text(cell))}</{tag}>" for cell, look in zip(cells, looks, strict=True)
        )
        return f"<tr>{''.join(marked)}</tr>"

    body = "".join(line("td", row) for row in rows.itertuples(index=False))
    return f'<table class="sheet"><thead>{line("th", rows.columns)}</thead><tbody>{body}</tbody></table>'


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "–" if pd.isna(cell) else f"{cell:,.2f}".rstrip("0").rstrip(".")
    return str(cell)


def _chart(outcome: Outcome) -> str:
    """Return the share of people with full service in each layer, until all are back, as SVG."""
    last = max(layer.all_back_hour for layer in outcome.layers.values())
    end, parts = 48 * (last // 48 + 1), []
    for share in (0.0, 0.5, 1.0):
        y = CHART_HEIGHT * (1 - share)
        parts.append(f'<path class="rule" d="M0 {y}H{CHART_WIDTH}"/>')
        parts.append(f'<text x="-6" y="{y + 4}" text-anchor="end">{share:.0%}</text>')
        x, days = CHART_WIDTH * share, share * end / 24
        parts.append(f'<text x="{x}" y="{CHART_HEIGHT + 16}" text-anchor="middle">Day {days:g}</text>')
    names = []
    for name, colour in layer_colours(list(outcome.layers)).items():
        heights = CHART_HEIGHT * (1 - outcome.layers[name].share_served(end))
        changes = np.flatnonzero(np.diff(heights)) + 1
        steps = "".join(f"H{CHART_WIDTH * hour / end:.1f}V{heights[hour]:.1f}" for hour in changes)
        parts.append(f'<path stroke="{colour}" d="M0 {heights[0]:.1f}{steps}H{CHART_WIDTH}"/>')
        names.append(
            f'<tspan dx="10" style="fill:{colour}" font-weight="700">{escape(layer_title(name))}</tspan>'
        )
    title = served_title(outcome)
    parts.append(
        f'<text x="{CHART_WIDTH}" y="{CHART_HEIGHT - 6}" text-anchor="end">{title}:{"".join(names)}</text>'
    )
    box = f"-40 -8 {CHART_WIDTH + 64} {CHART_HEIGHT + 30}"
    return f'<svg class="chart" viewBox="{box}" role="img" aria-label="{title}">{"".join(parts)}</svg>'


def _about(plan: Plan) -> list[str]:
    settings = plan.settings
    crews = ", ".join(f"{settings.crews_of(layer)} for {layer}" for layer in plan.city.layers)
    method = f"Made by Mendmap's {settings.method} method. Crews: {crews}."
    return [f"{method} {gap_sentence(plan)}", *plan.notes, plan.city.about, *plan.city.sources]


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)
