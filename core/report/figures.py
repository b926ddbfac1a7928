"""Numbers as words, and the figures of a plan that are not about people."""

import math

import numpy as np

from ..base.arrays import Floats
from ..schedule.model.plan import Plan

TOLERANCE = 1e-6


def periods_until_kept(values: Floats, levels: Floats | float) -> Floats:
    """Return, for each column of [period, column] values, the period from which it stays at its level."""
    short = values < levels - TOLERANCE
    return np.where(short.any(axis=0), len(values) - short[::-1].argmax(axis=0), 0).astype(float)


def days_of_work(plan: Plan) -> float:
    """Return the days until the last repair ends."""
    return float(plan.finish_hours.max(initial=0)) / 24


def now_hour(plan: Plan) -> float:
    """Return the hour from which the plan was last made: 0 unless it is a replan."""
    return float(getattr(plan.situation, "now_hour", plan.situation.now * plan.settings.period_hours))


def proof_words(plan: Plan) -> str:
    """Say in a few words how near the best this plan is proven to be. `gap_sentence` has the detail."""
    if not plan.damage:
        return "Nothing is damaged."
    if plan.status == "optimal":
        return "Proven best."
    return (
        "Not proven best." if plan.gap is None else f"Service is within {percent_up(plan.gap)} of the best."
    )


def gap_sentence(plan: Plan) -> str:
    """Say how near the best this plan is proven to be. Gaps are rounded up, so that it stays true."""
    if not plan.damage:
        return "Nothing is damaged, so there is nothing to repair."
    best = "the best possible plan"
    if plan.settings.keeps_ranks:
        best += " that keeps the coalitions' ranks"
    if plan.status == "optimal":
        return f"This is proven to be {best}."
    if plan.gap is None or plan.loss_gap is None:
        return f"How near this is to {best} has not been proven."
    return (
        f"This plan's service is at most {percent_up(plan.gap)} from {best}; "
        f"at most {percent_up(plan.loss_gap)} of its loss could be avoided."
    )


def percent_up(share: float) -> str:
    """Format a share as a percentage, rounded up."""
    digits = 2 if share < 0.001 else 1 if share < 0.1 else 0
    return f"{max(math.ceil(round(share * 10 ** (2 + digits), 9)), 1) / 10**digits:.{digits}f}%"


def counted(number: float, noun: str) -> str:
    """Format a number with its noun: `1 day`, `2.5 days`, `1,200 repairs`."""
    text = f"{number:,.2f}".rstrip("0").rstrip(".")
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"


def listed(parts: list[str]) -> str:
    """Join words as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def span(hours: float) -> str:
    """Format a length of time: `7 hours`, `1.5 days`, `12.3 days`."""
    return counted(hours, "hour") if hours < 48 and hours % 12 else counted(round(hours / 24, 1), "day")


def some(names: list[str], most: int = 5) -> str:
    """List the first few names: `a, b, c and 4 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
