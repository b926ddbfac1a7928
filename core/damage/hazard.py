"""Damage from a footprint: zones on the map, in each of which a link fails by chance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.names import meant
from ..base.settings import Settings
from ..city.model import EARTH_RADIUS_M, City
from ..city.shapes import link_lines, merged
from ..city.validate import nearest
from ..formats.fields import Fields, spelled
from .durations import DEFAULT_DURATIONS, DurationRule, repairs_of
from .model import Damage, check_damage

Chance = float | Mapping[str, float]  # percent: for every layer, or by layer with the others unharmed

DEFAULT_CHANCE = 30.0
MOST_ZONES = 50
LARGEST_RADIUS_KM = 1_000
UNNAMED = "Unnamed"


@dataclass(frozen=True)
class Zone:
    """A polygon in lon/lat, and the chance in percent that a link which touches it fails."""

    name: str
    shape: Any
    chance: Chance

    def __post_init__(self) -> None:
        for value in self.chance.values() if isinstance(self.chance, Mapping) else [self.chance]:
            if not isinstance(value, Real) or not 0 <= float(value) <= 100:
                raise InputError(f"The chance in {self.name!r} is {value}; give a percentage from 0 to 100.")

    def chance_of(self, layer: str) -> float:
        return float(self.chance.get(layer, 0) if isinstance(self.chance, Mapping) else self.chance)


@dataclass(frozen=True)
class Hazard:
    """A named set of zones. Where they overlap, the greatest chance holds."""

    name: str
    zones: tuple[Zone, ...]
    about: str = ""

    def with_chance(self, chance: Chance, zone: str | None = None) -> "Hazard":
        """Return a copy with this chance in the named zone, or in all."""
        names = [own.name for own in self.zones]
        found = None if zone is None else meant(zone, names)
        if zone is not None and found is None:
            hint = nearest(zone, names) or f" Its zones are {', '.join(map(repr, names))}."
            raise InputError(f"{self.name} has no zone {zone!r}.{hint}")
        zones = (replace(own, chance=chance) if found in (None, own.name) else own for own in self.zones)
        return replace(self, zones=tuple(zones))


def circle(lon: float, lat: float, radius_km: float, chance: Chance = DEFAULT_CHANCE) -> Hazard:
    """Return a hazard that covers everything within `radius_km` of a place."""
    if not (abs(lon) <= 180 and abs(lat) < 90):
        raise InputError(
            f"The circle's centre is {lon:g}, {lat:g}. Give longitude, then latitude, in degrees."
        )
    if not 0 < radius_km <= LARGEST_RADIUS_KM:
        raise InputError(
            f"The circle's radius is {radius_km:g} km; it must be above 0 and at most {LARGEST_RADIUS_KM:,}."
        )
    arc, centre = 1000 * radius_km / EARTH_RADIUS_M, math.radians(lat)
    bearing = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    north = np.arcsin(math.sin(centre) * math.cos(arc) + math.cos(centre) * math.sin(arc) * np.cos(bearing))
    east = np.arctan2(
        np.sin(bearing) * math.sin(arc) * math.cos(centre), math.cos(arc) - math.sin(centre) * np.sin(north)
    )
    shape = shapely.Polygon(np.column_stack([lon + np.degrees(east), np.degrees(north)]))
    return Hazard(f"Circle of {radius_km:g} km", (Zone("Circle", shape, chance),))


def footprint(
    features: pd.DataFrame,
    chance: Chance = DEFAULT_CHANCE,
    *,
    name: str = "Footprint",
    zone_column: str | None = None,
    zone_chances: Mapping[str, Chance] | None = None,
) -> Hazard:
    """Return a hazard from polygons: one zone, or one for each value in `zone_column`."""
    names = pd.Series(name, index=features.index)
    if zone_column is not None:
        fields = Fields(features)
        if spelled(zone_column) not in fields.headings:
            choices = ", ".join(zone_columns(features)) or "none"
            raise InputError(
                f"{name} has no column {zone_column!r}. Columns that could name zones: {choices}."
            )
        names = fields.texts(spelled(zone_column)).replace("", UNNAMED)
        if names.nunique() > MOST_ZONES:
            raise InputError(
                f"{name}: {zone_column} has {names.nunique():,} values, and the limit is {MOST_ZONES} zones. "
                "Choose a column of classes, not of ids or depths."
            )
    groups = features["geometry"].groupby(names)
    hazard = Hazard(name, tuple(Zone(zone, merged(shapes), chance) for zone, shapes in groups))
    for zone, own in (zone_chances or {}).items():
        hazard = hazard.with_chance(own, zone)
    return hazard


def zone_columns(features: pd.DataFrame) -> list[str]:
    """Return the columns whose values could name zones, the likeliest first."""
    fields = Fields(features)
    counts = {str(name): fields.texts(column).nunique() for column, name in fields.headings.items()}
    fit = [name for name, count in counts.items() if 1 < count <= MOST_ZONES]
    return sorted(fit, key=lambda name: ("zone" not in name.lower(), counts[name], name))


def link_chances(city: City, hazard: Hazard) -> Floats:
    """Return each link's chance of failure, in percent."""
    for zone in hazard.zones:
        for layer in zone.chance if isinstance(zone.chance, Mapping) else ():
            if layer not in city.layers:
                raise InputError(
                    f"There is a chance for {layer!r}, but the layers are {', '.join(city.layers)}."
                )
    if not city.placed:
        raise InputError(
            f"{city.name} is not placed on the map. Build it with its coordinate system to use a hazard."
        )
    chances, touched, lines = np.zeros(len(city.links)), False, shapely.STRtree(link_lines(city))
    for zone in hazard.zones:
        links = lines.query(zone.shape, "intersects")
        by_layer = np.array([zone.chance_of(layer) for layer in city.layers])
        chances[links] = np.maximum(chances[links], by_layer[city.link_layer[links]])
        touched |= len(links) > 0
    if not touched:
        lon, lat = city.nodes[["lon", "lat"]].median()
        raise InputError(
            f"{hazard.name} touches no link of {city.name}, which lies around longitude {lon:.3f}, "
            f"latitude {lat:.3f}. Check its coordinates."
        )
    return chances


def hazard_damage(
    city: City, hazard: Hazard, settings: Settings, durations: Sequence[DurationRule] = DEFAULT_DURATIONS
) -> Damage:
    """Return the repairs of the links that fail with `settings.seed`. A higher chance only adds to them."""
    # The bit generator's stream, unlike numpy's distributions, is the same in every version.
    draws = (np.random.PCG64(settings.seed).random_raw(len(city.links)) >> 11) / 2**53
    broken = np.flatnonzero(100 * draws < link_chances(city, hazard))
    damage = repairs_of(city, broken.tolist(), period_hours=settings.period_hours, durations=durations)
    check_damage(city, damage)
    return damage
