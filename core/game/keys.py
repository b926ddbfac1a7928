"""The key nodes, around which coalitions form."""

from difflib import get_close_matches

import numpy as np

from ..base.arrays import Ints
from ..base.errors import InputError
from ..base.settings import Settings
from ..city.betweenness import node_betweenness
from ..city.model import City
from ..city.schema import PLANT, ROAD, WATER


def key_nodes(city: City, settings: Settings) -> Ints:
    """Return busy road junctions, the water layer's plant and valves, and the sources of any other layer."""
    layer = city.nodes["layer"].to_numpy()
    road, water = layer == ROAD, layer == WATER
    machine = city.links["kind"].isin(PLANT).to_numpy()
    pipe = ~machine & (city.tail != city.head)
    pipes = np.bincount(np.r_[city.tail[pipe], city.head[pipe]], minlength=len(layer))

    key = ~road & (
        city.nodes["kind"].isin(PLANT).to_numpy() | (~water & (city.nodes["supply"] > 0).to_numpy())
    )
    key |= water & (pipes >= settings.valve_degree)
    key[city.head[machine & ~road[city.head]]] = True
    key |= road & (node_betweenness(city) > settings.betweenness)
    key[[_named(city, name) for name in settings.add_keys]] = True
    key[[_named(city, name) for name in settings.remove_keys]] = False
    return np.flatnonzero(key)


def _named(city: City, name: str) -> int:
    layer, _, node = name.partition(":")
    if (layer, node) in city.node_at:
        return city.node_at[layer, node]
    near = get_close_matches(name, [":".join(key) for key in city.node_at])
    hint = f"Did you mean {', '.join(near)}?" if near else "Write it as layer:id."
    raise InputError(f"The key node {name!r} is not in {city.name}. {hint}")
