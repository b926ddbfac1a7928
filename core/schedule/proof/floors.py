"""What is proven about the loss in stretches of periods, and the bound that those add up to."""

import numpy as np

from ...base.arrays import Floats
from ..model.incumbent import Incumbent


class Floors:
    def __init__(self, best: Incumbent, single: Floats) -> None:
        self._best, self.single = best, single.copy()  # by period
        self._stretches: dict[tuple[int, int], float] = {}  # by the period before each, and its last

    def raise_period(self, period: int, loss: float) -> None:
        self.single[:period] = np.maximum(self.single[:period], loss)  # no plan's loss ever rises
        self._tell()

    def raise_stretch(self, before: int, last: int, loss: float) -> None:
        self._stretches[before, last] = max(self._stretches.get((before, last), 0.0), loss)
        self._tell()

    def _tell(self) -> None:
        horizon = len(self.single)
        onward = np.zeros(horizon + 1)  # the floor under all that is lost after so many periods
        for time in reversed(range(horizon)):
            ways = [
                loss + onward[min(last, horizon)]
                for (before, last), loss in self._stretches.items()
                if before == time
            ]
            onward[time] = max([self.single[time] + onward[time + 1], *ways])
        self._best.prove(float(onward[0]))
