"""Finding good schedules: dispatch for a first one, then annealing, each checked on the whole network."""

import time
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints, ints
from .best import PROVEN, Best, Candidate
from .decoder import Decoder
from .engine import Annealer, Engine
from .kernels.decode import NEVER
from .reduction import Reduction

BALANCES = (0.4, 0.4, 0.1, 1.0)  # one round of dispatch for each; the first mostly finds the tight arcs
FIRST_MOVES = 1500  # in each round of the first plan's annealing
FIRST_HEATS = (0.01, 0.003, 0.0)
HOT, COLD = 0.1, 0.001  # as shares of the loss for each repair that matters
CHUNK_SECONDS = 0.02
CHECKS = 25  # on the whole network, in one cooling


class Search:
    """Use it from one thread."""

    def __init__(self, decoder: Decoder, best: Best, seed: int = 0) -> None:
        self.decoder, self.problem, self.best, self._seed = decoder, decoder.problem, best, seed
        self.reduction = Reduction(self.problem.network, best.kept)
        self._engine = Engine(decoder, self.reduction.network)
        best.tolerance = PROVEN * self.reduction.intact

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

    def first(self) -> None:
        """A fixed amount of work, so that the same input gives the same schedule."""
        urgent = before_pins(self.decoder)
        for balance in BALANCES:
            keys = self.decoder.keys_for(np.r_[urgent, self.engine.dispatch(urgent, balance)])
            self.try_keys(keys)
        if self.best.candidate.cost == np.inf:
            self.try_keys(self.decoder.keys_at(self.decoder.in_full(keys)))  # which names the pin that fails
        for heat in FIRST_HEATS:
            if self.best.candidate.cost > 0:
                annealer = self._annealer(self.decoder.keys_at(self.best.candidate.finish))
                annealer.run(FIRST_MOVES, heat * self._scale())
                self._check(annealer)

    def improve(self, between: Callable[[], None]) -> None:
        """Anneal from the best schedule until the solve is over, in ever longer coolings."""
        span = 0.3
        while not self.best.over():
            self._cool(span if self.best.left > 4 * span else self.best.left, between)
            span *= 3

    def _cool(self, seconds: float, between: Callable[[], None]) -> None:
        began, scale, moves = time.monotonic(), self._scale(), 20
        annealer, network = (
            self._annealer(self.decoder.keys_at(self.best.candidate.finish)),
            self.reduction.network,
        )
        check_at = began
        while not self.best.over() and (part := (time.monotonic() - began) / seconds) < 1:
            chunk = time.monotonic()
            annealer.run(moves, scale * HOT * (COLD / HOT) ** part)
            now = time.monotonic()
            moves = max(min(int(moves * CHUNK_SECONDS / (now - chunk + 1e-6)), 2 * moves), 1)
            if now > check_at:
                self._check(annealer)
                self.score(annealer.line.finish)
                if network is not self.reduction.network:
                    annealer, network = self._annealer(annealer.walk.keys), self.reduction.network
                check_at = time.monotonic() + max(min(seconds / CHECKS, 2.0), 8 * (time.monotonic() - now))
            between()
        self._check(annealer)

    def _check(self, annealer: Annealer) -> None:
        if annealer.walk.least[0] < self.best.candidate.cost:
            self.score(annealer.walk.best)

    def _annealer(self, keys: Floats) -> Annealer:
        horizon, lossy = self.problem.settings.horizon, np.count_nonzero(self.best.candidate.losses)
        self._seed += 1
        periods = horizon if self.problem.penalty.any() else min(horizon, 3 * int(lossy) // 2 + 4)
        return Annealer(self.engine, keys, periods, self._seed)

    def _scale(self) -> float:
        best = self.best.candidate
        lossy = self.problem.settings.horizon if self.problem.penalty.any() else np.count_nonzero(best.losses)
        fixed = best.losses[: self.problem.situation.now].sum()
        return float(best.cost - fixed) / max(
            int(((best.finish <= lossy + 1) & (self.decoder.jobs.held < 0)).sum()), 1
        )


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
