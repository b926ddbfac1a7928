"""What a stress test found: a tab for each question."""

import io
import zipfile
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from core.base.memo import once_each
from core.report.map.colours import layer_colours
from core.report.map.scene import layer_title
from core.sweep.answers import EVERY_LAYER, Target, crew_table, days_until, price_table, recovery_table
from core.sweep.design import crews_text
from core.sweep.hardening import hardening_table
from core.sweep.journal import DESCRIPTION, OUTCOMES, Journal
from core.sweep.results import Results
from core.sweep.summary import (
    TOP,
    chance_sentence,
    crews_sentence,
    crews_words,
    hardening_sentence,
    inputs_sentence,
    price_sentence,
    summary_files,
)
from pages.parts.map import Marks, show_map
from pages.parts.shell.frame import open_tab
from pages.parts.shell.sidebar import METHOD_TITLES, bound
from pages.parts.shell.state import view
from pages.parts.stress import charts
from pages.parts.stress.setup import StressView
from pages.parts.widgets.charts import show_chart
from pages.parts.widgets.delivery import download_button
from pages.parts.widgets.tables import show_wrapped, table_button
from pages.parts.widgets.text import plain

MOST_ROWS = 100  # of the links to harden; the download has them all
Case = dict[str, Any]

_recovery, _prices, _hardening = once_each(recovery_table), once_each(price_table), once_each(hardening_table)


def show_findings(journal: Journal, results: Results) -> None:
    if len(failed := results.runs[results.runs["error"] != ""]):
        st.warning(
            plain(f"Runs that failed are left out: {len(failed):,}. The first: {failed['error'].iat[0]}")
        )
    if results.good.empty:
        return
    st.caption(plain(inputs_sentence(results.city, results.sweep)))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        target, case = _choose_target(), _choose_case(results)
    tabs = {
        "Recovery": _show_recovery,
        "Crews": _show_crews,
        "Price of decentralising": _show_price,
        "Links to harden": _show_hardening,
    }
    name, tab = open_tab(list(tabs), "stress-tab")
    with tab:
        tabs[name](results, case, target)
    with st.container(horizontal=True):
        download_button(
            "Download all results (zip)", partial(_zipped, journal, results, target), "stress-test.zip"
        )


def _choose_target() -> Target:
    def change(name: str, value: float) -> None:
        view(StressView).target = replace(view(StressView).target, **{name: value})

    target = view(StressView).target
    for name, label, least, most, step in (
        ("service", "Target: % of service", 1.0, 100.0, 5.0),
        ("days", "Within days", 0.0, 3650.0, 0.5),
        ("storms", "In % of storms", 1.0, 100.0, 5.0),
    ):
        more = {"min_value": least, "max_value": most, "step": step, "format": "%g", "width": 140}
        bound(st.number_input, label, getattr(target, name), partial(change, name), f"target-{name}", **more)
    return target


def _choose_case(results: Results) -> Case:
    sweep = results.sweep
    case = {}
    for name, label, values, shown in (
        ("disruption", "Damage", sweep.disruptions, "{:g}%".format),
        ("crews", "Crews", [crews_text(crews) for crews in sweep.crews], str),
        ("method", "Method", sweep.methods, METHOD_TITLES.__getitem__),
        ("betweenness", "Threshold", sweep.thresholds, "{:g}".format),
    ):
        if len(values) > 1:
            width = 190 if name == "method" else 110
            case[name] = st.selectbox(label, values, format_func=shown, key=f"case-{name}", width=width)
    return case


def _of(table: pd.DataFrame, case: Case, *but: str) -> pd.DataFrame:
    for name, value in case.items():
        if name not in but:
            table = table[table[name] == value]
    return table


def _show_recovery(results: Results, case: Case, target: Target) -> None:
    runs, colours = _of(results.good, case)["run"].tolist(), layer_colours(results.city.layers)
    if not runs:
        st.info("No run with these choices has finished.")
        return
    st.markdown(plain(chance_sentence(_of(crew_table(results, target), case).iloc[-1], target)))
    left, right = st.columns([3, 2])
    with left:
        show_chart(charts.recovery_chart(_of(_recovery(results), case), colours, target), key="recovery")
        st.caption("Lines are medians. At each moment, 8 storms in 10 lie inside the band.")
    with right:
        days = days_until(results, runs, target.service)
        show_chart(charts.lateness_chart(days, colours, target), key="lateness")
        st.caption("The dotted lines are your target.")


