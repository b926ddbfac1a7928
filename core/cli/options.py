"""A flag for each setting, made from `core.base.settings`."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from typing import Any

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
}


def add_settings(parser: argparse.ArgumentParser, skip: Collection[str] = ()) -> None:
    group, usual = parser.add_argument_group("settings"), Settings()
    for name, spec in SPECS.items():
        if name in skip or name in OPERATIONS_SETTINGS:
            continue
        default, words = getattr(usual, name), spec.help.replace("%", "%%")
        how: dict[str, Any] = {"metavar": FORMS.get(name, "N"), "help": f"{words} Default: {default}."}
        if isinstance(default, bool):
            how = {"action": argparse.BooleanOptionalAction, "help": words}
        elif isinstance(default, tuple):
            how |= {"action": "extend", "nargs": "+", "help": words}
        elif isinstance(default, dict):
            how["help"] = words
        elif spec.choices:
            how |= {"choices": spec.choices, "metavar": None}
        if name == "required_m":
            either = group.add_mutually_exclusive_group()
            either.add_argument(_flag(name), dest=f"setting_{name}", **how)
            either.add_argument("--required-psi", metavar="PSI", help="The same, in psi.")
        else:
            group.add_argument(_flag(name), dest=f"setting_{name}", **how)


def settings_from(options: argparse.Namespace, base: Settings | None = None) -> Settings:
    """Return `base`, changed by the flags that were given."""
    base, changes = base or Settings(), dict[str, Any]()
    for name, spec in SPECS.items():
        value = getattr(options, f"setting_{name}", None)
        if isinstance(value, str) and "=" in value:
            value = parse_pairs(value.split(","), _flag(name), "name a layer for each, as in water=6,road=4")
        elif isinstance(value, str) and not spec.choices:
            value = parse_number(value, _flag(name), unit="%" if name == "disruption" else "")
        if value is not None:
            changes[name] = value
    if (psi := getattr(options, "required_psi", None)) is not None:
        from ..epanet.network import PSI_M

        changes["required_m"] = parse_number(psi, "--required-psi") * PSI_M
    if isinstance(changes.get("crews"), dict) and not isinstance(base.crews, int):
        changes["crews"] = {**base.crews, **changes["crews"]}
    return replace(base, **changes)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
