"""The search: dispatch and simulated annealing on the contracted network, verified on the whole one."""

import copy
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..schedule.model.incumbent import Candidate, Deadline
from ..schedule.model.kernels.decode import NEVER, UNSCHEDULED
from ..schedule.model.plan import Plan
from ..schedule.search.heuristics import Heuristics
from ..schedule.search.plan_builder import BALANCE, BY_FLOW
from ..schedule.search.search import EFFORT, OVERTIME, STABILITY_WEIGHT, cooling, probe
from ..service.contraction import ContractedNetwork, bottleneck_arcs
from .annealer import Annealer, Solution, scorer
from .builder import Builder
from .kernels.annealing import other_costs
from .kernels.booking import ANY, Schedule
from .kernels.loss import Scorer, measure
from .kernels.moves import Prices
from .plan import OperationsPlan

FIRST_TRIES = 3  # further dispatches for the first plan
FIRST_ROUNDS = (
    (2500, 0.01),
    (2500, 0.0),
)  # moves, and temperature as a share of the loss for each active repair
CORRECTION_MOVES = 400
DRIVE_SHARE = 0.02  # all the first schedule's driving costs this share of its loss
DRIVE_WEIGHT = 3.0  # in ordering a dispatch: see `Scheduler.extend`
FEW_REPAIRS, FEW_ARCS = 12, 500  # up to these, every drive is routed and every move scored in full
SLOTS, MEMO_ENTRIES = 48, 2**18
CHECK_MOVES = 20  # for each active repair, between an annealing run's checks
CHECKED_STATES = 10
HEAT = 1.0  # a factor on the study model's temperatures
PATIENCE = 3000  # moves without a better schedule, for each pair of active repairs, after which it ends


class Scored(NamedTuple):
    """A solution with its drives routed and its service measured on the whole network."""

    solution: Solution
    loss: float
    times: Ints  # now, and each finish up to the horizon
    rates: Floats  # the service that is missing from each of those on
    active: int  # the repairs that finish while service is being lost

    def cut(self, horizon: int) -> int:
        """Return the minute from which no service is lost, or else the horizon."""
        return horizon if self.rates[-1] else int(self.times[np.argmin(self.rates > 0)])


class Best(Deadline):
    """The best schedule so far, shared between the threads of one solve."""

    def __init__(self, deadline: float, stop: threading.Event | None) -> None:
        super().__init__(deadline, stop)
        self.scored: Scored | None = None
        self.idle_moves = 0  # since it last improved
        self._lock = threading.Lock()

    def offer(self, scored: Scored) -> None:
        with self._lock:
            if self.scored is None or scored.solution.price < self.scored.solution.price * (1 - 1e-10):
                self.scored, self.idle_moves = scored, 0

    def over(self) -> bool:
        scored = self.scored
        is_done = scored is not None and (
            not scored.loss or self.idle_moves > PATIENCE * (scored.active + 2) ** 2
        )
        return is_done or super().over()


