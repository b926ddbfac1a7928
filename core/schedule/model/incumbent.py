"""The best schedule and the best bound so far, shared between the threads of one solve."""

import threading
import time
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.compiled import COMPILING

PROVEN = 1e-6  # a schedule this near its bound is optimal, as a share of one period's intact service
OVERTIME = 0.5  # seconds


class Candidate(NamedTuple):
    """A schedule as far as the horizon, scored on the whole network."""

    finish: Ints
    losses: Floats  # by period
    cost: float  # with any feedback penalty


class Incumbent:
    def __init__(self, deadline: float, stop: threading.Event | None) -> None:
        self.deadline = deadline  # on the monotonic clock
        self.candidate = Candidate(np.zeros(0, dtype=np.int64), np.zeros(0), np.inf)
        self._cheapest = self.candidate  # in a replan, it may have been refused for moving too much
        self.bound = 0.0
        self.tolerance = 0.0
        self.kept: Bools | None = None  # the arcs that the search has found to matter
        self.relaxed: Floats | None = None  # [job, period]: how far the proof's LP has it done
        self.previous_finish = np.zeros(0, dtype=np.int64)  # in a replan, the former finish times
        self.change_price = 0.0  # for each repair that leaves them
        self.ended = False
        self._stop = stop or threading.Event()
        self._lock, self._compiled = threading.Lock(), COMPILING.seconds

    def offer(self, candidate: Candidate) -> None:
        with self._lock:
            if candidate.cost < self._cheapest.cost:
                self._cheapest = candidate
            proven, dearer = (
                candidate.cost <= self.bound + self.tolerance,
                candidate.cost > self.candidate.cost + self.tolerance / 1000,
            )
            if not dearer and (
                (proven and not self.optimal)
                or self.price(candidate) < self.price(self.candidate) - self.tolerance / 1000
            ):
                self.candidate = candidate

    def price(self, candidate: Candidate) -> float:
        """Its cost, and that of leaving the habit."""
        if not len(self.previous_finish) or not len(candidate.finish):
            return candidate.cost
        beyond = len(candidate.losses) + 1
        changed = candidate.finish[: len(self.previous_finish)].clip(max=beyond) != self.previous_finish.clip(
            max=beyond
        )
        return candidate.cost + self.change_price * int(changed.sum())

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            if not self.optimal and self._cheapest.cost <= self.bound + self.tolerance:
                self.candidate = self._cheapest

    @property
    def optimal(self) -> bool:
        return self.candidate.cost <= self.bound + self.tolerance

    @property
    def left(self) -> float:
        return self.deadline + COMPILING.seconds - self._compiled - time.monotonic()

    def overdue(self, time_limit: float) -> bool:
        """Whether even the first plan must be cut short. With no time limit it is not, so it can be repeated."""
        return self._stop.is_set() or (time_limit > 0 and self.left < -OVERTIME)

    def over(self) -> bool:
        return self.ended or self._stop.is_set() or self.left <= 0 or self.optimal
