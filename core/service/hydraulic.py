"""Water service by EPANET: one continuous pressure-driven run, in which tanks drain and refill."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints, components
from ..epanet.engine import RunError
from ..epanet.network import HOUR
from ..epanet.simulation import Simulation
from .damaged import DamagedModel, Timetable
from .evaluator import WITHOUT_AT, Closure, Delivery, Progress, Recorder
from .gauges import Gauges

SAMPLES_AT_ONCE = 24
MOST_ROUGH = 0.1  # the share of hours that may fail to converge before a run is refused
MARGIN = 1.1  # times the required pressure: above this, more open pipes are taken to do no harm


class Readings(NamedTuple):
    """Consecutive samples of a run, by [sample, node of the EPANET model]."""

    pressure_m: Floats  # NaN where no source reaches
    fraction: Floats  # of demand that is met
    demand: Floats  # m3/day
    rough: Bools  # by sample: EPANET did not converge


class HydraulicEvaluator(DamagedModel):
    """The `Evaluator` of a city's EPANET model. It keeps a process open, so close it or use `with`.

    It serves one thread at a time, and stays usable after an error or a stop. It can shut the links that the
    damage closes, and those of nodes that have `needs`; a closure of any other link costs a new process.
    """

    _simulation: Simulation | None = None

    @property
    def required_m(self) -> float:
        return self.rule.required_m

    @property
    def nodes(self) -> Ints:
        """The city's row for each of `customers`."""
        return self.node_rows[self.customers]

    def twin(self) -> Self:
        """Return an evaluator of the same model, for another thread."""
        other = copy.copy(self)
        other._simulation, other.breakable = None, self.breakable.copy()
        return other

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
        isolated_hours: Floats | None = None,
        *,
        fires: bool = True,
    ) -> Delivery:
        """See `Evaluator` and `timetable`. Raise `RunError` if EPANET fails, or often does not converge."""
        timetable, recorder = self.timetable(finish_hours, closures, isolated_hours), Recorder(self.nodes)
        gauges = Gauges(self, timetable, fires)
        recovery = _Recovery(self, timetable, end_hour)
        rough = 0
        for readings in self.run(timetable, np.arange(end_hour) * HOUR, on_progress, gauges.is_burning):
            gauges.add(readings.pressure_m, readings.fraction)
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
        return gauges.added_to(recorder.delivery(self.required_m, rough))

    def run(
        self,
        timetable: Timetable,
        seconds: Ints,
        on_progress: Progress | None = None,
        singly: Callable[[], bool] = bool,
    ) -> Iterator[Readings]:
        """Yield readings at `seconds` after the event, a few at a time. `on_progress` is told the hours done.

        While `singly` holds they come one at a time, and the timetable may be changed between them.
        """
        if not self._simulation or not self.breakable[timetable.link].all():
            self.close()
            self.breakable[timetable.link] = True
            self._simulation = Simulation(self.network, self.breakable, self.rule.options)
        self._simulation.restart()
        done = -1
        while len(seconds):
            now, seconds = np.split(seconds, [1 if singly() else SAMPLES_AT_ONCE])
            times = np.unique(np.r_[timetable.start, timetable.end])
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
