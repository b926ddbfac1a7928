"""Lower bounds on the loss in intervals of periods, and the best sum of those that do not overlap."""

import numpy as np

from ...base.arrays import Floats
from ..model.incumbent import Incumbent


class LowerBounds:
    def __init__(self, best: Incumbent, single: Floats) -> None:
        self._best, self.single = best, single.copy()  # by period
        self._intervals: dict[tuple[int, int], float] = {}  # by the period before each, and its last

    def raise_period(self, period: int, loss: float) -> None:
        self.single[:period] = np.maximum(self.single[:period], loss)  # no plan's loss ever rises
        self._publish()

    def raise_interval(self, before: int, last: int, loss: float) -> None:
        self._intervals[before, last] = max(self._intervals.get((before, last), 0.0), loss)
        self._publish()

    def _publish(self) -> None:
        horizon = len(self.single)
        onward = np.zeros(horizon + 1)  # a bound on all that is lost after so many periods
        for time in reversed(range(horizon)):
            onward[time] = self.single[time] + onward[time + 1]
            for (before, last), loss in self._intervals.items():
                if before == time:
                    onward[time] = max(onward[time], loss + onward[min(last, horizon)])
        self._best.prove(float(onward[0]))
