"""One coalition around each key node, with its members in Shapley order."""

from collections import defaultdict
from dataclasses import dataclass

from ..base.settings import Settings
from ..city.flows import link_flows
from ..city.model import City
from .keys import key_nodes
from .shapley import shapley_values, strengths

DIGITS = 12  # values that differ only by rounding count as tied


@dataclass(frozen=True)
class Member:
    node: int
    colocated: bool  # joined by `beside`, not by a link
    flow: float  # on its links to the key
    strength: float
    shapley: float


@dataclass(frozen=True)
class Coalition:
    key: int  # the key node
    name: str  # the key node as layer:id
    members: tuple[Member, ...]  # in repair order


def form_coalitions(city: City, settings: Settings) -> tuple[Coalition, ...]:
    """Return the coalitions, in the order of their keys' ids."""
    ids, layers = city.nodes["id"].tolist(), city.nodes["layer"].tolist()
    keys = sorted(key_nodes(city, settings).tolist(), key=lambda node: (ids[node], layers[node]))
    place = {key: number for number, key in enumerate(keys)}
    flows = link_flows(city)

    direct: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for key in keys:
        for link in city.links_of[key]:
            other = int(city.tail[link] + city.head[link]) - key
            if other not in place:
                direct[other][key] += float(flows[link])
    beside: dict[int, list[int]] = defaultdict(list)
    for pair in city.beside.tolist():
        for key, other in (pair, pair[::-1]):
            if key in place and other not in place and other not in direct and layers[key] != layers[other]:
                beside[other].append(key)

    claimed: dict[int, dict[int, float | None]] = {key: {} for key in keys}
    for node, claims in direct.items():
        winner = min((-flow, place[key], key) for key, flow in claims.items())[-1]
        claimed[winner][node] = claims[winner]
    for node, rivals in beside.items():
        claimed[min(rivals, key=place.__getitem__)][node] = None
    return tuple(
        Coalition(key, f"{layers[key]}:{ids[key]}", _ordered(claimed[key], ids, settings.weighting))
        for key in keys
    )


def _ordered(flows: dict[int, float | None], ids: list[str], weighting: str) -> tuple[Member, ...]:
    """Return the members in Shapley order, given each one's flow to the key (None if co-located)."""
    strength = strengths(list(flows.values()), weighting)
    members = [
        Member(node, flow is None, flow or 0.0, strong, value)
        for (node, flow), strong, value in zip(flows.items(), strength, shapley_values(strength), strict=True)
    ]
    members.sort(key=lambda m: (-round(m.shapley, DIGITS), -m.strength, not m.colocated, ids[m.node]))
    return tuple(members)
