"""Finding good schedules: dispatch for a first one, then annealing, each checked on the whole network."""

import time
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints
from .best import PROVEN, Best, Candidate
from .engine import Annealer, Engine
from .finisher import BALANCE, BY_FLOW, Finisher
from .pins import before_pins
from .reduction import Reduction

FIRST_TRIES = 5  # further dispatches for the first plan
EFFORT = 50_000_000  # fewer, as tries times repairs times arcs passes this
PATIENCE = 20  # dispatches in a row that find nothing better
FIRST_MOVES = 1000  # in each round of the first plan's annealing
FIRST_HEATS = (0.003, 0.0)
HOT, WARM, COLD = 1.5, 0.01, 0.001  # as shares of the loss for each repair that matters
FULL_MOVES = 200  # for each of those repairs; a cooling with time for fewer starts cooler, but at least WARM
LOYALTY = 0.03  # the share of the loss that a replan must save to move every repair
SHARE = 0.2  # the time for dispatch, against that for annealing
NEAR = 1.04  # a new schedule this near the best is annealed in its place
CHUNK_SECONDS = 0.02


class Search:
    """Use it from one thread."""

    def __init__(self, finisher: Finisher, best: Best, hint: Ints | None) -> None:
        """Find the first schedule, also trying the finish times in `hint`."""
        self.decoder, self.problem, self.best = finisher.decoder, finisher.problem, best
        self.reduction, self._engine = Reduction(self.problem.network), finisher.engine
        self._guides, self._urgent = finisher.guides, before_pins(self.decoder)
        self._random = np.random.default_rng(0)
        self._moves, self._seconds = 0, 1e-9  # of all coolings so far
        best.tolerance = PROVEN * self.reduction.intact
        self._first(finisher.engine, hint)

    def overdue(self) -> bool:
        return self.best.overdue(self.problem.settings.time_limit)

    @property
    def engine(self) -> Engine:
        if self._engine.network is not self.reduction.network:
            self._engine = Engine(self.decoder, self.reduction.network)
        return self._engine

    def score(self, finish: Ints) -> Candidate:
        """Score a schedule on the whole network, and offer it."""
        losses = self.reduction.losses(finish, self.problem.settings.horizon)
        candidate = Candidate(finish.copy(), losses, float(losses.sum()) + self.problem.owed(finish))
        self.best.offer(candidate)
        self.best.kept = self.reduction.kept
        return candidate

    def try_keys(self, keys: Floats) -> Candidate | None:
        finish = self.decoder.within_horizon(keys)
        return None if finish is None else self.score(finish)

    def _first(self, whole: Engine, hint: Ints | None) -> None:
        """A fixed amount of work, so that the same input gives the same schedule."""
        decoder, best, urgent = self.decoder, self.best, self._urgent
        if hint is not None:
            keys = decoder.keys_at(hint)
            keys[urgent] = np.arange(len(urgent)) - len(urgent)
            self.try_keys(keys)
        if self.problem.former and best.candidate.cost < np.inf:
            best.habit, best.change_price = self.problem.former.finish, LOYALTY * self._scale()
            self._polish()
        order = whole.dispatch(urgent, BALANCE, self._guides.by_flow(BY_FLOW), decoder.limit, self.overdue)
        self.try_keys(keys := decoder.keys_for(np.r_[urgent, order]))
        if best.candidate.cost == np.inf:
            self.try_keys(decoder.keys_at(decoder.in_full(keys)))  # which names the pin that fails
        tries = min(EFFORT // (1 + decoder.repairs * len(whole.network.gate)), FIRST_TRIES)
        for done in range(tries):
            if best.candidate.cost > 0 and not self.overdue():
                self._probe(0 if done else tries // 2)
                self._dispatch_after(best.candidate)
        self._polish()

    def improve(self, between: Callable[[], None]) -> None:
        """Dispatch and anneal by turns, for ever longer, until the solve is over."""
        span, best = 0.5, self.best
        while not best.over():
            last = best.left < 5 * span
            span = best.left / (1 + SHARE) if last else span
            self._probe(10, time.monotonic() + span / 10)
            start = self._rethink(span * SHARE, between)
            self._cool(start, 0.9 * best.left if last else span, between)
            if last and not best.over():  # that one may have ended in a worse valley
                self._cool(best.candidate, best.left, between)
            span *= 3

    def _rethink(self, seconds: float, between: Callable[[], None]) -> Candidate:
        """Dispatch again and again, each time guided by the best result. Returns the schedule to anneal."""
        end, lead, idle = time.monotonic() + seconds, None, 0
        while not self.best.over() and time.monotonic() < end and idle < PATIENCE:
            found, idle = self._dispatch_after(lead if lead and idle % 2 else self.best.candidate), idle + 1
            if found and (not lead or found.cost < lead.cost):
                lead, idle = found, 0
            between()
        best = self.best.candidate  # which has had more annealing
        return lead if lead and self.best.price(lead) < NEAR * self.best.price(best) else best

    def _dispatch_after(self, plan: Candidate) -> Candidate | None:
        decoder, random = self.decoder, self._random
        bias, hindsight = self._guides.by_flow(0.4 * random.random()), 0.8
        if (relaxed := self.best.relaxed) is not None and random.random() < 0.6:
            bias, hindsight = bias**0.5 * self._guides.by_relaxation(relaxed, random), 0.4
        if random.random() < hindsight:
            bias *= self._guides.by_hindsight(plan, self.reduction.network, random)
        order = self.engine.dispatch(
            self._urgent, 0.1 * 20 ** random.random(), bias, decoder.limit, self.overdue
        )
        return self.try_keys(decoder.keys_for(np.r_[self._urgent, order]))

    def _polish(self) -> None:
        for heat in FIRST_HEATS:
            if self.best.candidate.cost > 0 and not self.overdue():
                annealer = self._annealer(self.decoder.keys_at(self.best.candidate.finish))
                annealer.run(min(FIRST_MOVES, 50 * self.decoder.repairs), heat * self._scale())
                self._check(annealer)

    def _probe(self, rounds: int, end: float = np.inf) -> None:
        """Find the tight arcs near the best schedule, before the search is misled by their contraction."""
        best, random = self.best.candidate, self._random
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
            if not self.reduction.check(*states):
                return
            self.best.kept = self.reduction.kept

    def _cool(self, start: Candidate, seconds: float, between: Callable[[], None]) -> None:
        began, scale, moves, patience = time.monotonic(), self._scale(), 5, 1.0
        sound = self.decoder.keys_at(start.finish)
        enough = max(seconds, 0) * self._moves / self._seconds / (FULL_MOVES * self._active())
        hot = max(HOT * min(enough, 1) ** 1.5, WARM)
        annealer, check_at = self._annealer(sound), began + seconds / 20
        while not self.best.over() and (part := (time.monotonic() - began) / seconds) < 1:
            chunk = time.monotonic()
            annealer.run(moves, scale * hot * (COLD / hot) ** part**2)
            now = time.monotonic()
            self._moves, self._seconds = self._moves + moves, self._seconds + now - chunk
            moves = max(min(int(moves * CHUNK_SECONDS / (now - chunk + 1e-6)), 2 * moves), 1)
            if now > check_at:
                self._check(annealer)
                if self.score(annealer.line.finish).cost < annealer.cost + 2 * scale:
                    sound = annealer.walk.keys.copy()
                if annealer.network is self.reduction.network:
                    patience = min(2 * patience, 24)
                else:  # it was misled, and goes back to where it last was right
                    annealer, patience = self._annealer(sound), 1.5
                check_at = time.monotonic() + patience * (time.monotonic() - now)
            between()
        self._check(annealer)

    def _check(self, annealer: Annealer) -> None:
        if annealer.walk.least[0] < self.best.price(self.best.candidate) - self.best.tolerance / 1000:
            self.score(annealer.walk.best)

    def _annealer(self, keys: Floats) -> Annealer:
        best, horizon = self.best, self.problem.settings.horizon
        periods = min(horizon, 3 * int(np.count_nonzero(best.candidate.losses)) // 2 + 4)
        if self.problem.penalty.any() or best.change_price:
            periods = horizon
        seed = int(self._random.integers(2**62))
        return Annealer(self.engine, keys, periods, seed, best.habit, best.change_price)

    def _scale(self) -> float:
        best = self.best.candidate
        return float(best.cost - best.losses[: self.problem.situation.now].sum()) / self._active()

    def _active(self) -> int:
        """How many repairs matter: those that may move, and finish while there is loss."""
        best = self.best.candidate
        lossy = self.problem.settings.horizon if self.problem.penalty.any() else np.count_nonzero(best.losses)
        return max(int(((best.finish <= lossy + 1) & (self.decoder.jobs.held < 0)).sum()), 1)
