"""Finding good schedules: dispatch for a first one, then annealing, each checked on the whole network."""

import time
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints, ints
from ..compiled import COMPILING
from .best import PROVEN, Best, Candidate
from .decoder import Decoder
from .engine import Annealer, Engine
from .finisher import Finisher
from .kernels.decode import NEVER
from .reduction import Reduction

BALANCES = (0.4, 0.1, 1.0)  # a dispatch with each, as far as EFFORT goes
EFFORT = 1_000_000  # repairs times arcs
FIRST_MOVES = 1000  # in each round of the first plan's annealing
FIRST_HEATS = (0.003, 0.001, 0.0)
HOT, COLD = 0.05, 0.001  # as shares of the loss for each repair that matters
LOYALTY = 0.03  # the share of the loss that a replan must save to move every repair
PROBES = 100
CHUNK_SECONDS = 0.02


class Search:
    """Use it from one thread."""

    def __init__(self, whole: Engine, best: Best) -> None:
        self.whole, self.decoder, self.problem, self.best = whole, whole.decoder, whole.decoder.problem, best
        self.reduction = Reduction(self.problem.network)
        self._engine, self._seed = whole, 0
        best.tolerance = PROVEN * self.reduction.intact

    @classmethod
    def begun(cls, finisher: Finisher, best: Best, hint: Ints | None) -> "Search":
        """A search that has its first schedule."""
        compiling = COMPILING.seconds
        search = cls(finisher.engine, best)
        search._first(hint)
        best.deadline += COMPILING.seconds - compiling
        return search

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

    def try_keys(self, keys: Floats) -> None:
        if (finish := self.decoder.within_horizon(keys)) is not None:
            self.score(finish)

    def _first(self, hint: Ints | None) -> None:
        """A fixed amount of work, so that the same input gives the same schedule."""
        decoder, best, urgent = self.decoder, self.best, before_pins(self.decoder)
        if hint is not None:
            keys = decoder.keys_at(hint)
            keys[urgent] = np.arange(len(urgent)) - len(urgent)
            self.try_keys(keys)
        if self.problem.former and best.candidate.cost < np.inf:
            best.habit, best.change_price = self.problem.former.finish, LOYALTY * self._scale()
            self._polish()
        rounds = EFFORT // (1 + decoder.repairs * len(self.whole.network.gate))
        for balance in BALANCES[: max(rounds, 1)]:
            keys = decoder.keys_for(np.r_[urgent, self.whole.dispatch(urgent, balance, decoder.limit)])
            self.try_keys(keys)
        if best.candidate.cost == np.inf:
            self.try_keys(decoder.keys_at(decoder.in_full(keys)))  # which names the pin that fails
        self._polish()

    def improve(self, between: Callable[[], None]) -> None:
        """Anneal from the best schedule until the solve is over, in ever longer coolings."""
        span = 0.3
        while not self.best.over():
            self._probe(span / 4)
            self._cool(span if self.best.left > 4 * span else self.best.left, between)
            span *= 3

    def _polish(self) -> None:
        for heat in FIRST_HEATS:
            if self.best.candidate.cost > 0:
                annealer = self._annealer(self.decoder.keys_at(self.best.candidate.finish))
                annealer.run(min(FIRST_MOVES, 50 * self.decoder.repairs), heat * self._scale())
                self._check(annealer)

    def _probe(self, seconds: float) -> None:
        """Find the tight arcs near the best schedule before the annealer is misled by them."""
        best, end, random = self.best.candidate, time.monotonic() + seconds, np.random.default_rng(self._seed)
        finish, lossy = best.finish[: self.decoder.repairs], np.count_nonzero(best.losses)
        for _ in range(PROBES // 10):
            if self.best.over() or time.monotonic() > end:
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

    def _cool(self, seconds: float, between: Callable[[], None]) -> None:
        began, scale, moves, patience = time.monotonic(), self._scale(), 5, 1.0
        sound = self.decoder.keys_at(self.best.candidate.finish)
        annealer, check_at = self._annealer(sound), began + seconds / 20
        while not self.best.over() and (part := (time.monotonic() - began) / seconds) < 1:
            chunk = time.monotonic()
            annealer.run(moves, scale * HOT * (COLD / HOT) ** part)
            now = time.monotonic()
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
        self._seed += 1
        return Annealer(self.engine, keys, periods, self._seed, best.habit, best.change_price)

    def _scale(self) -> float:
        best = self.best.candidate
        lossy = self.problem.settings.horizon if self.problem.penalty.any() else np.count_nonzero(best.losses)
        fixed = best.losses[: self.problem.situation.now].sum()
        free = (best.finish <= lossy + 1) & (self.decoder.jobs.held < 0)
        return float(best.cost - fixed) / max(int(free.sum()), 1)


def before_pins(decoder: Decoder) -> Ints:
    """What the pinned repairs wait for, the soonest pin's first: pipes beneath, and roads to their sites."""
    problem, found = decoder.problem, dict[int, None]()
    access, held = problem.access, problem.held

    def add(job: int) -> None:
        work = np.where(held >= 0, 0, problem.duration)
        work[[each for each in found if each < decoder.repairs]] = 0
        late = (held >= 0) & (held + problem.duration > held[pin])
        cost = np.array(
            [np.where(late, NEVER, work)[list(each)].sum() for each in access.closers.repairs], float
        )
        least, via = access.ways(cost, float.__add__)
        sites = access.sites[job] if job < decoder.repairs else ()
        way = access.on_the_way(via, min(sites, key=least.__getitem__))[::-1] if sites else []
        found.update(dict.fromkeys(way))

    for pin in sorted(decoder.jobs.pinned.tolist(), key=held.__getitem__):
        for job in (*problem.precedence.pred[pin], pin):
            add(job)
            found[job] = None
    return ints(job for job in found if decoder.jobs.held[job] < 0)
