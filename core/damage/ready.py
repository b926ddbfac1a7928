"""Ready scenarios for workshops on the built-in Tampa. All are illustrations, not forecasts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import shapely

from ..base.settings import Settings
from ..readers.load import BUILT_IN
from .hazard import Hazard, Zone

SURGE_CHANCES = {
    "Shore": {"water": 45, "road": 55},
    "Near shore": {"water": 22, "road": 28},
    "Inland edge": {"water": 6, "road": 10},
}
TORNADO_PATH = ((-82.515, 27.925), (-82.485, 27.948), (-82.455, 27.972), (-82.430, 27.990))
TORNADO_ZONES = {"Path": (0.0025, {"water": 20, "road": 85}), "Fringe": (0.006, {"water": 4, "road": 25})}


@dataclass(frozen=True)
class Ready:
    """A ready scenario. With no hazard, its damage is random, by its settings."""

    title: str
    about: str
    settings: Settings
    hazard: Hazard | None

    @property
    def changes(self) -> dict[str, Any]:
        """Return the settings that are part of the scenario. The planner's others stay."""
        usual = Settings().as_dict()
        return {name: value for name, value in self.settings.as_dict().items() if value != usual[name]}


@cache
def tampa_surge() -> Hazard:
    """Return a storm surge up Tampa Bay and the lower Hillsborough River."""
    features = json.loads((BUILT_IN["tampa"] / "surge.geojson").read_bytes())["features"]
    shapes = {item["properties"]["name"]: shapely.geometry.shape(item["geometry"]) for item in features}
    return Hazard(
        "Coastal surge (illustration)",
        tuple(Zone(name, shapes[name], chance) for name, chance in SURGE_CHANCES.items()),
        "An illustration, not a forecast or an evacuation map: the zones are bands by distance from the bay "
        "and the lower river, and the chances are made up.",
    )


@cache
def ready_scenarios() -> Mapping[str, Ready]:
    """Return the scenarios, by the name that a link or a command uses."""
    path = shapely.LineString(TORNADO_PATH)
    tornado = Hazard(
        "Tornado (illustration)",
        tuple(Zone(name, path.buffer(degrees), chance) for name, (degrees, chance) in TORNADO_ZONES.items()),
        "An illustration: the path and the chances are made up.",
    )
    return {
        "surge": Ready(
            "Coastal surge",
            "An illustration. A surge floods the shores of South Tampa, the islands and downtown, and crews "
            "must open roads to reach their work. When does Tampa General get water and a road back?",
            Settings(access=True),
            tampa_surge(),
        ),
        "hurricane": Ready(
            "Citywide hurricane",
            "An illustration. Wind and uprooted trees break 15% of all mains and roads, and mutual aid "
            "brings each utility to ten crews. Which few repairs bring most people back?",
            Settings(disruption=15, crews=10),
            None,
        ),
        "tornado": Ready(
            "Tornado",
            "An illustration. A narrow path of heavy damage runs from South Tampa to East Tampa, and each "
            "utility has three crews. Where would one more crew help most?",
            Settings(crews=3),
            tornado,
        ),
    }
