"""The search: dispatch and simulated annealing on the contracted network, verified on the whole one."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Floats, Ints
from ...service.contraction import ContractedNetwork, bottleneck_arcs
from ..model.incumbent import PROVEN, Candidate, Deadline, Incumbent, scored
from .heuristics import Annealer, Heuristics, Solution
from .plan_builder import BALANCE, BY_FLOW, PlanBuilder

FIRST_TRIES = 5  # further dispatches for the first plan
EFFORT = 50_000_000  # the most tries times repairs times arcs, so that a large city gets fewer tries
FIRST_MOVES = 1000  # in each round of the first plan's annealing
FIRST_TEMPERATURES = (0.003, 0.0)  # temperatures are shares of the loss for each active repair
CORRECTION_MOVES = 250
START_FACTOR = 0.05  # a run's first temperature, over the square root of its moves for each active repair
MAX_TEMPERATURE, MIN_TEMPERATURE = 1.5, 0.002
STABILITY_WEIGHT = 0.03  # the share of the loss that a replan must save to move every repair
OVERTIME = 0.5  # seconds past the deadline after which a dispatch is cut short
CHUNK_SECONDS = 0.02
CHECK_MOVES = 20  # for each active repair, between an annealing run's checks on the whole network


class Search:
    """Finds schedules, and offers them to the incumbent. Not thread-safe."""

    def __init__(self, builder: PlanBuilder, best: Incumbent, hint: Ints | None) -> None:
        """Find the first schedule, also trying the finish times in `hint`."""
        self.builder, self.decoder, self.problem, self.best = builder, builder.decoder, builder.problem, best
        self.contracted = ContractedNetwork(self.problem.network, bottleneck_arcs(self.problem.network))
        self._heuristics, self._biases = builder.heuristics, builder.biases
        self.random = np.random.default_rng(0)
        self._moves, self._seconds = 0, 1e-9  # of all annealing so far
        best.tolerance = PROVEN * self.contracted.intact
        self._improving = False
        self._first(builder.heuristics, hint)
        self._improving = True

    def overdue(self) -> bool:
        """Return whether to cut work short. No deadline cuts the first plan, or it could be worse for it."""
        return self.best.stopped() or (self._improving and self.best.left < -OVERTIME)

    @property
    def heuristics(self) -> Heuristics:
        if self._heuristics.network is not self.contracted.network:
            self._heuristics = Heuristics(self.decoder, self.contracted.network)
        return self._heuristics

    @property
    def pace(self) -> float:
        """The moves that annealing tries in a second, for each active repair."""
        return max(self._moves, 1) / self._seconds / self._active()

    def score(self, finish: Ints) -> Candidate:
        """Score a schedule on the whole network, and offer it to the incumbent."""
        self.best.offer(candidate := scored(self.problem, self.contracted, finish))
        self.best.kept = self.contracted.kept
        return candidate

    def try_keys(self, keys: Floats) -> Candidate | None:
        finish = self.decoder.within_horizon(keys)
        return None if finish is None else self.score(finish)

    def best_near(self, keys: Floats, moves: int = 0, temperature: float = 0.0) -> Solution:
        """Return the best schedule within `moves` of these keys. Its price is infinite if a pin is not kept."""
        annealer = self._annealer(keys)
        self._run(annealer, moves, temperature)
        return annealer.found

    def dispatch(self) -> Solution:
        """Return a new schedule from randomised dispatch, biased by the incumbent and the proof's LP."""
        random = self.random
        bias, guided = self._biases.by_flow(0.4 * random.random()), 0.8
        if (relaxed := self.best.relaxed) is not None and random.random() < 0.6:
            bias, guided = bias**0.5 * self._biases.by_relaxation(relaxed, random), 0.4
        if random.random() < guided:
            bias *= self._biases.by_incumbent(self.best.candidate, self.heuristics, random)
        return self.best_near(self._dispatched(self.heuristics, 0.1 * 20 ** random.random(), bias))

    def checked(self, solution: Solution) -> Solution:
        """Return the solution at its true price, corrected if it relied on capacity that only contraction gave.

        Such an error can cut off a district for good, and yet take only a repair or two to put right.
        """
        if solution.price == np.inf:
            return solution
        price = self.best.price(self.score(solution.finish))
        if price < solution.price + self._scale() or self.overdue():
            return solution._replace(price=price)
        corrected = self.best_near(self.decoder.keys_at(solution.finish), CORRECTION_MOVES)
        if self._promising(corrected):
            return corrected._replace(price=self.best.price(self.score(corrected.finish)))
        return corrected

    def anneal(
        self, start: Solution, seconds: float, between: Callable[[], None], scale: float = 1.0
    ) -> Solution:
        """Return the best solution of an annealing run, which is checked and corrected as it goes."""
        annealer = self._annealer(self.decoder.keys_at(start.finish))
        due = self._moves + CHECK_MOVES * self._active()
        for moves, temperature, part in cooling(seconds, self.pace, scale, self.best):
            self._run(annealer, moves, temperature)
            if self._moves > due and part < 0.85 and annealer.found.price < np.inf:
                if self._promising(annealer.found):
                    self.score(annealer.found.finish)
                self.score(annealer.timeline.finish)
                if annealer.network is not self.contracted.network:
                    annealer = self._annealer(annealer.state.keys)
                due = self._moves + CHECK_MOVES * self._active()
            between()
        self._run(annealer, 0, 0.0)  # the time may have ended before its keys were evaluated
        found = annealer.found
        return self.checked(found) if self._promising(found) or not self.best.over() else found

    def probe(self, rounds: int, end: float = np.inf) -> None:
        """Refine the contraction on random states near the incumbent, before it can mislead the search."""
        best, random = self.best.candidate, self.random
        finish, lossy = best.finish[: self.decoder.repairs], np.count_nonzero(best.losses)
        for _ in range(rounds):
            if time.monotonic() > end:
                return
            states = []
            for period in np.sort(1 + random.random(10) ** 1.5 * (lossy + 1)).tolist():
                drop, add = random.random(2) * (0.15, 0.3)
                draws = random.random(len(finish))
                undone = np.where(finish <= period, draws < drop, draws > add)
                states.append(self.problem.network.gates.opening(undone * 1) == 0)
            if not self.contracted.check(*states):
                return
            self.best.kept = self.contracted.kept

    def _first(self, whole: Heuristics, hint: Ints | None) -> None:
        """Find the first schedule in a fixed amount of work, so that the same input gives the same one."""
        decoder, best = self.decoder, self.best
        if hint is not None:
            self.try_keys(decoder.pins_first(decoder.keys_at(hint)))
        if self.problem.previous and best.candidate.cost < np.inf:
            best.previous_finish = self.problem.previous.finish
            best.change_price = STABILITY_WEIGHT * self._scale()
            self._polish()
        self.try_keys(keys := self._dispatched(whole, BALANCE, self._biases.by_flow(BY_FLOW)))
        if best.candidate.cost == np.inf:
            self.try_keys(decoder.keys_at(decoder.in_full(keys)))  # raises an error that names the pin
        tries = min(EFFORT // (1 + decoder.repairs * len(whole.network.gate)), FIRST_TRIES)
        for done in range(tries):
            if best.candidate.cost > 0 and not self.overdue():
                self.probe(0 if done else tries // 2)
                if self._promising(solution := self.dispatch()):
                    self.checked(solution)
        self._polish()

    def _dispatched(self, heuristics: Heuristics, balance: float, bias: Floats) -> Floats:
        first = self.decoder.before_pins
        order = heuristics.dispatch(first, balance, bias, self.decoder.limit, self.overdue)
        return self.decoder.keys_for(np.r_[first, order])

    def _polish(self) -> None:
        for temperature in FIRST_TEMPERATURES:
            if self.best.candidate.cost > 0 and not self.overdue():
                keys = self.decoder.keys_at(self.best.candidate.finish)
                if self._promising(solution := self.best_near(keys, FIRST_MOVES, temperature)):
                    self.checked(solution)

    def _promising(self, solution: Solution) -> bool:
        return solution.price < self.best.price(self.best.candidate) - self.best.tolerance / 1000

    def _annealer(self, keys: Floats) -> Annealer:
        best, horizon = self.best, self.problem.settings.horizon
        periods = min(horizon, 3 * int(np.count_nonzero(best.candidate.losses)) // 2 + 4)
        if self.problem.penalty.any() or best.change_price:
            periods = horizon
        seed = int(self.random.integers(2**62))
        return Annealer(self.heuristics, keys, periods, seed, best)

    def _run(self, annealer: Annealer, moves: int, temperature: float) -> None:
        began, moves = time.monotonic(), min(moves, 50 * self.decoder.repairs)
        annealer.run(moves, temperature * self._scale())
        if moves:
            self._moves, self._seconds = self._moves + moves, self._seconds + time.monotonic() - began

    def _scale(self) -> float:
        """Return the unit of temperature: the cost still to come, for each active repair."""
        best = self.best.candidate
        return float(best.cost - best.losses[: self.problem.situation.now].sum()) / self._active()

    def _active(self) -> int:
        """Return the number of active repairs: those that may move, and finish while service is being lost."""
        best = self.best.candidate
        lossy = self.problem.settings.horizon if self.problem.penalty.any() else np.count_nonzero(best.losses)
        return max(int(((best.finish <= lossy + 1) & (self.decoder.jobs.fixed_start < 0)).sum()), 1)


def cooling(
    seconds: float, pace: float, scale: float, deadline: Deadline
) -> Iterator[tuple[int, float, float]]:
    """Yield, for each short chunk of an annealing run, its moves, its temperature and the share of time gone.

    The more moves fit in `seconds`, the hotter it starts.
    """
    began, moves = time.monotonic(), 5
    initial = scale * START_FACTOR * (max(seconds, 0) * pace) ** 0.5
    initial = min(max(initial, MIN_TEMPERATURE), MAX_TEMPERATURE)
    while not deadline.over() and (chunk := time.monotonic()) < began + seconds:
        part = (chunk - began) / seconds
        yield moves, initial * (MIN_TEMPERATURE / initial) ** part**2, part
        fitting = int(moves * CHUNK_SECONDS / (time.monotonic() - chunk + 1e-6))
        moves = max(min(fitting, 2 * moves), moves // 2, 1)  # a check may have slowed this chunk
