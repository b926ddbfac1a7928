"""Mendmap's public API: the names in `__all__`. Every module beneath is internal, and may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .base.errors import InputError
    from .base.settings import Settings
    from .city.model import City
    from .damage.lists import read_damage
    from .damage.model import Repair
    from .planner import make_plan, random_damage
    from .readers.load import load_city
    from .saved.folder import write_plan
    from .saved.scenario import read_plan
    from .schedule.model.plan import Plan

__all__ = [
    "City",
    "InputError",
    "Plan",
    "Repair",
    "Settings",
    "load_city",
    "make_plan",
    "random_damage",
    "read_damage",
    "read_plan",
    "write_plan",
]
_HOMES = {
    "city.model": ("City",),
    "damage.lists": ("read_damage",),
    "damage.model": ("Repair",),
    "base.errors": ("InputError",),
    "planner": ("make_plan", "random_damage"),
    "readers.load": ("load_city",),
    "saved.folder": ("write_plan",),
    "saved.scenario": ("read_plan",),
    "schedule.model.plan": ("Plan",),
    "base.settings": ("Settings",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `mendmap --help` does not wait for the solver."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
