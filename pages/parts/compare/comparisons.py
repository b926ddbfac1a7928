"""Comparisons that need solves of their own: methods, one more crew, and the thesis's four scenarios."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from core.city.schema import WATER
from core.planner import PlanRequest
from core.report import figures
from core.report.assess import by_one_model, known_outcome
from core.report.comparison import compared
from core.report.map.colours import SERIES
from core.report.outcome import Outcome
from core.schedule.model.plan import Plan
from core.workspace import rivals
from core.workspace.inputs import Inputs
from core.workspace.jobs import Job
from core.workspace.outcomes import shown_plan
from core.workspace.workspace import Workspace
from pages.parts.map.people import show_unchecked
from pages.parts.shell.progress import watch
from pages.parts.shell.sidebar import METHOD_TITLES
from pages.parts.shell.state import view
from pages.parts.widgets.charts import comparison_chart, show_chart
from pages.parts.widgets.tables import show_wrapped, table_button
from pages.parts.widgets.text import chart_text, plain

LOST, HAVE = "Service lost", "The crews you have"
HARM = "Harm"
HARM_HELP = (
    "Harm is what a plan by pressure minimises, and what the figures above compare: water that is missing, "
    "low or leaking, as the aim weighs it, and the other layers' loss. Service lost is the flow model's measure."
)
LOST_HELP = (
    "Service lost is what is minimised: each layer's share of demand that its pipes or roads have no room "
    "for, added up to the horizon."
)

Plans = Mapping[str, Plan | None]


@dataclass
class CompareView:
    thesis: Inputs | None = None  # those for which the four scenarios were asked


def _solved(
    work: Workspace, key: str, requests: Mapping[str, PlanRequest], *, outcomes: bool = True
) -> dict[str, Job]:
    jobs = work.solve_rivals(requests)
    watch(jobs.values(), key, outcomes=outcomes)
    return jobs


def _is_undamaged(work: Workspace) -> bool:
    if not work.damage:
        st.info("Nothing is damaged, so there is nothing to compare.")
    return not work.damage


def show_methods(work: Workspace) -> None:
    if _is_undamaged(work):
        return
    jobs = _solved(work, "methods", rivals.by_method(work.inputs))
    price, gain = st.columns(2)
    if found := rivals.difference(jobs["coalition"], jobs["central"]):
        words = "Coalitions lose this much more service than one decision maker with the same crews."
        if (found.share or 0) < 0:
            words = "Ranks cannot truly help: the search has not yet found the better plan without them."
        with price:
            _figure("The price of decentralising", found, 1, words)
    if found := rivals.difference(jobs["coalition"], jobs["independent"]):
        words = "Coalitions lose this much less service than utilities that plan blind to each other."
        if (found.share or 0) > 0:
            words = "Here the ranks cost more than planning together gains."
        with gain:
            _figure("The gain over each utility alone", found, -1, words)
    plans = {METHOD_TITLES[method]: shown_plan(job) for method, job in jobs.items()}
    show_plans(plans, outcomes_of(plans), "Method", "methods")
    show_effort(jobs.values())


def show_effort(jobs: Iterable[Job]) -> None:
    jobs = list(jobs)
    seconds = round(max(job.budget for job in jobs))
    effort = (
        f"Each search gets {figures.counted(seconds, 'second')}."
        if seconds
        else "No plan is searched further."
    )
    measure = HARM_HELP if any(job.plan and job.plan.minimised for job in jobs) else LOST_HELP
    adopted = " A plan that you opened or edited is shown as it is." * any(job.adopted for job in jobs)
    st.caption(f"{measure} {effort}{adopted}")


def difference_text(found: rivals.Difference | None, sign: int = 1) -> str:
    if found is None or found.share is None:
        return "–"
    return "A tie" if found.tie else f"{sign * found.share:.1%}"


def _figure(label: str, found: rivals.Difference, sign: int, words: str) -> None:
    if found.share is None:
        words = "The other plan loses nothing, so there is no percentage."
    elif found.tie:
        apart = f"{abs(found.share):.1%} apart, which is within the search's noise"
        words = "The two plans lose the same." if abs(found.share) < 1e-9 else f"The two plans are {apart}."
    elif found.provisional:
        words = "It may change, and does not follow from the table, until both searches have had their time."
    with st.container(border=True, gap="xxsmall", height="stretch"):
        st.metric(
            plain(label + (" (first plans)" if found.provisional else "")), difference_text(found, sign)
        )
        st.caption(plain(words))


def show_crews(work: Workspace) -> None:
    if _is_undamaged(work):
        return
    more = {f"One more {layer} crew": each for layer, each in rivals.with_one_more_crew(work.inputs).items()}
    jobs = _solved(work, "crews", {HAVE: work.request} | more)
    now, *others = jobs.values()
    plans = {name: shown_plan(job) for name, job in jobs.items()}
    outcomes = outcomes_of(plans)
    for column, name, job in zip(st.columns(len(more)), more, others, strict=True):
        if (found := rivals.difference(job, now)) and {HAVE, name} <= outcomes.keys():
            with column:
                _figure(
                    f"{name} cuts the loss by", found, -1, _people_sentence(outcomes[HAVE], outcomes[name])
                )
    show_plans(plans, outcomes, "Crews", "crews")
    show_effort(jobs.values())


def _people_sentence(before: Outcome, after: Outcome) -> str:
    if not before.people_known:
        return "People are not known."
    parts = [
        f"{abs(saved):,} {'fewer' if saved > 0 else 'more'} person-days {condition.phrase}"
        for condition in compared(after)
        if (saved := round(before.recoveries[condition].days) - round(after.recoveries[condition].days))
    ]
    return f"That is {figures.listed(parts)}." if parts else "It changes no count of person-days."


def outcomes_of(plans: Plans) -> dict[str, Outcome]:
    """Return the outcome of each plan that is ready: all by the flow model, until all have been checked."""
    ready = {name: plan for name, plan in plans.items() if plan}
    return dict(zip(ready, by_one_model(ready.values(), known_outcome), strict=True))


def show_plans(plans: Plans, outcomes: Mapping[str, Outcome], heading: str, key: str) -> None:
    """Show a chart for each layer, over a row for each plan."""
    if not outcomes:
        return
    layers = list(dict.fromkeys(layer for outcome in outcomes.values() for layer in outcome.layers))
    with st.container(key="curves", height=235, border=False):
        chart = comparison_chart({name: outcomes.get(name) for name in plans}, layers)
        show_chart(chart, key=f"compared-{key}", height="stretch")
    rows = [{heading: name} | _results(plan, outcomes[name]) for name, plan in plans.items() if plan]
    table = pd.DataFrame(rows)
    show_wrapped(table, {HARM: 1, LOST: 2 if table[LOST].min() >= 1 else 4})
    show_unchecked(next(iter(outcomes.values())))
    table_button("Comparison (CSV)", table, "comparison.csv")


def _results(plan: Plan, outcome: Outcome) -> dict[str, float]:
    row = {LOST: plan.lost} | ({HARM: plan.minimised.value} if plan.minimised else {})
    for condition in compared(outcome):
        recovery = outcome.recoveries[condition]
        if condition.layer == WATER or not outcome.people_known:
            back = recovery.most_back
            row[f"{condition.title}: days to 90% back"] = (
                round(back / 24, 1) if math.isfinite(back) else math.nan
            )
        if outcome.people_known:
            row[f"{condition.title}: person-days"] = round(recovery.days)
    return row | {"Days of work": round(figures.days_of_work(plan), 2)}


def show_thesis(work: Workspace) -> None:
    st.caption(
        "Barnett (2020) breaks 5, 10, 12 and 15% of links at random, and plans by coalitions and by "
        "one decision maker. This does the same on your city, seed and crews. The thesis's own data is not "
        "public, so its figures will differ."
    )
    if not (view(CompareView).thesis is work.inputs or st.button("Run the four scenarios", type="primary")):
        return
    view(CompareView).thesis = work.inputs
    scenarios = {
        percent: rivals.thesis_scenario(work.inputs, percent) for percent in rivals.THESIS_DISRUPTIONS
    }
    requests = {
        f"{percent} {method}": each for percent, pair in scenarios.items() for method, each in pair.items()
    }
    jobs, rows = _solved(work, "thesis", requests, outcomes=False), []
    for percent, pair in scenarios.items():
        coalition, central = (jobs[f"{percent} {method}"] for method in pair)
        if coalition.plan and central.plan:
            found = rivals.difference(coalition, central)
            rows.append(
                {
                    "Disruption": f"{percent}%",
                    "Repairs": len(coalition.plan.damage),
                    "Lost: coalitions": round(coalition.plan.lost, 2),
                    "Lost: one decision maker": round(central.plan.lost, 2),
                    "Price of decentralising": difference_text(found)
                    + " (first plans)" * bool(found and found.provisional),
                    "Gap: coalitions": _gap(coalition.plan),
                    "Gap: one decision maker": _gap(central.plan),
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
            for method, column, colour in zip(rivals.METHODS[:2], table.columns[2:4], SERIES, strict=False)
        ]
        layout = {
            "xaxis": {"title": "Links broken", "type": "category", "showgrid": False},
            "yaxis": {"title": LOST},
            "bargap": 0.5,
        }
        show_chart(go.Figure(bars, layout), key="thesis", height=260)
        show_wrapped(table, dict.fromkeys(table.columns[2:4], 2))
        st.caption("A gap is proven: the best plan under the same rules serves at most that much more.")
        table_button("Comparison (CSV)", table, "four-scenarios.csv")


def _gap(plan: Plan) -> str:
    if plan.status == "optimal":
        return "none"
    return "not proven" if plan.gap is None else figures.percent_up(plan.gap)
