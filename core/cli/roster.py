"""`mendmap roster`, and the option that gives other commands a roster."""

import argparse
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from ..base.settings import SPECS, Settings
from .options import settings_from

if TYPE_CHECKING:
    from ..city.model import City


def add_parser(subcommands: Any) -> None:
    parser = subcommands.add_parser(
        "roster",
        help="write a roster to fill in, for --model operations",
        description="Write a made-up roster for a city, with day and night crews and their yards, as a CSV.",
    )
    parser.add_argument("city", metavar="CITY", help="tampa, a city folder, or a zip of one")
    parser.add_argument("--out", required=True, metavar="FILE", help="a new file")
    parser.add_argument("--crews", dest="setting_crews", metavar="6|water=6,road=4", help=SPECS["crews"].help)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from ..operations.roster_file import roster_template
    from ..planner import check_layers
    from ..readers.load import load_city

    city, settings, path = load_city(options.city), settings_from(options), Path(options.out)
    check_layers(city, settings)
    data = roster_template(city, settings=settings)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError as error:
        raise InputError(f"{path} is there already. Choose another name, or remove it.") from error
    print(
        f"A made-up roster is in {path}. Put in your own crews, and plan with --model operations --roster {path}."
    )


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--roster",
        metavar="FILE",
        help="operations: the crews, with shifts, skills and yards; see `mendmap roster`",
    )


def with_roster(
    settings: Settings, city: "City", options: argparse.Namespace, start: datetime | None, notes: list[str]
) -> Settings:
    """Return the settings with the roster that `--roster` names, and with shifts that go by `start`'s clock."""
    if options.roster:
        from ..operations.roster_file import read_roster

        if not settings.operational:
            raise InputError("--roster is only for the operations model. Add --model operations.")
        settings = replace(settings, roster=read_roster(city, options.roster, start=start, notes=notes))
    given = [getattr(options, name, None) for name in ("setting_crews", "crew_lists", "setting_shift")]
    if settings.operational and settings.roster:
        if any(given):
            raise InputError(
                "A roster gives the crews and their shifts. Change it, or drop --crews and --shift."
            )
        settings = replace(settings, crews={layer: settings.crews_of(layer) for layer in city.layers})
    return settings.starting(start) if start else settings
