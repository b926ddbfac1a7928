"""Service by the flow model, hour by hour: for roads, and for any layer whose pressure is not checked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components, ints
from ..base.memo import once_each
from ..base.settings import Settings
from ..city.facilities import NOT_FACILITIES, facility_nodes, served_from
from ..city.model import City
from ..city.schema import ROAD, WATER
from ..damage.model import Damage, Repair
from .evaluator import REDUCED, SERVED, WITHOUT, WITHOUT_AT, Closure, Delivery, Progress, Recorder, States
from .max_flow import MaxFlowEvaluator
from .network import closing_repairs

IN_FULL = 1 - 1e-6  # the fraction of its demand from which a road's customer is not congested


class _Span(NamedTuple):
    hour: int
    until: int
    met: Floats  # by node
    done: Bools  # by repair
    shut: Ints  # the links that closures shut
    is_settled: bool  # the layer's demand met will not change again


class FlowEvaluator:
    """The `Evaluator` of one layer by max flow. It applies the city's `needs` itself.

    A road's customer is `WITHOUT` if no open road, taken as two-way, leads to a gateway, and `REDUCED` if
    the roads lack the capacity. In other layers a customer is `WITHOUT` or `SERVED`.
    """

    def __init__(self, city: City, damage: Damage, settings: Settings, layer: str) -> None:
        self.is_road, self.layer = layer == ROAD, city.layers.index(layer)
        self.city = city = (self.is_road and _with_facilities_open(city)) or city
        self.damage, self.settings, self._demand = damage, settings, city.nodes["demand"].to_numpy()
        customers = np.flatnonzero((self._demand > 0) & (city.node_layer == self.layer))
        entrances = served_from(city, facility_nodes(city), self.layer) if self.is_road else customers
        self.nodes: Ints = np.union1d(customers, entrances)
        self._model = MaxFlowEvaluator(city, damage, settings)
        self._node_waits, self._link_waits = map(_pairs, closing_repairs(city, damage))
        self._gateways = (city.nodes["supply"].to_numpy() > 0) & (city.node_layer == self.layer)

    def evaluate(
        self,
        finish_hours: Floats,
        end_hour: int,
        closures: Sequence[Closure] = (),
        on_progress: Progress | None = None,
    ) -> Delivery:
        """See `Evaluator`."""
        recorder, demand = Recorder(self.nodes), self._demand[self.nodes]
        for span in self._spans(finish_hours, end_hour, closures):
            if on_progress:
                on_progress(span.hour)
            fraction = np.divide(span.met[self.nodes], demand, out=np.ones(len(demand)), where=demand > 0)
            states: States = np.where(fraction <= WITHOUT_AT, WITHOUT, SERVED).astype(np.int8)
            is_last = span.is_settled
            if self.is_road:
                routed = self._has_route(span.met, span.done, span.shut)
                states[:] = np.select([~routed, fraction < IN_FULL], [WITHOUT, REDUCED], SERVED)
                is_last = is_last and (routed == self._has_route_at_best).all()
            recorder.add(
                states[None], fraction[None], demand[None], (end_hour if is_last else span.until) - span.hour
            )
            if is_last:
                break
        return recorder.delivery()

    def unmet_needs(self, finish_hours: Floats, end_hour: int) -> list[Closure]:
        """Return when the layer's links are shut because a node at their end lacks what it `needs`."""
        city, closures = self.city, list[Closure]()
        since = np.full(len(city.nodes), np.inf)
        for hour, _, met, done, *_ in self._spans(finish_hours, end_hour, (), to_the_end=True):
            lacking = self._lacking(met, done) & (city.node_layer == self.layer)
            for node in np.flatnonzero(~lacking & (since < hour)).tolist():
                closures += [Closure(link, float(since[node]), hour) for link in city.links_of[node]]
            since = np.where(lacking, np.minimum(since, hour), np.inf)
        for node in np.flatnonzero(np.isfinite(since)).tolist():
            closures += [Closure(link, float(since[node]), np.inf) for link in city.links_of[node]]
        return closures

    def _spans(
        self, finish_hours: Floats, end_hour: int, closures: Sequence[Closure], *, to_the_end: bool = False
    ) -> Iterator[_Span]:
        """Yield each span of hours in which nothing changes.

        Once the layer has all its service, max flow is not solved again, unless `to_the_end`.
        """
        finish, model = np.asarray(finish_hours, dtype=float).round(6), self._model
        link, start, end = np.array(closures, dtype=float).reshape(-1, 3).T
        links, closure_link = np.unique(link.astype(np.int64), return_inverse=True)
        if len(links):  # to max flow, a shut link is one more repair
            rows = self.city.links.iloc[links]
            shut = (
                Repair(layer, "link", name, 1) for layer, name in zip(rows["layer"], rows["id"], strict=True)
            )
            model = MaxFlowEvaluator(self.city, (*self.damage, *shut), self.settings)
        times = np.unique(np.ceil(np.r_[0, finish[self._matters()], start, end]).clip(min=0))
        hours = times[times < end_hour].astype(int).tolist()

        def is_shut(hour: int) -> Bools:
            return np.bincount(closure_link, (start <= hour) & (hour < end), len(links)) > 0

        solves = model.replay((np.r_[finish <= hour, ~is_shut(hour)] for hour in hours), self.layer)
        met, settled = self._demand, False
        for hour, until in zip(hours, [*hours[1:], end_hour], strict=True):
            if not settled:
                met, whole = next(solves)
                settled = whole and not to_the_end and not len(links)
            yield _Span(hour, until, met, finish <= hour, links[is_shut(hour)], settled)

    def _matters(self) -> Bools:
        """Return a mask of the repairs that can change this layer's service."""
        city = self.city
        matters = np.full(len(self.damage), self.layer in city.node_layer[city.needs[:, 0]])
        for (row, repair), layers in (
            (self._node_waits, city.node_layer),
            (self._link_waits, city.link_layer),
        ):
            matters[repair[layers[row] == self.layer]] = True
        return matters

    def _broken(self, done: Bools) -> Bools:
        node, repair = self._node_waits
        return np.bincount(node[~done[repair]], minlength=len(self._demand)) > 0

    def _lacking(self, met: Floats, done: Bools) -> Bools:
        """Return a mask of the nodes that need one which is broken or short."""
        child, parent = self.city.needs.T
        failed = (met[parent] < self._demand[parent]) | self._broken(done)[parent]
        return np.bincount(child[failed], minlength=len(met)) > 0

    @cached_property
    def _has_route_at_best(self) -> Bools:
        return self._has_route(self._demand, np.ones(len(self.damage), dtype=bool), ints([]))

    def _has_route(self, met: Floats, done: Bools, shut: Ints) -> Bools:
        """Return a mask of the customers whom open links join to a gateway."""
        city, (link, repair) = self.city, self._link_waits
        down = self._broken(done) | self._lacking(met, done)
        is_open = (city.link_layer == self.layer) & ~down[city.tail] & ~down[city.head]
        is_open[np.r_[link[~done[repair]], shut]] = False
        part = components(len(city.nodes), city.tail[is_open], city.head[is_open])
        return np.isin(part[self.nodes], part[self._gateways & ~down])


