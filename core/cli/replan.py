"""`mendmap replan`: plan again, with news from the field."""

import argparse
import math
import re
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from . import roster
from .damage import add_options, listed_damage
from .inputs import input_files
from .interrupt import stopped_by_ctrl_c
from .options import add_settings, settings_from

if TYPE_CHECKING:
    from ..damage.model import Damage
    from ..field.marks import Mark
    from ..saved.scenario import Scenario
    from ..schedule.model.plan import Plan
    from ..schedule.model.situation import Key

MARK_FLAGS = {  # status: flag, value, help
    "done": ("--done", "REPAIR", "it is finished"),
    "under way": ("--under-way", "REPAIR", "it has begun, and is not finished"),
    "not started": ("--not-started", "REPAIR", "it has not begun, whatever the plan said"),
    "pinned": ("--pin", "REPAIR@WHEN", "it starts exactly then"),
    "postponed": ("--postpone", "REPAIR@WHEN", "it starts no sooner than then"),
}


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "replan",
        help="plan again, with news from the field",
        description="Plan again from now on. A repair that you do not mark is taken to have gone as planned. "
        "REPAIR is an id, layer:id or layer:type:id. WHEN is a period from the event (hours, for a plan of the "
        "operations model), or a time as the schedule writes it. Settings that you do not give stay as they were.",
    )
    parser.add_argument("plan", metavar="PLAN", help="a plan folder or a .mendmap file")
    parser.add_argument("--now", required=True, metavar="WHEN", help="nothing new starts before this")
    parser.add_argument("--out", required=True, metavar="DIR", help="the new plan's folder")
    add_options(parser, "a list of newly found damage")
    parser.add_argument(
        "--marks",
        metavar="FILE",
        help="a table of layer, id and status, such as the schedule with a status column",
    )
    for status, (flag, value, words) in MARK_FLAGS.items():
        parser.add_argument(flag, dest=status, action="append", default=[], metavar=value, help=words)
    roster.add_option(parser)
    add_settings(parser, skip=("period_hours", "disruption", "coalition_share", "event_hour"))
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..field.changes import change_sentences, change_table
    from ..field.replan import Update, replan
    from ..report.figures import gap_sentence
    from ..saved.folder import PLAN_FOLDER, write_plan
    from ..saved.scenario import read_scenario

    inputs = input_files(options)
    PLAN_FOLDER.check(options.out, inputs)
    scenario = read_scenario(options.plan)
    old, guesses = scenario.plan, list[str]()
    found = _found(options, old, guesses)
    update = Update(_period(options.now, "--now", scenario), new_damage=found)
    update = replace(update, marks=_marks(options, scenario, update.damage_after(old), guesses))
    crews = {layer: old.settings.crews_of(layer) for layer in old.city.layers}  # so that one can change alone
    settings = settings_from(options, replace(old.settings, crews=crews))
    settings = roster.with_roster(settings, old.city, options, scenario.start, guesses)
    for guess in guesses:
        print(guess, file=sys.stderr)
    with stopped_by_ctrl_c() as stop:
        plan = replan(old, update, settings, stop=stop)
    write_plan(plan, options.out, scenario.start, change_table(old, plan), inputs)
    print(*change_sentences(old, plan), *plan.notes, gap_sentence(plan), sep="\n")
    print(f"The plan is in {options.out}; changes.csv lists the changes.")


def _found(options: argparse.Namespace, old: "Plan", notes: list[str]) -> "Damage":
    if options.durations and not options.damage:
        raise InputError("--durations is only for new damage. Give --damage too, or leave it out.")
    return listed_damage(old.city, options, old.settings.period_hours, notes) if options.damage else ()


def _marks(
    options: argparse.Namespace, scenario: "Scenario", damage: "Damage", notes: list[str]
) -> "dict[Key, Mark]":
    """Return the marks of the file, overruled by those of the flags."""
    from ..field.lookup import Finder
    from ..field.marks import Mark
    from ..field.statuses import read_marks

    finder, marks = Finder(damage), dict["Key", Mark]()
    for status, (flag, value, _) in MARK_FLAGS.items():
        for text in getattr(options, status):
            name, start = text, None
            if "@" in value:
                name, at, when = text.rpartition("@")
                if not at:
                    raise InputError(f"{flag} {text} does not say when. Write it like {flag} {text}@6.")
                start = _period(when, flag, scenario)
            repair, mark = damage[finder.named(name)], Mark(status, start)
            if marks.setdefault(repair.key, mark) != mark:
                raise InputError(f"{repair} is marked in two ways. Keep one.")
    if options.marks:
        return read_marks(options.marks, scenario.plan, damage, event=scenario.start, notes=notes) | marks
    return marks


def _period(text: str, flag: str, scenario: "Scenario") -> float:
    """Return WHEN in periods. In the study model, a time is the first period that starts at or after it."""
    from ..base.clock import period_at, time_text

    settings = scenario.plan.settings
    if number := re.fullmatch(r"(\d{1,7}(?:\.\d+)?)\s*(h|hours?)?", text, re.ASCII):
        in_hours = settings.operational or number[2]
        period = (
            float(number[1]) / settings.period_hours if in_hours else int(text) if text.isdecimal() else -1
        )
    else:
        period = period_at(text, settings, scenario.start)
    if not period >= 0:
        unit, count = (
            ("a number of hours", 2 * settings.period_hours) if settings.operational else ("a period", 2)
        )
        example = time_text(2, settings, scenario.start)
        raise InputError(
            f"{flag}: {text!r} is not {unit} or a time after the event. Give {count:g}, or {example!r}."
        )
    return period if settings.operational else math.ceil(period)
