"""Finding the links or the node that a row of a damage list means."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..base.errors import InputError
from ..base.names import loosely
from ..city.metres import TangentPlane
from ..city.model import City
from ..city.schema import ROAD, WATER
from ..city.shapes import link_lines
from ..city.validate import nearest
from ..formats.headings import spelled
from .coverage import Coverage
from .model import Repair
from .streets import Spot, Streets

TYPES = {
    **dict.fromkeys(["", "link", "edge", "line", "pipe", "main", "road", "street", "bridge"], "link"),
    **dict.fromkeys(["node", "junction", "intersection", "tank", "reservoir"], "node"),
}
LAYER_WORDS = {
    WATER: re.compile(
        "(potable|drinking)?water(main|pipe|line)?(break|leak)?s?|w?(main|pipe)(break|leak)?s?"
    ),
    ROAD: re.compile("(road|roadway|street|highway|bridge)(closure|segment|centerline)?s?|transport(ation)?"),
}
PART = re.compile(r"(.+)_\d+")  # a line that was cut into links has the ids id_1, id_2

RESPELLED = "ids that differ from the city's in case or zeros"
SPLIT = "ids of lines that the city has in several links, each of which is repaired"
COVERING = "lines, areas and stretches of street that cover several links, each of which is repaired"
ONLY_NAMED = "areas that cover other links too, of which only the one that they name is repaired"
UNKNOWN_ID = "ids that are not the city's, so that the place decided"
FAR_ID = "ids of assets that lie elsewhere, so that the place decided"
BY_ADDRESS = "reports placed by their street"
BY_HEADINGS = "reports near several layers, which were put on the one that the headings suggest"


class Report(NamedTuple):
    """What a row says of where its damage is."""

    layer: str = ""
    type: str = "link"
    id: str = ""
    place: Any = None  # a shape in lon/lat
    addresses: tuple[str, ...] = ()  # the likeliest to be right first


class Match(NamedTuple):
    rows: list[int]  # of the city's links or nodes
    moved_m: float | None = None  # from the report's place, if that decided
    remarks: tuple[tuple[str, str], ...] = ()  # what was assumed, and an example
    doubt: str = ""

    def remarking(self, what: str, example: str) -> "Match":
        return self._replace(remarks=(*self.remarks, (what, example)))


class Assets:
    """A city's links and nodes: by id, by nearness to a shape, or by street."""

    def __init__(self, city: City, within_m: float) -> None:
        self.city, self.within_m = city, within_m
        self.likely_layer = ""  # for a place that is near several
        self.known = {"link": city.link_at, "node": city.node_at}
        self.keys = {kind: {row: key for key, row in known.items()} for kind, known in self.known.items()}
        self._coverages: dict[tuple[str, str], Coverage | None] = {}

    def find(self, report: Report, *, mapped: bool = False, hints: bool = False) -> Match:
        """Return what a report means. In a GIS file (`mapped`), the place overrules an id that is far from it."""
        layers, kind, name = self.layers(report.layer), report.type, report.id
        found = self.named(report)
        if report.place is not None and not (found and _is_nowhere(report.place)):
            shape = self._in_metres(report.place)
            distances = [self._distance(kind, rows, shape) for rows in found]
            near = [rows for rows, away in zip(found, distances, strict=True) if away <= self.within_m + 1]
            if found and not near and not mapped:
                raise InputError(
                    f"{kind} {name!r} is {distances[0]:,.0f} m from the row's lon and lat. Mend one of them or, if "
                    "the ids are your own report numbers, read no id (--column id=)."
                )
            if not near:
                match = self._placed(shape, layers, kind, report.place)
                return match.remarking(FAR_ID if found else UNKNOWN_ID, repr(name)) if name else match
            if len(found := near) == 1:
                match = self._narrowed(near[0], kind, shape)
                if match.rows != near[0] or match.remarks:
                    return match
        elif report.addresses and not found:
            try:
                match = self._addressed(report.addresses, layers, kind)
                return match._replace(doubt=f"{name!r} is not an id of the city") if name else match
            except InputError:
                if not name:
                    raise
        if len(found) != 1:
            raise InputError(self._why_not(found, layers, kind, name, hints))
        match, own = Match(found[0]), self.keys[kind][found[0][0]][1]
        if len(match.rows) > 1:
            return match.remarking(SPLIT, f"{name!r}, in {len(match.rows)}")
        return match if own == name else match.remarking(RESPELLED, f"{name!r} as {own!r}")

    def named(self, report: Report) -> list[list[int]]:
        """Return the assets that a report's id could mean. Each is one row, or all the links of a line."""
        if not report.id:
            return []
        layers = (own,) if (own := self.layer_named(report.layer)) else self.city.layers
        known, kind, name = self.known[report.type], report.type, report.id
        if exact := [[known[layer, name]] for layer in layers if (layer, name) in known]:
            return exact
        keys = [(kind, layer, loosely(name)) for layer in layers]
        whole, parts = self._loose
        return [[row] for key in keys for row in whole.get(key, ())] or [
            parts[key] for key in keys if len(parts.get(key, ())) > 1
        ]

    def bears_out(self, report: Report, strictly: bool) -> bool | None:
        """Return whether a report's place is by the asset that its id names, or None if it has no usable place.

        If `strictly`, no other asset of that layer may be nearer.
        """
        found, kind = self.named(report), report.type
        try:
            if report.place is not None and not _is_nowhere(report.place):
                shape = self._in_metres(report.place)
                for rows in found:
                    coverage = self._coverage(self.keys[kind][rows[0]][0], kind)
                    least = coverage.nearest(shape)[1] if strictly and coverage else self.within_m
                    if self._distance(kind, rows, shape) <= min(least, self.within_m) + 1:
                        return True
                return False
            for rows in found if report.addresses else ():
                if set(rows) & set(
                    self._addressed(report.addresses, self.keys[kind][rows[0]][:1], kind).rows
                ):
                    return True
            return False if found and report.addresses else None
        except InputError:
            return None

    def repair(self, kind: str, row: int) -> Repair:
        """Return an asset's repair, with a duration of one period until its hours are known."""
        layer, name = self.keys[kind][row]
        return Repair(layer, kind, name, 1)

    def layer_named(self, written: str) -> str:
        """Return the layer that a word such as `Roads` or `Water main` means, or ""."""
        if not written or written in self.city.layers:
            return written
        for spelling in (written.casefold(), written.casefold().removesuffix("s")):
            if found := [layer for layer in self.city.layers if layer.casefold() == spelling]:
                return found[0]
        usual = (layer for layer, words in LAYER_WORDS.items() if words.fullmatch(spelled(written)))
        return next((layer for layer in usual if layer in self.city.layers), "")

    def layers(self, written: str) -> tuple[str, ...]:
        if written and not self.layer_named(written):
            raise InputError(
                f"{self.city.name} has no layer {written!r}. Write {' or '.join(self.city.layers)}."
            )
        return (self.layer_named(written),) if written else self.city.layers

    @cached_property
    def _loose(self) -> tuple[dict[tuple[str, str, str], list[int]], dict[tuple[str, str, str], list[int]]]:
        """Return the rows by loosely spelled id, and the links by the id of the line that they were cut from."""
        whole, parts = defaultdict(list), defaultdict(list)
        for kind, known in self.known.items():
            for (layer, name), row in known.items():
                whole[kind, layer, loosely(name)].append(row)
                if kind == "link" and (part := PART.fullmatch(name)):
                    parts[kind, layer, loosely(part[1])].append(row)
        return whole, parts

    def _why_not(
        self, found: list[list[int]], layers: tuple[str, ...], kind: str, name: str, hints: bool
    ) -> str:
        if not name:
            return "it has no id, and no lon and lat. Fill them in, or remove the row."
        if found:
            choices = " or ".join(" ".join(self.keys[kind][rows[0]]) for rows in found)
            return f"{name!r} could be {choices}. Give its layer and its id in full."
        what, other = f"{' or '.join(layers)} {kind}", "node" if kind == "link" else "link"
        if any(self.named(Report(layer, other, name)) for layer in layers):
            return f"{name!r} is a {other}, not a {kind}. Write {other} in a column 'type'."
        if elsewhere := [layer for layer in self.city.layers if (layer, name) in self.known[kind]]:
            return f"{name!r} is not a {what}, but is in the layer {elsewhere[0]}. Mend the layer or the id."
        hint = nearest(name, (own for layer, own in self.known[kind] if layer in layers)) if hints else ""
        return f"{name!r} is not a {what} of {self.city.name}.{hint or ' Use an id from the city.'}"

    def _narrowed(self, rows: list[int], kind: str, shape: Any) -> Match:
        """Return what a shape picks of the asset that it names: a point its nearest link, a line all it covers."""
        if shapely.get_dimensions(shape) == 0:
            own = Coverage(np.array(rows), self._shapes[kind][rows])
            return Match(list(dict.fromkeys(own.nearest(point)[0] for point in shapely.get_parts(shape))))
        coverage = self._coverage(self.keys[kind][rows[0]][0], kind)
        if kind == "node" or not coverage:
            return Match(rows)
        if shapely.get_dimensions(shape) == 2:
            inside = coverage.inside(shape)
            match = Match([row for row in inside if row in rows] or rows)
            return (
                match.remarking(ONLY_NAMED, repr(self.keys[kind][rows[0]][1]))
                if set(inside) - set(rows)
                else match
            )
        covered = coverage.along(shape, self.within_m, rows)[0]
        if set(covered) == set(rows) or not set(covered) & set(rows):
            return Match(rows)
        return (
            Match(covered).remarking(COVERING, f"one that covers {len(covered)}")
            if len(covered) > 1
            else Match(covered)
        )

    def _placed(self, shape: Any, layers: tuple[str, ...], kind: str, place: Any) -> Match:
        if not self.city.placed:
            raise InputError(f"{self.city.name} is not placed on the earth, so give an id, not a point.")
        found = {
            layer: self._covered(own, shape, kind) for layer in layers if (own := self._coverage(layer, kind))
        }
        close = {
            layer: match for layer, match in found.items() if (match.moved_m or 0) <= self.within_m + 0.1
        }
        if close:
            return self._of_one_layer(close, ("point", "line", "area")[shapely.get_dimensions(shape)])
        if _is_nowhere(place):
            raise InputError("lon and lat are 0, 0, which stands for no place. Mend the point.")
        least = min((match.moved_m or 0 for match in found.values()), default=np.inf)
        swapped = self._plane.xy(shapely.get_coordinates(place)[:1, ::-1])
        cure = "Are lon and lat swapped?" if np.hypot(*swapped[0]) < min(least, 1e5) else ""
        raise InputError(
            f"the nearest {' or '.join(layers)} {kind} is {least:,.0f} m from the point, and the limit "
            f"is {self.within_m:g} m. {cure or 'Mend the point, or allow a greater distance.'}"
        )

    def _covered(self, coverage: Coverage, shape: Any, kind: str) -> Match:
        rows, away, size = list[int](), None, shapely.get_dimensions(shape)
        if size == 2:
            rows = coverage.inside(shape)
        elif size == 1 and kind == "link" and shape.length:
            rows, strayed = coverage.along(shape, self.within_m)
            rows, away = (rows, strayed) if rows else (coverage.crossed(shape), None)
        if not rows:
            parts = shapely.get_parts(shape) if size == 0 else [shapely.point_on_surface(shape)]
            nearest_rows, distances = zip(*map(coverage.nearest, parts), strict=True)
            rows, away = list(dict.fromkeys(nearest_rows)), max(distances)
        match = Match(rows, away)
        return match.remarking(COVERING, f"one that covers {len(rows)}") if len(rows) > 1 else match

    def _of_one_layer(self, found: dict[str, Match], what: str) -> Match:
        if len(found) == 1:
            return next(iter(found.values()))
        if self.likely_layer in found:
            return found[self.likely_layer].remarking(BY_HEADINGS, f"one on {self.likely_layer}")
        raise InputError(
            f"the {what} is near both {' and '.join(found)}. Say which in a column 'layer', or for the whole "
            "file (--damage-layer)."
        )

    def _addressed(self, addresses: tuple[str, ...], layers: tuple[str, ...], kind: str) -> Match:
        errors = []
        for address in addresses:
            try:
                spot = self._streets.find(address)
            except InputError as error:
                errors.append(error)
                continue
            found = {layer: match for layer in layers if (match := self._at_spot(spot, layer, kind)).rows}
            if not found:
                raise InputError(
                    f"there is no {' or '.join(layers)} {kind} at {address!r}. Give an id, or lon and lat."
                )
            match = self._of_one_layer(found, "address").remarking(BY_ADDRESS, repr(address[:80]))
            doubt = "; ".join(filter(None, [spot.doubt, match.doubt]))
            return match._replace(doubt=doubt and f"{address[:80]!r}: {doubt}")
        raise errors[0]

    def _at_spot(self, spot: Spot, layer: str, kind: str) -> Match:
        """Return a layer's asset at an address. A road is closed all along a stretch, but a main breaks once."""
        if not (coverage := self._coverage(layer, kind)):
            return Match([])
        lines = self._shapes["link"][spot.links]
        middle = shapely.line_interpolate_point(lines[len(lines) // 2], spot.share, normalized=True)
        point = middle if spot.node is None else self._shapes["node"][spot.node]
        rows = []
        if kind == "link" and self.keys[kind][spot.links[0]][0] == layer:
            rows = spot.links
        elif kind == "link":
            rows = coverage.along(shapely.multilinestrings(lines), self.within_m)[0]
        if rows and spot.is_stretch and layer == ROAD:
            return (
                Match(rows).remarking(COVERING, f"one that covers {len(rows)}")
                if len(rows) > 1
                else Match(rows)
            )
        row, away = (Coverage(np.array(rows), self._shapes[kind][rows]) if rows else coverage).nearest(point)
        if not rows:
            doubt = "nothing runs along that street, so the nearest was taken" * (kind == "link")
            return Match([row] * (away <= self.within_m), doubt=doubt)
        rivals = rows
        if not spot.is_stretch:
            rivals = [own for own in rows if self._shapes[kind][own].distance(point) <= away + 1]
        return Match([row], doubt=f"it could be any of {len(rivals)} links" * (len(rivals) > 1))

    def _distance(self, kind: str, rows: list[int], shape: Any) -> float:
        return float(shapely.distance(self._shapes[kind][rows], shape).min())

    def _in_metres(self, place: Any) -> Any:
        points = shapely.get_coordinates(place)
        if not (np.abs(points) <= (180, 90)).all():
            lon, lat = points[np.abs(points).sum(axis=1).argmax()]
            raise InputError(
                f"lon and lat are {lon:g} and {lat:g}. Give both in degrees, or give their system (--damage-crs)."
            )
        return shapely.set_coordinates(place, self._plane.xy(points))

    def _coverage(self, layer: str, kind: str) -> Coverage | None:
        if (layer, kind) not in self._coverages:
            rows = np.flatnonzero((self.city.links if kind == "link" else self.city.nodes)["layer"] == layer)
            self._coverages[layer, kind] = Coverage(rows, self._shapes[kind][rows]) if len(rows) else None
        return self._coverages[layer, kind]

    @cached_property
    def _streets(self) -> Streets:
        return Streets(self.city)

    @cached_property
    def _plane(self) -> TangentPlane:
        return TangentPlane.around(self.city.nodes[["lon", "lat"]].to_numpy())

    @cached_property
    def _shapes(self) -> dict[str, Any]:
        nodes = shapely.points(self.city.nodes[["lon", "lat"]].to_numpy())
        return {"link": self._plane.shapes(link_lines(self.city)), "node": self._plane.shapes(nodes)}


def _is_nowhere(place: Any) -> bool:
    return not shapely.get_coordinates(place).any()