class Search:
    """Finds schedules, and offers them to `best`. Not thread-safe; `fork` gives one for another thread."""

    def __init__(self, builder: Builder, best: Best, hint: Plan | None) -> None:
        """Find the first schedule, also trying the order of `hint`."""
        self.builder, self.problem, self.best = builder, builder.problem, best
        self.scheduler, network = builder.scheduler, builder.problem.master.network
        self.contracted = ContractedNetwork(network, bottleneck_arcs(network))
        self._heuristics = builder.master.heuristics
        self._scorer: Scorer | None = None
        self.random = np.random.default_rng(0)
        self._moves, self._seconds, self._improving = 0, 1e-9, False
        arcs = len(self.scheduler.rules.streets.target) * self.problem.driving
        self._exact = self.scheduler.repairs <= FEW_REPAIRS and arcs <= FEW_ARCS
        self.prices = Prices(0.0, 0.0, *np.zeros((2, 0), dtype=np.int64))
        self._first(hint)
        self._improving = True

    def fork(self) -> "Search":
        other = copy.copy(self)
        other.scheduler, other.random = self.scheduler.fork(), np.random.default_rng(1)
        other.contracted, other._scorer = ContractedNetwork(self.contracted.whole, self.contracted.kept), None
        return other

    def overdue(self) -> bool:
        """Return whether to cut work short. No deadline cuts the first plan, or it could be worse for it."""
        return self.best.stopped() or (self._improving and self.best.left < -OVERTIME)

    @property
    def scored(self) -> Scored:
        assert self.best.scored is not None
        return self.best.scored

    @property
    def incumbent(self) -> Solution:
        return self.scored.solution

    @property
    def pace(self) -> float:
        """The moves that annealing tries in a second, for each active repair."""
        return max(self._moves, 1) / self._seconds / self.scored.active

    def score(self, solution: Solution) -> Solution:
        """Return a solution at its true price, offer it to `best`, and refine the network where it erred."""
        plan, problem = self.scheduler.schedule(solution.keys, solution.crew), self.problem
        if self.scheduler.settle(plan) >= 0:
            return solution._replace(price=np.inf)
        whole = scorer(self.builder.master.heuristics, problem.now, problem.horizon, 1, 1, 1)
        loss, times, rates = self._measured(whole, plan)
        wrong = times[rates > self._measured(self._scores()[1], plan)[2] + 10 * self.contracted.close]
        if len(wrong):
            opening = self.contracted.whole.gates.opening(plan.finish)
            spread = np.unique(np.linspace(0, len(wrong) - 1, CHECKED_STATES).astype(int))
            self.contracted.check(*(opening <= each for each in wrong[spread]))
        price = loss + other_costs(self.scheduler.rules.work, self.prices, plan, problem.horizon)
        solution = Solution(price, plan.keys, plan.crew)
        self.best.offer(Scored(solution, loss, times, rates, max(int(np.count_nonzero(rates)), 1)))
        return solution

    def nearby(self, start: Solution, moves: int = 0, temperature: float = 0.0) -> Solution:
        """Return the best schedule within `moves` of this one."""
        annealer = self._annealer(start)
        self._run(annealer, moves, temperature)
        return annealer.found

    def dispatch(self) -> Solution:
        """Return a new schedule from randomised dispatch, biased by the incumbent."""
        random, biases, heuristics = self.random, self.builder.master.biases, self._scores()[0]
        bias = biases.by_flow(0.4 * random.random())
        if random.random() < 0.8:
            bias *= biases.by_incumbent(self._in_steps(), heuristics, random, self.builder.step)
        return self._arranged(self._dispatched(heuristics, 0.1 * 20 ** random.random(), bias))

    def crossed(self, head: Solution, tail: Solution) -> Solution:
        """Return one schedule up to a random time, and then what is left in the other's order."""
        times, rates = self.scored.times, self.scored.rates
        cut = times[self.random.integers(np.count_nonzero(rates > 0.02 * rates[0]) + 1) - 1]
        plan = self.scheduler.schedule(np.where(head.keys <= cut, head.keys, UNSCHEDULED), head.crew)
        order = np.argsort(tail.keys - self.scheduler.master.jobs.duration, kind="stable")
        self.scheduler.extend(plan, order[tail.keys[order] < UNSCHEDULED], DRIVE_WEIGHT)
        required = np.flatnonzero(self.scheduler.rules.work.required)
        return self.nearby(Solution(np.inf, self.scheduler.append(plan, required).keys, plan.crew))

    def checked(self, solution: Solution) -> Solution:
        """Return the solution at its true price, corrected if it relied on an estimate that was too good."""
        if solution.price == np.inf:
            return solution
        true = self.score(solution)
        if true.price < solution.price + 0.1 * self._scale() or self.overdue():
            return true
        corrected = self.score(self.nearby(true, CORRECTION_MOVES))
        return corrected if corrected.price < true.price else true

    def anneal(
        self, start: Solution, seconds: float, between: Callable[[], None], scale: float = 1.0
    ) -> Solution:
        """Return the best solution of an annealing run, which is checked and corrected as it goes."""
        annealer, found = self._annealer(start, settle=True), start._replace(price=np.inf)
        due = self._moves + CHECK_MOVES * self.scored.active
        for moves, temperature, part in cooling(seconds, self.pace, scale * HEAT, self.best):
            self._run(annealer, moves, temperature)
            if self._moves > due and part < 0.9:
                if annealer.found.price < self.incumbent.price:
                    found = min(found, self.score(annealer.found), key=lambda each: each.price)
                annealer = self._annealer(self.score(annealer.current))
                due = self._moves + CHECK_MOVES * self.scored.active
            between()
        self._run(annealer, 0, 0.0)  # the time may have ended before its keys were evaluated
        if annealer.found.price < self.incumbent.price or not self.best.over():
            found = min(found, self.checked(annealer.found), key=lambda each: each.price)
        return found

    def probe(self, rounds: int, end: float = np.inf) -> None:
        """Refine the contraction on random states near the incumbent, before it can mislead the search."""
        probe(self.contracted, self._in_steps(), self.scheduler.repairs, self.random, rounds, end)

    def _first(self, hint: Plan | None) -> None:
        """Find the first schedule in a fixed amount of work, so that the same input gives the same one."""
        scheduler, master, previous = self.scheduler, self.builder.master, self.problem.previous
        order = self._dispatched(master.heuristics, BALANCE, master.biases.by_flow(BY_FLOW))
        scheduler.free_walled_in_crews(order)
        scheduler.tabulate(scheduler.extend(scheduler.schedule(), order).finish)
        hinted = self._hinted(hint) if hint else None
        plan = (
            scheduler.schedule(hinted.keys, hinted.crew)
            if hinted
            else scheduler.arranged(order, DRIVE_WEIGHT)
        )
        scheduler.settle(plan)
        self._set_prices(plan)
        self.score(Solution(np.inf, plan.keys, plan.crew))
        if hinted:
            if previous:
                self._polish()
            self.checked(self._arranged(order))
        tries = min(EFFORT // (1 + scheduler.repairs * len(master.heuristics.network.gate)), FIRST_TRIES)
        for done in range(tries):
            if self.scored.loss and not self.overdue():
                self.probe(0 if done else 2)
                if (solution := self.dispatch()).price < self.incumbent.price:
                    self.score(solution)
        self._polish()

    def _hinted(self, hint: Plan) -> Solution | None:
        """Return an earlier plan as it stands if the same crews can still work it, and otherwise its order."""
        scheduler = self.scheduler
        if isinstance(hint, OperationsPlan):
            plan = scheduler.append(scheduler.resumed(hint), np.flatnonzero(scheduler.rules.work.required))
            if hint.roster == self.problem.roster and scheduler.settle(plan) < 0:
                return Solution(np.inf, plan.keys, plan.crew)
        arranged = self._arranged(order_of(hint, self.builder))
        return arranged if arranged.price < np.inf else None

    def _set_prices(self, plan: Schedule) -> None:
        problem, work = self.problem, self.scheduler.rules.work
        whole = scorer(self.builder.master.heuristics, problem.now, problem.horizon, 1, 1, 1)
        loss, _, rates = self._measured(whole, plan)
        minutes = other_costs(work, self.prices._replace(drive=1.0), plan, problem.horizon)
        share = DRIVE_SHARE if self.scheduler.repairs > FEW_REPAIRS else 1e-7
        self.prices = self.prices._replace(drive=share * loss / max(minutes, len(rates)))
        if problem.previous:
            old = self.scheduler.resumed(problem.previous)
            starts = dict(zip(problem.previous.damage, problem.previous.start_hours * 60, strict=True))
            by_key = {repair.key: round(start) for repair, start in starts.items()}
            start = np.array([by_key.get(repair.key, NEVER) for repair in problem.damage], dtype=np.int64)
            crew, repairs = old.crew[work.seat_first[:-1]], self.scheduler.repairs
            is_free = (work.fixed_start[:repairs] == NEVER) & (crew != ANY)
            start[~is_free | (old.keys[:repairs] > problem.horizon)] = NEVER
            change = STABILITY_WEIGHT * loss / max(int(np.count_nonzero(rates)), 1)
            self.prices = Prices(self.prices.drive, float(change), start, crew)

    def _polish(self) -> None:
        for moves, temperature in FIRST_ROUNDS:
            if self.scored.loss and not self.overdue():
                solution = self.nearby(self.incumbent, min(moves, 100 * self.scheduler.repairs), temperature)
                if solution.price < self.incumbent.price:
                    self.checked(solution)

    def _dispatched(self, heuristics: Heuristics, balance: float, bias: Floats) -> Ints:
        first, span = self.scheduler.master.before_pins, self.problem.horizon - self.problem.now
        return self.builder.dispatched(
            heuristics, first, balance, bias, span + self.builder.step, self.overdue
        )

    def _arranged(self, order: Ints) -> Solution:
        scheduler = self.scheduler
        plan = scheduler.extend(
            scheduler.schedule(), np.r_[scheduler.master.before_pins, order], DRIVE_WEIGHT
        )
        if scheduler.rules.work.required.any() or len(scheduler.rules.crews.pin):
            try:
                plan = scheduler.arranged(order, DRIVE_WEIGHT)
            except InputError:
                return Solution(np.inf, plan.keys, plan.crew)
        return Solution(self.nearby(Solution(np.inf, plan.keys, plan.crew)).price, plan.keys, plan.crew)

    def _scores(self) -> tuple[Heuristics, Scorer]:
        """Return the heuristics and the scorer for the contracted network as it now is."""
        if self._scorer is None or self._heuristics.network is not self.contracted.network:
            self._heuristics = Heuristics(self.scheduler.master, self.contracted.network)
            stride = max(
                (self.best.scored.active if self.best.scored else self.scheduler.repairs) // SLOTS, 3
            )
            entries = min(MEMO_ENTRIES, 2 ** (self.scheduler.repairs + 6))
            self._scorer = scorer(
                self._heuristics, self.problem.now, self.problem.horizon, SLOTS, stride, entries
            )
        return self._heuristics, self._scorer

    def _measured(self, scores: Scorer, plan: Schedule) -> tuple[float, Ints, Floats]:
        """Return a schedule's loss, the times at which its service may change, and what is missing from each."""
        gain, finish = np.zeros(self.scheduler.repairs + 1), plan.finish[: self.scheduler.repairs]
        loss, counted = measure(scores, plan, gain), (finish > scores.now) & (finish < scores.horizon)
        times, step = np.unique(np.r_[scores.now, finish[counted]], return_inverse=True)
        rates = gain[-1] - np.bincount(step[1:], gain[:-1][counted], len(times)).cumsum()
        return loss, times, np.where(rates > self.contracted.close, rates, 0.0)

    def _in_steps(self) -> Candidate:
        """Return the incumbent in steps of time about as long as the study model's periods."""
        scored, now, step = self.scored, self.problem.now, self.builder.step
        ends = now + step * np.arange(1, min(max((self.problem.horizon - now) / step, 1), 1000) + 1)
        finish = np.ceil((scored.solution.keys - now) / step).clip(0, NEVER).astype(np.int64)
        return Candidate(finish, scored.rates[np.searchsorted(scored.times, ends, "right") - 1], scored.loss)

    def _annealer(self, start: Solution, *, settle: bool = False) -> Annealer:
        if settle:  # its drives may be known only to another thread
            self.scheduler.settle(self.scheduler.schedule(start.keys, start.crew))
        seed = int(self.random.integers(2**62))
        return Annealer(self.scheduler, *self._scores(), self.prices, start, seed, self._exact)

    def _run(self, annealer: Annealer, moves: int, temperature: float) -> None:
        began = time.monotonic()
        annealer.run(moves, temperature * self._scale() if moves else 0.0)
        if moves:
            self._moves, self._seconds = self._moves + moves, self._seconds + time.monotonic() - began
            self.best.idle_moves += moves

    def _scale(self) -> float:
        """Return the unit of temperature: the loss still to come, for each active repair."""
        return self.scored.loss / self.scored.active


def order_of(plan: Plan, builder: Builder) -> Ints:
    """Return the repairs that another plan shares with this problem, in the order in which it starts them."""
    job_at = {repair.key: job for job, repair in enumerate(builder.problem.damage)}
    keys = (plan.damage[place].key for place in np.lexsort((plan.finish_hours, plan.start_hours)).tolist())
    return np.array([job_at[key] for key in keys if key in job_at], dtype=np.int64)
