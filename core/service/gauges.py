"""What an hourly run shows besides its customers: leaks, fires, critical places and tanks."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..epanet.holes import FIRE_LPS
from ..epanet.network import HOUR
from .damaged import FIRE_M3, DamagedModel, Timetable
from .evaluator import WITHOUT_AT, Delivery

M3_AN_HOUR = HOUR / 1000  # in one L/s


class Gauges:
    """With `fires`, it opens the timetable's hydrants, and shuts each when its fire has had its water."""

    def __init__(self, model: DamagedModel, timetable: Timetable, fires: bool) -> None:
        self._model, self._hours, self._critical_hours = model, 0, 0.0
        first = len(timetable.link) - len(model.hydrants)
        self._stopped = timetable.start[first - len(model.spills) : first] / HOUR
        self._put_out = timetable.start[first:]  # a view
        self._put_out[:] = np.inf if fires else 0.0
        self._needed = np.full(len(model.hydrants), FIRE_M3)
        self._tanks = np.flatnonzero(model.network.is_tank)
        self._leaked, self._by_hour = np.zeros(len(model.holes)), [np.zeros(0)]
        self._levels = [np.zeros((0, len(self._tanks)))]

    def is_burning(self) -> bool:
        return bool(np.isinf(self._put_out).any())

    def add(self, pressure_m: Floats, fraction: Floats) -> None:
        """Take the next hours' readings, by [hour, node]. They must come singly while a fire burns."""
        model, hours = self._model, self._hours + np.arange(len(pressure_m))
        leaking = (self._stopped - hours[:, None]).clip(0, 1)
        m3 = M3_AN_HOUR * model.coefficient * np.sqrt(np.fmax(pressure_m[:, model.holes], 0)) * leaking
        self._leaked += m3.sum(axis=0)
        self._by_hour.append(m3.sum(axis=1))
        self._levels.append(pressure_m[:, self._tanks])
        self._critical_hours += (fraction[:, model.critical] <= WITHOUT_AT).sum()
        for fire in np.flatnonzero(np.isinf(self._put_out)).tolist():
            got = fraction[0, model.fires[fire]]
            self._critical_hours += got <= WITHOUT_AT
            if (given := got * FIRE_LPS * M3_AN_HOUR) >= self._needed[fire] - 1e-6:
                self._put_out[fire] = max(
                    round((self._hours + self._needed[fire] / given) * HOUR), self._hours * HOUR + 1
                )
            self._needed[fire] -= given
        self._hours += len(hours)

    def added_to(self, delivery: Delivery) -> Delivery:
        model, network = self._model, self._model.network
        least, most = (
            np.array([float(network.nodes[tank].fields[at]) for tank in self._tanks]) for at in (3, 4)
        )
        level = np.nan_to_num(np.vstack(self._levels)) / network.metres
        leaked = np.zeros(model.repairs)
        leaked[model.leaking] = self._leaked
        return replace(
            delivery,
            leaked_m3=leaked,
            leak_m3_by_hour=np.r_[np.concatenate(self._by_hour), np.zeros(delivery.hours - self._hours)],
            tanks=model.node_rows[self._tanks],
            tank_fill=((level - least) / (most - least).clip(min=1e-9)).clip(0, 1),
            fires=model.node_rows[model.fires],
            fire_out_hours=self._put_out / HOUR,
            critical_hours=float(self._critical_hours),
        )
