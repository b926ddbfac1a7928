"""The crews that a plan is made for."""

from dataclasses import replace

import numpy as np
from scipy.cluster.vq import vq

from ..base.arrays import Floats
from ..base.crew import Crew, Roster
from ..base.settings import Settings
from ..city.model import City
from ..damage.model import Damage

DAY_SHIFT, NIGHT_SHIFT = "06:00-18:00", "18:00-06:00"
NIGHT_ONE_IN = 3  # crews
CREWS_A_YARD = 3


def roster_of(city: City, settings: Settings) -> Roster:
    """Return the settings' roster or, if they have none, `crews` crews on the one `shift`."""
    return settings.roster or tuple(
        Crew(f"{layer}-{number + 1}", layer, shift=settings.shift)
        for layer in city.layers
        for number in range(settings.crews_of(layer))
    )


def default_roster(city: City, damage: Damage = (), settings: Settings | None = None) -> Roster:
    """Return a made-up roster to start from, with as many crews as the settings give each layer.

    One crew in three works nights, yards are spread over the city, and every skill that the damage asks for
    is held by enough day crews.
    """
    settings, crews = settings or Settings(), list[Crew]()
    for layer, name in enumerate(city.layers):
        own = [repair.details for repair in damage if repair.layer == name]
        skills = tuple(sorted({details.skill for details in own} - {""}))
        together = max((details.crews_needed for details in own), default=0)
        count = max(settings.crews_of(name), together)
        days = max(count - count // NIGHT_ONE_IN, together)
        nodes = np.flatnonzero(city.node_layer == layer)
        yards = nodes[_spread(city.points[nodes], -(-count // CREWS_A_YARD))] if city.placed else nodes[:0]
        for number in range(count):
            skilled = number < max(together, days // 2) or number == days
            crew = Crew(
                f"{name}-{number + 1}", name, skills * skilled, DAY_SHIFT if number < days else NIGHT_SHIFT
            )
            if len(yards):
                lon, lat = city.nodes[["lon", "lat"]].iloc[yards[number % len(yards)]].round(5)
                crew = replace(crew, lon=lon, lat=lat)
            crews.append(crew)
    return tuple(crews)


def _spread(points: Floats, count: int) -> list[int]:
    """Return the points nearest to the middles of `count` equal slices, along the longest side."""
    if not count:
        return []
    order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    slices = np.array_split(order, min(count, len(points)))
    return list(vq(np.array([points[part].mean(axis=0) for part in slices]), points)[0])
