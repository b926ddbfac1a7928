"""The best schedule and the best bound so far, shared between the threads of one solve."""

import threading
import time
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.compiled import COMPILING
from ...service.contraction import ContractedNetwork
from .problem import Problem

PROVEN = 1e-6  # a schedule this near its bound is optimal, as a share of one period's intact service


class Candidate(NamedTuple):
    """A schedule up to the horizon, scored on the whole network."""

    finish: Ints
    losses: Floats  # by period
    cost: float  # with any feedback penalty


def scored(problem: Problem, contracted: ContractedNetwork, finish: Ints) -> Candidate:
    """Return a schedule with its true cost, and refine `contracted` wherever it understated that."""
    losses = contracted.losses(finish, problem.settings.horizon)
    return Candidate(finish.copy(), losses, float(losses.sum()) + problem.penalty_cost(finish))


class Deadline:
    """When a solve is to end."""

    def __init__(self, deadline: float, stop: threading.Event | None) -> None:
        self.deadline = deadline  # on the monotonic clock
        self.ended = False
        self._stop, self._compiled = stop or threading.Event(), COMPILING.seconds

    @property
    def left(self) -> float:
        """The seconds to the deadline, which time spent compiling extends."""
        return self.deadline + COMPILING.seconds - self._compiled - time.monotonic()

    def stopped(self) -> bool:
        return self._stop.is_set()

    def over(self) -> bool:
        return self.ended or self.stopped() or self.left <= 0


class Incumbent(Deadline):
    """The best schedule found, the best bound proven, and the time left."""

    def __init__(self, deadline: float, stop: threading.Event | None) -> None:
        super().__init__(deadline, stop)
        self.candidate = Candidate(np.zeros(0, dtype=np.int64), np.zeros(0), np.inf)
        self._cheapest = self.candidate  # in a replan, it may have been refused for changing too many repairs
        self.bound = 0.0
        self.tolerance = 0.0
        self.kept: Bools | None = None  # the intact arcs that the search leaves uncontracted
        self.relaxed: Floats | None = None  # [job, period]: the fraction done in the proof's LP
        self.previous_finish = np.zeros(0, dtype=np.int64)  # in a replan, the previous plan's finish times
        self.change_price = 0.0  # the cost of each repair that finishes at another time
        self._lock = threading.Lock()

    def offer(self, candidate: Candidate) -> None:
        """Keep the candidate if its price is lower, or if it is the first to meet the bound."""
        with self._lock:
            if candidate.cost < self._cheapest.cost:
                self._cheapest = candidate
            margin, proven = self.tolerance / 1000, candidate.cost <= self.bound + self.tolerance
            cheaper = self.price(candidate) < self.price(self.candidate) - margin
            if candidate.cost <= self.candidate.cost + margin and (cheaper or (proven and not self.optimal)):
                self.candidate = candidate

    def price(self, candidate: Candidate) -> float:
        """Return a candidate's cost plus, in a replan, the price of the repairs that it moves."""
        if not len(self.previous_finish) or not len(candidate.finish):
            return candidate.cost
        beyond, previous = len(candidate.losses) + 1, self.previous_finish
        changed = candidate.finish[: len(previous)].clip(max=beyond) != previous.clip(max=beyond)
        return candidate.cost + self.change_price * int(changed.sum())

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            if not self.optimal and self._cheapest.cost <= self.bound + self.tolerance:
                self.candidate = self._cheapest

    @property
    def optimal(self) -> bool:
        return self.candidate.cost <= self.bound + self.tolerance

    def over(self) -> bool:
        return super().over() or self.optimal
