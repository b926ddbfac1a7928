"""`mendmap plan`: from a damaged city to a plan folder."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from ..base.settings import Settings
from . import hazard, priorities, roster
from .damage import add_options, durations_from, listed_damage
from .inputs import input_files
from .interrupt import stopped_by_ctrl_c
from .options import add_settings, settings_from

if TYPE_CHECKING:
    from ..city.model import City
    from ..damage.model import Damage
    from ..schedule.model.plan import Plan


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "plan",
        help="make a repair schedule",
        description="Plan the repairs in a damage list, or of damage drawn at random or from a hazard. "
        "Ctrl-C stops the search and writes the best plan so far.",
    )
    parser.add_argument("city", metavar="CITY", help="tampa, a city folder, or a zip of one")
    parser.add_argument("--out", required=True, metavar="DIR", help="the plan's folder")
    add_options(parser, "a list of damage")
    parser.add_argument("--start", metavar="TIME", help="when the event ended, such as '2030-09-01 06:00'")
    parser.add_argument("--save-model", metavar="FILE", help="write the exact method's MILP, as .mps or .lp")
    roster.add_option(parser)
    add_settings(parser, skip=("event_hour",))
    hazard.add_options(parser)
    priorities.add_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..base.clock import parse_start
    from ..planner import make_plan, master_problem
    from ..readers.load import load_city
    from ..report.assess import outcome_of
    from ..report.people import headlines
    from ..saved.folder import PLAN_FOLDER, write_plan

    settings, start = settings_from(options), parse_start(options.start) if options.start else None
    inputs = input_files(options)
    PLAN_FOLDER.check(options.out, inputs)
    notes: list[str] = []
    city = priorities.with_priorities(load_city(options.city, notes=notes), options)
    settings = roster.with_roster(settings, city, options, start, notes)
    damage = _damage(city, settings, options, notes)
    for note in notes:
        print(note, file=sys.stderr)
    if options.save_model and settings.operational:
        raise InputError("--save-model is only for the study model: the operations model is no MILP.")
    if options.save_model:
        from ..saved.model_file import write_model

        write_model(master_problem(city, damage, settings), options.save_model, inputs)
    with stopped_by_ctrl_c() as stop:
        plan = make_plan(city, damage, settings, on_plan=_show if sys.stderr.isatty() else None, stop=stop)
    write_plan(plan, options.out, start, inputs=inputs)
    if city.synthetic:
        print(f"Synthetic layers of {city.name}: {', '.join(city.synthetic)}.")
    print(*headlines(plan, outcome_of(plan), start), *plan.notes, f"The plan is in {options.out}.", sep="\n")


def _damage(city: "City", settings: Settings, options: argparse.Namespace, notes: list[str]) -> "Damage":
    from ..planner import draw_damage

    footprint = hazard.hazard_from(options)
    if sum(source is not None for source in (options.damage, options.setting_disruption, footprint)) != 1:
        raise InputError("Say what is broken in one way: --damage FILE, --disruption PERCENT, or a hazard.")
    if options.damage is not None:
        return listed_damage(city, options, settings.period_hours, notes)
    return draw_damage(city, settings, footprint, durations_from(city, options, notes))


def _show(plan: "Plan") -> None:
    bound = "" if plan.lost_bound is None else f"; no plan loses less than {plan.lost_bound:.4f}"
    figure = f"service lost {plan.lost:.4f}{bound}"
    if plan.minimised:
        figure = f"harm {plan.minimised.value:.2f}, by the quick solver"
    print(f"{plan.seconds:6.1f} s  {figure}", file=sys.stderr)
