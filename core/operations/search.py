"""The search: a coarse one orders the repairs, and simulated annealing fits them to the crews, minute by minute."""

import copy
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..schedule.model.incumbent import Deadline
from ..schedule.model.kernels.decode import NEVER
from ..schedule.model.plan import Plan
from ..schedule.search.heuristics import Heuristics
from ..schedule.search.search import STABILITY_WEIGHT, cooling
from ..schedule.search.successive_halving import FIRST_SECONDS, GROWTH
from ..service.contraction import ContractedNetwork
from .annealer import Annealer, Solution, scorer
from .builder import Builder
from .coarse import CoarseSearch
from .kernels.annealing import other_costs
from .kernels.booking import ANY, Schedule
from .kernels.loss import Scorer, measure
from .kernels.moves import Prices
from .plan import OperationsPlan
from .problem import OperationsProblem

FIRST_MOVES, FIRST_TEMPERATURE = 2500, 0.005  # a temperature is a share of the loss for each active repair
COARSE, FITTING = 0.5, 0.2  # shares of a round: for the coarse search, and to anneal its order in minutes
FITTING_HEAT, POLISH_HEAT = 0.3, 0.25  # factors on the study model's temperatures
CORRECTION_MOVES = 400
DRIVE_SHARE = 0.02  # all the first schedule's driving costs this share of its loss
DRIVE_WEIGHT = 3.0  # in giving out an order: see `Scheduler.extend`
FEW_REPAIRS, FEW_ARCS = 12, 500  # up to these, every drive is routed and every move scored in full
SLOTS, MEMO_ENTRIES = 48, 2**18
CHECK_MOVES = 20  # for each active repair, between an annealing run's checks
CHECKED_STATES = 10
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
        self.most_loss = np.inf  # the first plan's, which no saving in driving or in changes may exceed
        self.idle_moves = 0  # since it last improved
        self._lock = threading.Lock()

    def offer(self, scored: Scored) -> None:
        with self._lock:
            least = self.scored.solution.price if self.scored else np.inf
            if scored.solution.price < least * (1 - 1e-10) and scored.loss <= self.most_loss:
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
        self.scheduler, self._heuristics = builder.scheduler, builder.master.heuristics
        self._scorer: Scorer | None = None
        self.random = np.random.default_rng(0)
        self._moves, self._seconds = 0, 1e-9
        arcs = len(self.scheduler.rules.streets.target) * self.problem.driving
        self._exact = self.scheduler.repairs <= FEW_REPAIRS and arcs <= FEW_ARCS
        self.prices = Prices(0.0, 0.0, *np.zeros((2, 0), dtype=np.int64))
        self._coarse = CoarseSearch(
            self.problem, best, finishes_in(hint, self.problem) if hint else None, finer=False
        )
        self._first(hint)
        best.most_loss = self.scored.loss

    def fork(self) -> "Search":
        """Return a copy for another thread, which must call its `diverge` first."""
        other = copy.copy(self)
        other.scheduler, other.random, other._scorer = self.scheduler.fork(), np.random.default_rng(1), None
        return other

    def diverge(self) -> None:
        """Start a coarse search of its own, on a finer grid."""
        kept = self.contracted.kept
        self._coarse = CoarseSearch(self.problem, self.best, None, finer=True)
        self.contracted.keep(kept)

    def improve(self, between: Callable[[], None]) -> None:
        """Run ever longer rounds until the solve is over, calling `between` often."""
        seconds, best = FIRST_SECONDS, self.best
        while not best.over():
            seconds = best.left if best.left < 3 * seconds else seconds
            end = time.monotonic() + seconds
            if not self._exact:
                self._coarse.improve(COARSE * seconds, between)
            if (start := None if best.over() else self._arranged(self._coarse.order)) is not None:
                self.anneal(start, FITTING * seconds, between, 1.0 if self._exact else FITTING_HEAT)
            for runs_left in (2, 1):  # each from the best of both threads
                if not best.over():
                    self.anneal(self.incumbent, (end - time.monotonic()) / runs_left, between, POLISH_HEAT)
            seconds *= 1 if self._exact else GROWTH

    @property
    def contracted(self) -> ContractedNetwork:
        return self._coarse.search.contracted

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

    def checked(self, solution: Solution) -> Solution:
        """Return the solution at its true price, corrected if it relied on an estimate that was too good."""
        if solution.price == np.inf:
            return solution
        true = self.score(solution)
        if true.price < solution.price + 0.1 * self._scale() or self.best.stopped():
            return true
        corrected = self.score(self.nearby(true, CORRECTION_MOVES))
        return corrected if corrected.price < true.price else true

    def anneal(
        self, start: Solution, seconds: float, between: Callable[[], None], scale: float = 1.0
    ) -> Solution:
        """Return the best solution of an annealing run, which is checked and corrected as it goes."""
        annealer, found = self._annealer(start, settle=True), start._replace(price=np.inf)
        due = self._moves + CHECK_MOVES * self.scored.active
        for moves, temperature, part in cooling(seconds, self.pace, scale, self.best):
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

    def _first(self, hint: Plan | None) -> None:
        """Find the first schedule in a fixed amount of work, so that the same input gives the same one."""
        scheduler, order = self.scheduler, self._coarse.order
        scheduler.free_walled_in_crews(order)
        scheduler.tabulate(scheduler.extend(scheduler.schedule(), order).finish)
        hinted = self._hinted(hint) if hint else None
        plan = scheduler.schedule(*hinted[1:]) if hinted else scheduler.arranged(order, DRIVE_WEIGHT)
        scheduler.settle(plan)
        self._set_prices(plan)
        self.score(Solution(np.inf, plan.keys, plan.crew))
        if hinted and (fresh := self._arranged(order)):
            if self.problem.previous:
                self._polish()
            self.score(fresh)
        self._polish()

    def _hinted(self, hint: Plan) -> Solution | None:
        """Return an earlier plan as it stands if the same crews can still work it, and otherwise its order."""
        scheduler = self.scheduler
        if isinstance(hint, OperationsPlan):
            plan = scheduler.append(scheduler.resumed(hint), np.flatnonzero(scheduler.rules.work.required))
            if hint.roster == self.problem.roster and scheduler.settle(plan) < 0:
                return Solution(np.inf, plan.keys, plan.crew)
        return self._arranged(order_of(hint, self.builder))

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
        if self.scored.loss and not self.best.stopped():
            moves = min(FIRST_MOVES, 200 * self.scheduler.repairs)
            if (
                solution := self.nearby(self.incumbent, moves, FIRST_TEMPERATURE)
            ).price < self.incumbent.price:
                self.checked(solution)

    def _arranged(self, order: Ints) -> Solution | None:
        """Return the crews' schedule for an order, with no price yet; None if it defeats a pin or a deadline."""
        with suppress(InputError):
            plan = self.scheduler.arranged(order, DRIVE_WEIGHT)
            return Solution(np.inf, plan.keys, plan.crew)
        return None

    def _scores(self) -> tuple[Heuristics, Scorer]:
        """Return the heuristics and the scorer for the contracted network as it now is."""
        if self._scorer is None or self._heuristics.network is not self.contracted.network:
            self._heuristics = Heuristics(self.scheduler.master, self.contracted.network)
            stride = max(self.scored.active // SLOTS if self.best.scored else 0, 3)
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


def finishes_in(plan: Plan, problem: OperationsProblem) -> Floats:
    """Return the minute at which another plan finishes each of this problem's repairs, or NEVER."""
    finish = dict(zip((repair.key for repair in plan.damage), plan.finish_hours * 60, strict=True))
    return np.array([finish.get(repair.key, NEVER) for repair in problem.damage], dtype=float)


def order_of(plan: Plan, builder: Builder) -> Ints:
    """Return the repairs that another plan shares with this problem, in the order in which it starts them."""
    job_at = {repair.key: job for job, repair in enumerate(builder.problem.damage)}
    keys = (plan.damage[place].key for place in np.lexsort((plan.finish_hours, plan.start_hours)).tolist())
    return np.array([job_at[key] for key in keys if key in job_at], dtype=np.int64)
