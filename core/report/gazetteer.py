"""Words for a place, from a city's named streets: the block, or the way from the nearest named crossing."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..base.arrays import Floats, ints
from ..city.model import EARTH_RADIUS_M, City, points_m
from ..city.schema import ROAD

NEAR_M = 500  # a named street further away than this is no help in finding a place
LANDMARK_M = 3_000  # nor is a crossing further away than this
SAME_PLACE_M = 20
FOOT_M, MILE_FT = 0.3048, 5280
# Names that stand in for a missing one.
NO_NAME = re.compile(
    r"(.* )?side street|(unnamed|unknown|no name)( (road|rd|street|st))?|none|n/a", re.IGNORECASE
)
NO_STOPPING = ("motorway", "ramp")
# Roughly, where road signs give feet and miles: the 48 states, Alaska, Hawaii and Puerto Rico.
UNITED_STATES = shapely.from_wkt(
    "MULTIPOLYGON (((-125 48.3, -123.2 48.3, -123.1 49, -95 49, -84.4 46.5, -82.4 43, -83.1 42.25, -82.5 41.7, "
    "-78.92 42.87, -79.1 43.4, -76.5 43.7, -74.8 45, -71.5 45, -69.2 47.4, -67.8 47, -66.9 44.7, -79.5 24.3, "
    "-97.2 25.85, -99.5 27.5, -101.4 29.8, -106.5 31.755, -111 31.33, -114.8 32.7, "
    "-117.2 32.53, -125 33, -125 48.3)), ((-170 52, -141 59, -141 72, -168 72, -170 52)), "
    "((-161 18, -154 18, -154 23, -161 23, -161 18)), "
    "((-67.4 17.6, -64.9 17.6, -64.9 18.6, -67.4 18.6, -67.4 17.6)))"
)


class Gazetteer:
    """A city's names, in lists that are quick to look up. It uses only names that the city has.

    Distances are in feet and miles for a city in the United States, as on its signs, and otherwise in metres.
    """

    def __init__(self, city: City) -> None:
        self.placed, self.tail, self.head, self.links_of = city.placed, city.tail, city.head, city.links_of
        self.where: Floats = city.nodes[["lon", "lat"]].to_numpy()
        self.in_feet = bool(shapely.contains_xy(UNITED_STATES, *np.median(self.where, axis=0)))
        self.node_ids: list[str] = city.nodes["id"].tolist()
        self.node_layers: list[str] = city.nodes["layer"].tolist()
        self.node_names: list[str] = city.nodes["name"].tolist()
        usable = {
            name: "" if NO_NAME.fullmatch(name.strip()) else name for name in city.links["name"].unique()
        }
        self.link_names: list[str] = [usable[name] for name in city.links["name"].tolist()]
        self.shared_names = set(city.links["name"][city.links["name"].duplicated()])
        self.above = {lower: upper for lower, upper in city.under.tolist() if self.link_names[upper]}
        pairs = np.r_[city.beside, city.beside[:, ::-1]]
        is_road = (city.nodes["layer"] == ROAD).to_numpy()[pairs]
        self.road_beside: dict[int, int] = dict(pairs[is_road[:, 1] & ~is_road[:, 0]].tolist())
        self.is_road = (city.links["layer"] == ROAD).to_numpy()
        self.streets = ints(link for link in np.flatnonzero(self.is_road).tolist() if self.link_names[link])
        self.middles = cKDTree(
            (city.points[city.tail[self.streets]] + city.points[city.head[self.streets]]) / 2
        )

        self.crossings: dict[str, list[tuple[int, str]]] = defaultdict(list)  # by street: node, other street
        landmarks = {node: name for node, name in enumerate(self.node_names) if name}
        stoppable = ~city.links["kind"].isin(NO_STOPPING).to_numpy()
        for node in np.union1d(city.tail[self.streets], city.head[self.streets]).tolist():
            names = self._meeting(node)
            for name in names:
                self.crossings[name] += [(node, other) for other in names if _crosses(other, name)][:1]
            if len(names) > 1 and stoppable[self.links_of[node]].all():
                landmarks.setdefault(node, " at ".join(names[:2]))
        self.landmarks, self.landmark_tree = list(landmarks.items()), cKDTree(city.points[list(landmarks)])

    def link_place(self, link: int, position: Floats) -> str:
        """Return the place of a link whose middle is at `position`. A pipe takes that of the street above it."""
        own = self.link_names[link]
        if link in self.above:
            street = self._block(self.above[link], position)
            return (
                f"{own}, under {street}" if own and self.link_names[self.above[link]] not in own else street
            )
        if own:
            if self.is_road[link]:
                return self._block(link, position)
            return self._along(own, position) if own in self.shared_names else own
        ends = f"{self.node_ids[self.tail[link]]} to {self.node_ids[self.head[link]]}"
        return self._from_landmark(position) or self._near_street(position) or self._located(ends, position)

    def node_place(self, node: int, otherwise: str = "") -> str:
        """Return a node's name or place. With neither, return `otherwise` and its position, or its layer:id."""
        if name := self.node_names[node]:
            return name
        streets, position = (
            self._meeting(self.road_beside.get(node, node)) or self._meeting(node),
            self.where[node],
        )
        if len(streets) > 1:
            return " at ".join(streets[:2])
        if streets:
            return self._along(streets[0], position)
        label = (
            self._located(otherwise, position)
            if otherwise
            else f"{self.node_layers[node]}:{self.node_ids[node]}"
        )
        return self._from_landmark(position) or self._near_street(position) or label

    def _meeting(self, node: int) -> list[str]:
        """Return the names of the links that meet at a node. A ramp may be named for two streets."""
        names = (part for link in self.links_of[node] for part in self.link_names[link].split(" at "))
        return list(dict.fromkeys(filter(None, names)))

    def _block(self, link: int, position: Floats) -> str:
        """Return a street's name and the part of it, since a street may be miles long."""
        own = self.link_names[link]
        if " at " in own:
            return own
        for end in (self.tail[link], self.head[link]):
            if others := [name for name in self._meeting(end) if _crosses(name, own)]:
                goes_on = sum(self.link_names[each] == own for each in self.links_of[end]) > 1
                if not (goes_on and self.placed):
                    return f"{own} at {others[0]}"
                east, north = self._offset_m(end, position)
                side = (
                    ("south", "north")[bool(north > 0)]
                    if abs(north) > abs(east)
                    else ("west", "east")[bool(east > 0)]
                )
                return f"{own}, {side} of {others[0]}"
        return self._along(own, position)

    def _along(self, street: str, position: Floats) -> str:
        """Return a street's name with the way from its nearest crossing, or else from any landmark."""
        if self.placed and (crossings := self.crossings.get(street)):
            metres = np.hypot(*self._offset_m([node for node, _ in crossings], position))
            node, other = crossings[int(metres.argmin())]
            if metres.min() < LANDMARK_M:
                way = self._way(node, position, least_share=0.15)
                return f"{street}, {way} of {other}" if way else f"{street} at {other}"
        if place := self._from_landmark(position):
            return f"{street}, {place[0].lower()}{place[1:]}"
        return self._located(street, position)

    def _from_landmark(self, position: Floats) -> str:
        """Return words such as `900 ft N, 450 ft E of Ash St at Beech St`, or nothing if none is near."""
        metres, at = self.landmark_tree.query(
            points_m(position[:1], position[1:])[0], distance_upper_bound=LANDMARK_M
        )
        if not (self.placed and np.isfinite(metres)):
            return ""
        node, name = self.landmarks[at]
        way = self._way(node, position)
        return f"{way} of {name}" if way else f"At {name}"

    def _near_street(self, position: Floats) -> str:
        metres, at = self.middles.query(points_m(position[:1], position[1:])[0], distance_upper_bound=NEAR_M)
        return (
            self._located(f"Near {self.link_names[self.streets[at]]}", position)
            if np.isfinite(metres)
            else ""
        )

    def _located(self, words: str, position: Floats) -> str:
        """Add the latitude and longitude, as a satnav takes them."""
        return f"{words} ({position[1]:.5f}, {position[0]:.5f})" if self.placed else words

    def _offset_m(self, nodes: int | Sequence[int], position: Floats) -> Floats:
        """Return how far east, and how far north, `position` is from each node."""
        degrees = (position - self.where[nodes] + 180) % 360 - 180
        return np.asarray(np.radians(degrees) * EARTH_RADIUS_M * [np.cos(np.radians(position[1])), 1]).T

    def _way(self, node: int, position: Floats, least_share: float = 0.05) -> str:
        """Return the way from a node, the longer leg first: `900 ft N, 450 ft E`. Empty if it is there.

        The other leg is left out if it is under `least_share` of that.
        """
        east, north = self._offset_m(node, position).tolist()
        legs = sorted([(abs(north), "SN"[north > 0]), (abs(east), "WE"[east > 0])], reverse=True)
        least = max(SAME_PLACE_M, legs[0][0] * least_share)
        return ", ".join(f"{self._distance(metres)} {side}" for metres, side in legs if metres > least)

    def _distance(self, metres: float) -> str:
        if not self.in_feet:
            return f"{round(metres, -1):,.0f} m"
        feet = metres / FOOT_M
        return f"{round(feet / 50) * 50:,} ft" if feet < MILE_FT else f"{feet / MILE_FT:.2f} mi"


def _crosses(name: str, street: str) -> bool:
    """Return whether `name` tells a place on `street`, as the street's own ramp does not."""
    return name not in (street, f"{street} ramp")