def _pairs(waits: dict[int, set[int]]) -> tuple[Ints, Ints]:
    """Return each row that waits for a repair, and that repair."""
    rows = ints(row for row, repairs in waits.items() for _ in repairs)
    return rows, ints(repair for repairs in waits.values() for repair in repairs)


@once_each
def _with_facilities_open(city: City) -> City | None:
    """Return the city without the `needs` of facilities on its roads, or None if they have none.

    A hospital with no water is out of service, but neither cut off nor congested.
    """
    facilities = city.nodes[(city.nodes["layer"] == ROAD) & ~city.nodes["kind"].isin(NOT_FACILITIES)]
    rows = city.dependencies
    dropped = (rows["kind"] == "needs") & (rows["layer"] == ROAD) & rows["id"].isin(facilities["id"])
    return replace(city, dependencies=rows[~dropped]) if dropped.any() else None


def water_closures(
    city: City, damage: Damage, settings: Settings, finish_hours: Floats, end_hour: int
) -> list[Closure]:
    """Return when water links are shut because a node at their end lacks what it `needs`, by the flow model."""
    if city.layers.index(WATER) not in city.node_layer[city.needs[:, 0]]:
        return []
    return FlowEvaluator(city, damage, settings, WATER).unmet_needs(finish_hours, end_hour)