def _show_crews(results: Results, case: Case, target: Target) -> None:
    rows, layers = _of(crew_table(results, target), case, "crews"), results.city.layers
    if rows.empty:
        st.info("No run with these choices has finished.")
        return
    rows = rows.sort_values("crews", key=lambda texts: texts.map(results.crew_totals), kind="stable")
    overall = crews_sentence(results, rows[rows["layer"] == EVERY_LAYER], target)
    st.markdown(plain(overall))
    for layer in layers:
        if (own := crews_sentence(results, rows[rows["layer"] == layer], target)) != overall:
            st.markdown(f"**{plain(layer_title(layer))} alone.** {plain(own)}")
    left, right = st.columns(2)
    with left:
        show_chart(charts.loss_chart(rows[rows["layer"] == EVERY_LAYER]), key="loss-by-crews", height=280)
        unit = " A loss of 1 is a whole layer out for one period." * (
            results.sweep.settings.objective == "share"
        )
        st.caption(f"Medians, with bars that span 8 storms in 10.{unit}")
    with right:
        show_chart(charts.on_time_chart(rows, layer_colours(layers), target), key="on-time", height=280)
        st.caption(f"The storms in which {target.service:g}% of service is back in time.")


def _show_price(results: Results, case: Case, target: Target) -> None:
    prices = _of(_prices(results), case, "method", "betweenness").dropna(subset="percent")
    if prices.empty:
        st.info(
            "This compares Coalitions with One decision maker, on storms that lose some service. "
            "Under What to run, add the method that is missing, and other thresholds to see a curve."
        )
        return
    for row in _of(prices, case, "method").to_dict("records"):
        st.markdown(plain(price_sentence(row)))
    show_chart(charts.price_chart(prices), key="price")
    st.caption(
        "Both plans of a pair face the same damage. Bars are 95% confidence intervals. A lower threshold "
        "makes more coalitions: add others under What to run. These are first plans, not the best possible, "
        "so a price can fall below zero."
    )


def _show_hardening(results: Results, case: Case, target: Target) -> None:
    table, sweep = _hardening(results), results.sweep
    st.markdown(plain(hardening_sentence(results, table)))
    if table.empty:
        return
    error = table["standard_error"] * table["percent_of_loss"] / table["share"]
    columns = {
        "Rank": table["rank"],
        "Place": table["place"],
        "Layer": table["layer"],
        "% of loss": table["percent_of_loss"].round(2),
        "± error": error.round(2),
        "Id": table["id"],
    }
    top = table.head(TOP).iloc[::-1]  # so that the first is drawn on top
    notes = [f"{row.rank}. {row.place}\n{row.percent_of_loss:.2g}% of the loss" for row in top.itertuples()]
    links = top[top["type"] == "link"]
    values, spots = top["percent_of_loss"].tolist(), top[["lon", "lat"]].to_numpy().tolist()
    points = Marks.shaded("places", spots, values, f"Top {len(top)}: % of the loss", notes, size=7)
    left, right = st.columns(2)
    with left:
        lines = Marks("links", links.index.tolist(), "Links to harden")
        show_map(results.city, [lines, points], key="hardening", height=420)
    with right:
        show_wrapped(pd.DataFrame(columns).head(MOST_ROWS))
        table_button("Download links to harden (CSV)", table, "hardening.csv")
    st.caption(
        "Each link's Shapley share of the service lost, with its standard error: more storms make the "
        "order surer. It covers every damage level, "
        f"with {plain(crews_words(crews_text(sweep.crews[0])))}."
    )


def _zipped(journal: Journal, results: Results, target: Target) -> bytes:
    """Return the folder that `mendmap sweep` would write."""
    kept = {name: (journal.folder / name).read_bytes() for name in (DESCRIPTION, OUTCOMES)}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (summary_files(results, target) | kept).items():
            archive.writestr(name, data)
    return packed.getvalue()
