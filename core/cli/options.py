"""A flag for each setting, made from `core.base.settings`."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..base.errors import InputError
from ..base.pairs import parse_number, parse_pairs
from ..base.settings import OPERATIONS_SETTINGS, SPECS, Settings

FORMS = {
    "crews": "6|water=6,road=4",
    "layer_weights": "water=2,road=1",
    "add_keys": "LAYER:ID",
    "remove_keys": "LAYER:ID",
    "disruption": "PERCENT",
    "time_limit": "SECONDS",
    "boil_hours": "HOURS",
    "required_m": "METRES",
    "shift": "06:00-18:00",
    "horizon_hours": "HOURS",
    "event_hour": "HOUR",
    "critical": "LAYER:ID",
    "fire": "LAYER:ID",
}


def add_settings(parser: argparse.ArgumentParser, skip: Collection[str] = ()) -> None:
    group, usual = parser.add_argument_group("settings"), Settings()
    operations = parser.add_argument_group("the operations model")
    for name, spec in SPECS.items():
        if name in skip:
            continue
        default, words = getattr(usual, name), spec.help.replace("%", "%%")
        how: dict[str, Any] = {"metavar": FORMS.get(name, "N"), "help": f"{words} Default: {default}."}
        if isinstance(default, bool):
            how = {"action": argparse.BooleanOptionalAction, "help": words}
        elif isinstance(default, tuple):
            how |= {"action": "extend", "nargs": "+", "help": words}
        elif isinstance(default, dict) or default == "":
            how["help"] = words
        elif spec.choices:
            how |= {"choices": spec.choices, "metavar": None}
        if name == "required_m":
            either = group.add_mutually_exclusive_group()
            either.add_argument(_flag(name), dest=f"setting_{name}", **how)
            either.add_argument("--required-psi", metavar="PSI", help="The same, in psi.")
        else:
            (operations if name in OPERATIONS_SETTINGS else group).add_argument(
                _flag(name), dest=f"setting_{name}", **how
            )


def settings_from(options: argparse.Namespace, base: Settings | None = None) -> Settings:
    """Return `base`, changed by the flags that were given."""
    base, changes = base or Settings(), dict[str, Any]()
    for name in SPECS:
        value = getattr(options, f"setting_{name}", None)
        is_text = not isinstance(value, str) or isinstance(getattr(base, name), str)
        if not is_text and "=" in str(value):
            value = parse_pairs(
                str(value).split(","), _flag(name), "name a layer for each, as in water=6,road=4"
            )
        elif not is_text:
            value = parse_number(str(value), _flag(name), unit="%" if name == "disruption" else "")
        if value is not None:
            changes[name] = value
    if (psi := getattr(options, "required_psi", None)) is not None:
        from ..epanet.network import PSI_M

        changes["required_m"] = parse_number(psi, "--required-psi") * PSI_M
    if isinstance(changes.get("crews"), dict) and not isinstance(base.crews, int):
        changes["crews"] = {**base.crews, **changes["crews"]}
    if "horizon" in changes and changes.setdefault("horizon_hours", 0):
        raise InputError("Give --horizon or --horizon-hours, not both.")
    unused = [
        name for name in OPERATIONS_SETTINGS[1:] if getattr(options, f"setting_{name}", None) is not None
    ]
    if unused and changes.get("model", base.model) != "operations":
        raise InputError(f"{_flag(unused[0])} is only for the operations model. Add --model operations.")
    return replace(base, **changes)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
