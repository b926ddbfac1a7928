"""A flag for each setting, made from `core.settings`."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..base.errors import InputError
from ..base.settings import SPECS, Settings

FORMS = {
    "crews": "6|water=6,road=4",
    "layer_weights": "water=2,road=1",
    "add_keys": "LAYER:ID",
    "remove_keys": "LAYER:ID",
    "disruption": "PERCENT",
    "time_limit": "SECONDS",
}


def add_settings(parser: argparse.ArgumentParser, skip: Collection[str] = ()) -> None:
    group, usual = parser.add_argument_group("settings"), Settings()
    for name, spec in SPECS.items():
        if name in skip:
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
        group.add_argument(_flag(name), dest=f"setting_{name}", **how)


def settings_from(options: argparse.Namespace, base: Settings | None = None) -> Settings:
    """`base`, changed by the flags that were given."""
    base, changes = base or Settings(), {}
    for name, spec in SPECS.items():
        value = getattr(options, f"setting_{name}", None)
        if isinstance(value, str) and not spec.choices:
            value = _by_layer(value, name) if "=" in value else _number(value, name)
        if value is not None:
            changes[name] = value
    if isinstance(changes.get("crews"), dict) and not isinstance(base.crews, int):
        changes["crews"] = {**base.crews, **changes["crews"]}
    return replace(base, **changes)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _by_layer(text: str, name: str) -> dict[str, float]:
    pairs = [part.rpartition("=") for part in text.split(",")]
    if not all(layer.strip() for layer, _, _ in pairs):
        raise InputError(f"{_flag(name)} is {text!r}; name a layer for each number, as in water=6,road=4.")
    return {layer.strip(): _number(number, name) for layer, _, number in pairs}


def _number(text: str, name: str) -> float:
    try:
        number = float(text.strip().removesuffix("%") if name == "disruption" else text)
    except ValueError:
        raise InputError(f"{_flag(name)} has {text!r}, which is not a number.") from None
    return int(number) if number.is_integer() else number
