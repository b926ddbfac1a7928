"""Comparisons that need solves of their own: methods, one more crew, and the thesis's four scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from core.base import limits
from core.base.settings import Settings
from core.planner import PlanRequest, random_damage
from core.report import figures
from core.report.comparison import extra_loss
from core.report.map.colours import SERIES
from core.report.map.scene import without_words
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.shell.progress import watch
from pages.parts.shell.sidebar import METHOD_TITLES
from pages.parts.shell.state import view
from pages.parts.widgets.charts import comparison_chart, show_chart
from pages.parts.widgets.tables import show_table, table_button
from pages.parts.widgets.text import chart_text, plain

METHODS = ("coalition", "central", "independent", "betweenness", "random")
DISRUPTIONS = (5, 10, 12, 15)
MOST_SECONDS = 8.0  # for each plan of a comparison
LOST = "Service lost"
LOST_HELP = "What the planner minimises: each layer's share of demand not met, added up to the horizon."
LOST_COLUMN = st.column_config.NumberColumn(format="%.2f", help=LOST_HELP)

Plans = Mapping[str, Plan | None]


@dataclass
class CompareView:
    thesis: Settings | None = None  # those for which the four scenarios were asked


def _solved(work: Workspace, group: str, problems: Mapping[str, PlanRequest]) -> Plans:
    """Return the best plans so far. Each search gets the same time."""
    limit = min(work.settings.time_limit, MOST_SECONDS)
    jobs = work.solve_extra(
        group, {name: each.with_settings(time_limit=limit) for name, each in problems.items()}
    )
    watch(jobs.values(), group)
    return {name: job.plan for name, job in jobs.items()}


def _present(work: Workspace) -> PlanRequest:
    """Return the present problem. Its variants all start from the known plan, so that luck counts for less."""
    return replace(work.problem, previous=work.plan) if work.plan and not work.stale else work.problem


def _is_undamaged(work: Workspace) -> bool:
    if not work.damage:
        st.info("Nothing is damaged, so there is nothing to compare.")
    return not work.damage


def show_methods(work: Workspace) -> None:
    if _is_undamaged(work):
        return
    problems = {METHOD_TITLES[method]: _present(work).with_settings(method=method) for method in METHODS}
    plans = _solved(work, "methods", problems)
    coalition, central, alone, *_ = plans.values()
    price, gain = st.columns(2)
    if coalition and central:
        words = "Coalitions lose this much more service than one decision maker with the same crews."
        share = extra_loss(coalition, central)
        if share is not None and share < 0:
            words = "Ranks cannot truly help: the search has not yet found the better plan without them."
        with price:
            _figure("The price of decentralising", share, words)
    if coalition and alone:
        share = extra_loss(coalition, alone)
        words = "Coalitions lose this much less service than utilities that plan blind to each other."
        if share is not None and share > 0:
            words = "Here the ranks cost more than planning together gains."
        with gain:
            _figure("The gain over each utility alone", None if share is None else -share, words)
    show_plans(plans, "Method", "methods")
    _show_caveat(work)


def _show_caveat(work: Workspace) -> None:
    limit = min(work.settings.time_limit, MOST_SECONDS)
    effort = f"Each search runs for {figures.counted(limit, 'second')}" if limit else "These are first plans"
    st.caption(f"{effort}, so a small difference may be the luck of the search.")


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{round(share, 3) + 0.0:.1%}"


def _figure(label: str, share: float | None, words: str) -> None:
    with st.container(border=True, gap="xxsmall", height="stretch"):
        st.metric(plain(label), _percent(share))
        st.caption(
            plain("The other plan loses nothing, so there is no percentage." if share is None else words)
        )


def show_crews(work: Workspace) -> None:
    if _is_undamaged(work):
        return
    layers = work.city.layers
    crews = {layer: work.settings.crews_of(layer) for layer in layers}
    more = {
        f"One more {layer} crew": _present(work).with_settings(
            crews=crews | {layer: min(count + 1, limits.CREWS)}
        )
        for layer, count in crews.items()
    }
    plans = _solved(work, "crews", {"The crews you have": _present(work)} | more)
    now, *others = plans.values()
    for column, name, plan in zip(st.columns(len(more)), more, others, strict=True):
        if now and plan:
            share = extra_loss(plan, now)
            with column:
                _figure(
                    f"{name} cuts the loss by", None if share is None else -share, _people_sentence(now, plan)
                )
    show_plans(plans, "Crews", "crews")
    _show_caveat(work)


def _people_sentence(now: Plan, then: Plan) -> str:
    before, after = figures.person_days_lost(now), figures.person_days_lost(then)
    parts = [
        f"{abs(saved):,} {'fewer' if saved > 0 else 'more'} person-days {without_words(layer)}"
        for layer in before
        if (saved := round(before[layer] - after[layer]))
    ]
    return f"That is {' and '.join(parts)}." if parts else "It changes no count of person-days."


def show_plans(plans: Plans, heading: str, key: str) -> None:
    """Show a chart for each layer, over a row for each plan."""
    ready = {name: plan for name, plan in plans.items() if plan}
    layers = list(dict.fromkeys(layer for plan in ready.values() for layer in plan.city.layers))
    if not ready:
        return
    with st.container(key="curves", height=235, border=False):
        show_chart(comparison_chart(plans, layers), key=f"compared-{key}", height="stretch")
    table = pd.DataFrame([{heading: name} | _results(plan) for name, plan in ready.items()])
    names = st.column_config.TextColumn(width=170)
    show_table(table, columns={heading: names, LOST: LOST_COLUMN})
    table_button("Comparison (CSV)", table, "comparison.csv")


def _results(plan: Plan) -> dict[str, float]:
    row = {LOST: plan.lost} | {f"Days to 90%: {layer}": days for layer, days in figures.days_to(plan).items()}
    if plan.city.people.any():
        row |= {
            f"Person-days lost: {layer}": round(lost)
            for layer, lost in figures.person_days_lost(plan).items()
        }
    return row | {"Days of work": figures.days_of_work(plan)}


def show_thesis(work: Workspace) -> None:
    st.caption(
        "Barnett (2020) breaks 5, 10, 12 and 15% of links at random, and plans by coalitions and by "
        "one decision maker. This does the same on your city, seed and crews. The thesis's own data is not "
        "public, so its figures will differ."
    )
    if not (view(CompareView).thesis == work.settings or st.button("Run the four scenarios", type="primary")):
        return
    view(CompareView).thesis = work.settings
    problems: dict[str, PlanRequest] = {}
    for percent in DISRUPTIONS:
        settings = replace(work.settings, disruption=percent)
        problem = PlanRequest(work.city, random_damage(work.base_city, settings, work.durations), settings)
        problems |= {f"{percent} {method}": problem.with_settings(method=method) for method in METHODS[:2]}
    plans = _solved(work, "thesis", problems)
    rows = []
    for percent in DISRUPTIONS:
        coalition, central = (plans[f"{percent} {method}"] for method in METHODS[:2])
        if coalition and central:
            rows.append(
                {
                    "Disruption": f"{percent}%",
                    "Repairs": len(coalition.damage),
                    "Lost: coalitions": round(coalition.lost, 2),
                    "Lost: one decision maker": round(central.lost, 2),
                    "Price of decentralising": _percent(extra_loss(coalition, central)),
                    "Gap: coalitions": _gap(coalition),
                    "Gap: one decision maker": _gap(central),
                }
            )
    if rows:
        table = pd.DataFrame(rows)
        bars = [
            go.Bar(
                x=table["Disruption"],
                y=table[column],
                name=chart_text(METHOD_TITLES[method]),
                marker_color=colour,
            )
            for method, column, colour in zip(METHODS[:2], table.columns[2:4], SERIES, strict=False)
        ]
        layout = {
            "xaxis": {"title": "Links broken", "type": "category", "showgrid": False},
            "yaxis": {"title": LOST},
            "bargap": 0.5,
        }
        show_chart(go.Figure(bars, layout), key="thesis", height=260)
        shares = dict.fromkeys(table.columns[4:], st.column_config.TextColumn(alignment="right"))
        show_table(table, columns=dict.fromkeys(table.columns[2:4], LOST_COLUMN) | shares)
        st.caption("A gap is proven: the best plan under the same rules serves at most that much more.")
        table_button("Comparison (CSV)", table, "four-scenarios.csv")


def _gap(plan: Plan) -> str:
    if plan.status == "optimal":
        return "none"
    return "not proven" if plan.gap is None else figures.percent_up(plan.gap)
