"""Water service by EPANET: one continuous pressure-driven run, in which tanks drain and refill."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components, ints
from ..base.errors import InputError
from ..city.model import City
from ..city.schema import WATER
from ..damage.model import Damage
from ..epanet.engine import RunError
from ..epanet.inp import parse
from ..epanet.network import HOUR, Network
from ..epanet.pressure import PressureDemand
from ..epanet.simulation import Simulation
from .evaluator import WITHOUT_AT, Closure, Delivery, Progress, Recorder
from .network import closing_repairs

SAMPLES_AT_ONCE = 24
MOST_ROUGH = 0.1  # the share of hours that may fail to converge before a run is refused
MARGIN = 1.1  # times the required pressure: above this, more open pipes are taken to do no harm


class Readings(NamedTuple):
    """Consecutive samples of a run, by [sample, node of the EPANET model]."""

    pressure_m: Floats  # NaN where no source reaches
    fraction: Floats  # of demand that is met
    demand: Floats  # m3/day
    rough: Bools  # by sample: EPANET did not converge


class Timetable(NamedTuple):
    """Each row is a link of the EPANET model, and the seconds from and until which it is shut."""

    link: Ints
    start: Floats
    end: Floats

    def open_at(self, seconds: float, count: int) -> Bools:
        is_open = np.ones(count, dtype=bool)
        is_open[self.link[(self.start <= seconds) & (seconds < self.end)]] = False
        return is_open


def has_model(city: City) -> bool:
    return bool(city.epanet) and WATER in city.layers


@lru_cache(maxsize=2)
def _network(text: str) -> Network:
    return Network(parse(text, "water.inp"))


class HydraulicEvaluator:
    """The `Evaluator` of a city's EPANET model. It keeps a process open, so close it or use `with`.

    It serves one thread at a time, and stays usable after an error or a stop. It can shut the links that the
    damage closes, and those of nodes that have `needs`; a closure of any other link costs a new process.
    """

    def __init__(self, city: City, damage: Damage, required_m: float | None = None) -> None:
        """Without `required_m`, a pressure-driven model's own required pressure applies, or else 20 psi."""
        if not has_model(city):
            raise InputError(
                f"{city.name} has no EPANET model to check the plan with. Build the city from an .inp file."
            )
        self.network = network = _network(city.epanet)
        self.rule = PressureDemand(network, required_m)
        self.required_m = self.rule.required_m
        self.node_rows, self.link_rows = _rows(city, network)  # the city's, by the model's nodes and links
        customers = np.flatnonzero(city.nodes["demand"].to_numpy()[self.node_rows] > 0)
        self.customers: Ints = customers[np.argsort(self.node_rows[customers])]  # in the model
        self.nodes: Ints = self.node_rows[self.customers]  # the same, in the city
        self._link_at = {row: link for link, row in enumerate(self.link_rows.tolist())}
        waits = closing_repairs(city, damage)[1].items()
        pairs = [(self._link_at[row], repair) for row, own in waits if row in self._link_at for repair in own]
        self.closed_link, self.closed_by = ints(pair[0] for pair in pairs), ints(pair[1] for pair in pairs)
        needy = [row for child in city.needs[:, 0].tolist() for row in city.links_of[child]]
        self.breakable = np.isin(self.link_rows, needy)
        self.breakable[self.closed_link] = True
        self._simulation: Simulation | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._simulation:
            self._simulation.close()

    def evaluate(
        self,
        finish_hours: Floats,
        end_hour: int,
        closures: Sequence[Closure] = (),
        on_progress: Progress | None = None,
    ) -> Delivery:
        """See `Evaluator`. Raise `RunError` if EPANET fails, or does not converge in many of the hours."""
        timetable, recorder = self.timetable(finish_hours, closures), Recorder(self.nodes)
        recovery = _Recovery(self, timetable, end_hour)
        rough = 0
        for readings in self.run(timetable, np.arange(end_hour) * HOUR, on_progress):
            pressure, fraction, demand = (values[:, self.customers] for values in readings[:3])
            states = (~(pressure >= self.required_m)).astype(np.int8) + (fraction <= WITHOUT_AT)
            recorder.add(states, fraction, demand)
            rough += int(readings.rough.sum())
            if rough > max(MOST_ROUGH * end_hour, 1):
                raise RunError(
                    f"EPANET did not converge in {rough:,} of the first {recorder.hours:,} hours of "
                    f"{self.network.inp.name}, with this damage."
                )
            if recovery.is_complete(readings.pressure_m, recorder.hours):
                break
        while recorder.hours < end_hour:
            hours = np.arange(recorder.hours, min(recorder.hours + SAMPLES_AT_ONCE, end_hour))
            demand = self.network.demand_at(hours * HOUR)[:, self.customers].clip(min=0)
            recorder.add(np.zeros(demand.shape, dtype=np.int8), np.ones(demand.shape), demand)
        return recorder.delivery(self.required_m, rough)

    def timetable(self, finish_hours: Floats, closures: Sequence[Closure] = ()) -> Timetable:
        """Return when the model's links are shut. Closures in other layers are ignored."""
        own = [closure for closure in closures if closure.link in self._link_at]
        link = np.r_[self.closed_link, ints(self._link_at[closure.link] for closure in own)]
        start = np.r_[np.zeros(len(self.closed_link)), [closure.from_hour for closure in own]]
        end = np.r_[np.asarray(finish_hours)[self.closed_by], [closure.until_hour for closure in own]]
        return Timetable(link, (start * HOUR).round().clip(min=0), (end * HOUR).round())

    def run(
        self, timetable: Timetable, seconds: Ints, on_progress: Progress | None = None
    ) -> Iterator[Readings]:
        """Yield readings at `seconds` after the event, a few at a time. `on_progress` is told the hours done."""
        if not self._simulation or not self.breakable[timetable.link].all():
            self.close()
            self.breakable[timetable.link] = True
            self._simulation = Simulation(self.network, self.breakable, self.rule.options)
        self._simulation.restart()
        times, done = np.unique(np.r_[timetable.start, timetable.end]), -1
        for first in range(0, len(seconds), SAMPLES_AT_ONCE):
            now = seconds[first : first + SAMPLES_AT_ONCE]
            due = times[(done < times) & (times <= now[-1])].tolist()
            changes = {int(time): timetable.open_at(time, len(self.link_rows)) for time in due}
            on_wait = partial(on_progress, int(now[0]) // HOUR) if on_progress else None
            if on_wait:
                on_wait()
            samples = self._simulation.advance(now, changes, on_wait=on_wait)
            demand = self.network.demand_at(now).clip(min=0)
            yield Readings(samples.pressure_m, self.rule.fraction(samples.pressure_m), demand, samples.rough)
            done = int(now[-1])


class _Recovery:
    """Tells when the rest of a run can be skipped, because everyone would be served in it.

    Everyone must have been served through a whole cycle of the model's patterns and timetable, with no tank
    running down. Nothing may be shut later. What is still shut must be pipes that cut off no tank or source.
    """

    def __init__(self, evaluator: HydraulicEvaluator, timetable: Timetable, end_hour: int) -> None:
        self.evaluator, self.timetable, self.end_hour = evaluator, timetable, end_hour
        network = evaluator.network
        self.tanks = np.flatnonzero(network.is_tank)
        self.least_m = network.least_level[self.tanks] * network.metres
        self.cycle_hours = network.longest_cycle // HOUR
        self.since: tuple[int, Floats] | None = None  # an hour from which all is well, and the levels then

    def is_complete(self, pressure_m: Floats, hours_done: int) -> bool:
        level = np.nan_to_num(pressure_m[-1, self.tanks]) - self.least_m
        if not self._all_is_well(pressure_m, (hours_done - len(pressure_m)) * HOUR):
            self.since = None
        elif self.since is None:
            self.since = hours_done, level
        elif hours_done - self.since[0] >= self.cycle_hours:
            fall = (self.since[1] - level) * (self.end_hour - hours_done) / self.cycle_hours
            self.since = hours_done, level
            return bool((fall <= level.clip(min=0) / 2).all())
        return False

    def _all_is_well(self, pressure_m: Floats, from_seconds: int) -> bool:
        evaluator, timetable, network = self.evaluator, self.timetable, self.evaluator.network
        shut = timetable.link[timetable.end > from_seconds]
        least = evaluator.required_m * (MARGIN if len(shut) else 1)
        if not (pressure_m[:, evaluator.customers] >= least).all() or (timetable.start > from_seconds).any():
            return False
        stores, is_open = network.node_kind != "junction", ~network.shut
        parts = [
            len(np.unique(components(len(stores), network.tail[links], network.head[links])[stores]))
            for links in (is_open, is_open & timetable.open_at(from_seconds, len(is_open)))
        ]
        return bool((network.link_kind[shut] == "pipe").all() and parts[0] == parts[1])


def _rows(city: City, network: Network) -> tuple[Ints, Ints]:
    """Return the city's row for each of the model's nodes, and for each of its links."""
    found = []
    for what, in_model, in_city in (
        ("node", network.node_at, city.node_at),
        ("link", network.link_at, city.link_at),
    ):
        if odd := sorted({name for layer, name in in_city if layer == WATER} ^ set(in_model)):
            has, lacks = ("water.inp", "the water layer")[:: 1 if odd[0] in in_model else -1]
            raise InputError(
                f"The {what} {odd[0]!r} is in {has} but not in {lacks} ({len(odd):,} differ). "
                "Make the change in the EPANET model, and build the city again."
            )
        found.append(np.array([in_city[WATER, name] for name in in_model], dtype=np.int64))
    return found[0], found[1]
