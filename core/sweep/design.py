"""What a sweep runs: every combination of its storms and its ways of planning."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from ..base.errors import InputError
from ..base.settings import Settings
from ..city.folder import TABLES, city_files
from ..city.model import City
from ..damage.durations import DEFAULT_DURATIONS, DurationRule
from ..damage.hazard import Hazard
from ..saved.records import DURATION_RULE, SETTINGS, settings_json

MOST_RUNS = 1_000_000
Crews = int | Mapping[str, int]
# Each list of a sweep, and the setting that it varies.
AXES = {"disruptions": "disruption", "crews": "crews", "thresholds": "betweenness", "methods": "method"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """A list left empty holds the one value in `settings`. Seeds count up from `settings.seed`.

    A storm is a seed and a disruption level, or a seed and the `hazard`. Its damage is the same for every
    crew count, threshold and method. The first of each is the reference, for which the damage is drawn.
    """

    settings: Settings = field(default_factory=lambda: Settings(time_limit=0))
    seeds: int = 100
    disruptions: tuple[float, ...] = ()
    crews: tuple[Crews, ...] = ()
    thresholds: tuple[float, ...] = ()
    methods: tuple[str, ...] = ()
    hazard: Hazard | None = None
    durations: tuple[DurationRule, ...] = DEFAULT_DURATIONS
    pressure: bool = False  # whether the water's recovery is by EPANET, and not by the flow model

    def __post_init__(self) -> None:
        if self.hazard and self.disruptions:
            raise InputError(
                "A hazard sets the damage by itself. Give disruption levels or a hazard, not both."
            )
        for axis, name in AXES.items():
            given = getattr(self, axis) or [getattr(self.settings, name)]
            checked = [getattr(replace(self.settings, **{name: value}), name) for value in given]
            object.__setattr__(self, axis, tuple(v for at, v in enumerate(checked) if v not in checked[:at]))
        if self.settings.operational and self.settings.roster and len(self.crews) > 1:
            raise InputError(
                "A roster gives the crews. Sweep with one roster, or with several numbers of crews."
            )
        if self.seeds < 1:
            raise InputError(f"seeds is {self.seeds}; it must be 1 or more.")
        if (runs := self.__len__()) > MOST_RUNS:  # len() fails on a huge number
            raise InputError(f"That is {runs:,} runs; the limit is {MOST_RUNS:,}. Use fewer seeds.")
        replace(self.settings, seed=self.settings.seed + self.seeds - 1)  # the last seed must be one, too

    def __len__(self) -> int:
        return self.seeds * math.prod(len(getattr(self, axis)) for axis in AXES)

    def settings_of(self, number: int) -> Settings:
        """Return a run's settings. Runs go seed by seed, so an unfinished sweep covers every case about equally."""
        rest, chosen = number, {}
        for axis, name in reversed(AXES.items()):
            rest, place = divmod(rest, len(getattr(self, axis)))
            chosen[name] = getattr(self, axis)[place]
        return replace(self.settings, seed=self.settings.seed + rest, **chosen)

    def is_reference(self, number: int) -> bool:
        """Return whether this is the one run of its storm whose loss is shared among the damaged links."""
        return number % (len(self.crews) * len(self.thresholds) * len(self.methods)) == 0

    def describe(self, city: City) -> dict[str, Any]:
        """Return all that the results depend on, as JSON. Sweeps with equal descriptions are the same."""
        files = city_files(city)
        zones = [
            [shapely.to_wkb(zone.shape, hex=True), [float(zone.chance_of(layer)) for layer in city.layers]]
            for zone in (self.hazard.zones if self.hazard else ())
        ]
        description = {
            "city": _digest(b"".join(files.get(f"{name}.csv", b"") for name in TABLES)),
            "hazard": _digest(json.dumps(zones).encode()) if self.hazard else None,
            "seeds": self.seeds,
            "disruptions": () if self.hazard else self.disruptions,
            "crews": self.crews,
            "thresholds": self.thresholds,
            "methods": self.methods,
            **fixed_settings(self.settings, brief=True),
            "durations": list(map(DURATION_RULE.to_row, self.durations)),
        }
        if self.settings.objective == "demand" and (city.nodes["weight"] != 1).any():
            description["weighted_demand"] = True  # earlier versions ignored the weights
        if self.pressure:
            description["pressure"] = f"checked in model {_digest(city.epanet.encode())[:12]}"
        return dict(json.loads(json.dumps(description)))


def fixed_settings(settings: Settings, *, brief: bool = False) -> dict[str, Any]:
    """Return the settings that no sweep varies, as JSON holds them."""
    saved = json.loads(json.dumps(settings_json(settings, brief=brief)))
    return {key: saved[key] for key in saved if SETTINGS.fields[key] not in AXES.values()}


def crews_text(crews: Crews) -> str:
    """Format crews as the command line takes them: `6`, or `water=6,road=4`."""
    return str(crews) if isinstance(crews, int) else ",".join(f"{k}={count}" for k, count in crews.items())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
