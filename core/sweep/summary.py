"""A sweep's findings, as files and in sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..base.settings import Settings
from ..city.model import City
from ..city.schema import WATER
from ..damage.durations import DEFAULT_DURATIONS
from ..formats.spreadsheets import csv_bytes
from ..report.figures import counted
from .answers import EVERY_LAYER, Target, crew_table, fewest_crews, price_table, recovery_table
from .design import Sweep, crews_text, fixed_settings
from .hardening import hardening_geojson, hardening_table
from .journal import FINDINGS, RUNS, Journal
from .results import Results

TOP = 20


def write_summary(journal: Journal, results: Results, target: Target) -> None:
    journal.write(summary_files(results, target))


def summary_files(results: Results, target: Target) -> dict[str, bytes]:
    """Return the files by name. Each of the summary's says what it is for, since it may travel alone."""
    city, sweep = results.city, results.sweep
    hardening = hardening_table(results)
    goal = {f"target_{name}": value for name, value in vars(target).items()}
    tables = {
        "recovery.csv": recovery_table(results),
        "crews.csv": crew_table(results, target).assign(**goal),
        "price.csv": price_table(results),
        "hardening.csv": hardening,
    }
    about, source = inputs_sentence(city, sweep), sweep.hazard.name if sweep.hazard else "random"
    return {
        name: csv_bytes(table.assign(city=city.name, damage=source)) for name, table in tables.items()
    } | {
        RUNS: csv_bytes(results.runs),
        "hardening.geojson": hardening_geojson(results, hardening, about),
        FINDINGS: "\n".join([about, *findings(results, target), ""]).encode(),
    }


def inputs_sentence(city: City, sweep: Sweep) -> str:
    """Say which city, storms, crews, methods, repair times, priorities and settings a sweep's results are for."""
    settings, usual = fixed_settings(sweep.settings), fixed_settings(Settings(time_limit=0))
    levels = " or ".join(f"{level:g}%" for level in sweep.disruptions)
    storms = (
        f"damage drawn from {sweep.hazard.name}" if sweep.hazard else f"{levels} of links broken at random"
    )
    weighted = int(((city.nodes["weight"] != 1) & (city.nodes["demand"] > 0)).sum())
    parts = [
        f"{storms}, {counted(sweep.seeds, 'seed')} from {sweep.settings.seed}",
        " or ".join(crews_words(crews_text(crews)) for crews in sweep.crews),
        f"the {' or '.join(sweep.methods)} method",
        "the built-in repair times"
        if sweep.durations in ((), DEFAULT_DURATIONS)
        else "your own repair times",
        f"priorities at {counted(weighted, 'node')}" if weighted else "no priorities",
    ]
    if sweep.thresholds != (Settings().betweenness,):
        parts.append(f"threshold {' or '.join(f'{each:g}' for each in sweep.thresholds)}")
    parts += [
        _setting_words(key, value) for key, value in settings.items() if key != "seed" and value != usual[key]
    ]
    synthetic = f" Synthetic layers of {city.name}: {', '.join(city.synthetic)}." if city.synthetic else ""
    model = " Service is by the flow model" + ": pressure not checked" * (WATER in city.layers)
    if sweep.pressure:
        model = (
            " Water's recovery is the people at full pressure, by EPANET; service lost is by the flow model"
        )
    return f"These results are for {city.name}: {'; '.join(parts)}.{model}.{synthetic}"


def _setting_words(key: str, value: Any) -> str:
    if key == "roster":
        return f"a roster of {counted(len(value), 'crew')}"
    if isinstance(value, dict):
        value = [f"{layer} {weight:g}" for layer, weight in value.items()]
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, bool):
        value = "on" if value else "off"
    return (
        f"{key.replace('_', ' ')} {value:g}"
        if isinstance(value, float)
        else f"{key.replace('_', ' ')} {value}"
    )


def findings(results: Results, target: Target) -> list[str]:
    """Return sentences for each disruption level, at the first method and threshold; then on hardening."""
    sweep, lines = results.sweep, []
    crews, prices = crew_table(results, target), price_table(results)
    crews = crews[(crews["method"] == sweep.methods[0]) & (crews["betweenness"] == sweep.thresholds[0])]
    for level, rows in crews[crews["layer"] == EVERY_LAYER].groupby("disruption", dropna=False, sort=False):
        first = rows.iloc[0]
        lines.append(f"{sweep.hazard.name}:" if sweep.hazard else f"With {level:g}% of links broken:")
        lines += [f"  {chance_sentence(first, target)}", f"  {crews_sentence(results, rows, target)}"]
        paid = prices[(prices["crews"] == first["crews"]) & (prices["method"] == "coalition")]
        paid = paid if sweep.hazard else paid[paid["disruption"] == level]
        lines += [f"  {price_sentence(row)}" for row in paid.dropna(subset="percent").to_dict("records")]
    return [*lines, hardening_sentence(results, hardening_table(results))]


def crews_words(crews: str) -> str:
    if crews.isdigit():
        return f"{counted(int(crews), 'crew')} in each layer"
    return f"crews of {crews.replace('=', ' ').replace(',', ', ')}"


def chance_sentence(row: Mapping[str, Any], target: Target) -> str:
    """Say how long recovery takes, from a row of `crew_table`."""
    where = "in every layer" if row["layer"] == EVERY_LAYER else f"for {row['layer']}"
    return (
        f"With {crews_words(row['crews'])}, {target.service:g}% service {where} takes "
        f"{counted(row['days_median'], 'day')} in a typical storm. The chance that it takes longer than "
        f"{counted(target.days, 'day')} is {row['chance_late']:.0%} (95% interval "
        f"{row['chance_late_low']:.0%} to {row['chance_late_high']:.0%}, "
        f"from {counted(row['storms'], 'storm')})."
    )


def crews_sentence(results: Results, rows: pd.DataFrame, target: Target) -> str:
    """Say how few crews meet the target, from rows of `crew_table` that differ only in their crews."""
    if (fewest := fewest_crews(results, rows)) is None:
        return f"No crew count that was tried gives {target}."
    return f"Of the counts tried, the fewest that give {target}: {crews_words(fewest)}."


def price_sentence(row: Mapping[str, Any]) -> str:
    """Say what a method loses beyond `central`, from a row of `price_table`."""
    interval = f" (95% interval {row['percent_low']:+.1f}% to {row['percent_high']:+.1f}%)"
    change = f"{abs(row['percent']):.1f}% {'less' if row['percent'] < 0 else 'more'}"
    return (
        f"At threshold {row['betweenness']:g}, {row['method']} plans lose {change} service "
        f"than central ones{interval if row['storms'] > 1 else ''}."
    )


def hardening_sentence(results: Results, table: pd.DataFrame) -> str:
    if not results.shares.storms:
        return "No links are ranked yet."
    if table.empty:
        return "No service was lost, so no link stands out."
    top = table.head(TOP)
    unsure = len(top) - int((top["share"] > 2 * top["standard_error"]).sum())
    warning = f" For {unsure} of them the share is within two standard errors of zero: run more storms."
    return (
        f"The top {len(top)} of {len(results.city.links):,} links account for "
        f"{top['percent_of_loss'].sum():.0f}% of the service lost in "
        f"{counted(results.shares.storms, 'storm')}. "
        f"First is {top['place'].iat[0]} ({top['layer'].iat[0]} {top['id'].iat[0]}).{warning * bool(unsure)}"
    )
