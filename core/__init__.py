"""Mendmap's public API: the names in `__all__`. Every module beneath is internal, and may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .city.model import City
    from .damage.lists import read_damage
    from .damage.model import Repair
    from .errors import InputError
    from .planner import make_plan, random_damage
    from .readers.load import load_city
    from .report.folder import write_plan
    from .report.scenario import read_plan
    from .schedule.plan import Plan
    from .settings import Settings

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
    "errors": ("InputError",),
    "planner": ("make_plan", "random_damage"),
    "readers.load": ("load_city",),
    "report.folder": ("write_plan",),
    "report.scenario": ("read_plan",),
    "schedule.plan": ("Plan",),
    "settings": ("Settings",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `mendmap --help` does not wait for the solver."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
