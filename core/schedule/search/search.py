"""Finding good schedules: dispatch and annealing on the reduced network, each checked on the whole one."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats, Ints
from ...service.bottlenecks import bottleneck_arcs
from ...service.contraction import ContractedNetwork
from ..model.incumbent import PROVEN, Candidate, Incumbent
from ..model.pins import before_pins
from .engine import Annealer, Engine
from .plan_builder import BALANCE, BY_FLOW, PlanBuilder

FIRST_TRIES = 5  # further dispatches for the first plan
EFFORT = 50_000_000  # fewer, as tries times repairs times arcs passes this
FIRST_MOVES = 1000  # in each round of the first plan's annealing
FIRST_HEATS = (0.003, 0.0)  # heats are shares of the loss for each repair that matters
MENDING_MOVES = 250
WARMTH, HOTTEST, COLD = 0.05, 1.5, 0.002  # a cooling starts at WARMTH times the root of its moves a repair
STABILITY_WEIGHT = 0.03  # the share of the loss that a replan must save to move every repair
CHUNK_SECONDS = 0.02
CHECK_MOVES = 20  # for each repair that matters, between a cooling's checks


class Draft(NamedTuple):
    """A schedule with its price, which may be known only on the reduced network."""

    price: float
    finish: Ints


class Search:
    """Use it from one thread."""

    def __init__(self, builder: PlanBuilder, best: Incumbent, hint: Ints | None) -> None:
        """Find the first schedule, also trying the finish times in `hint`."""
        self.decoder, self.problem, self.best = builder.decoder, builder.problem, best
        self.contracted = ContractedNetwork(self.problem.network, bottleneck_arcs(self.problem.network))
        self._engine = builder.engine
        self._guides, self._urgent = builder.guides, before_pins(self.decoder)
        self.random = np.random.default_rng(0)
        self._moves, self._seconds = 0, 1e-9  # of all annealing so far
        best.tolerance = PROVEN * self.contracted.intact
        self._first(builder.engine, hint)

    def overdue(self) -> bool:
        return self.best.overdue(self.problem.settings.time_limit)

    @property
    def engine(self) -> Engine:
        if self._engine.network is not self.contracted.network:
            self._engine = Engine(self.decoder, self.contracted.network)
        return self._engine

    @property
    def pace(self) -> float:
        """The moves that annealing tries in a second, for each repair that matters."""
        return max(self._moves, 1) / self._seconds / self._active()

    def score(self, finish: Ints) -> Candidate:
        """Score a schedule on the whole network, and offer it."""
        losses = self.contracted.losses(finish, self.problem.settings.horizon)
        candidate = Candidate(finish.copy(), losses, float(losses.sum()) + self.problem.penalty_cost(finish))
        self.best.offer(candidate)
        self.best.kept = self.contracted.kept
        return candidate

    def try_keys(self, keys: Floats) -> Candidate | None:
        finish = self.decoder.within_horizon(keys)
        return None if finish is None else self.score(finish)

    def draft(self, keys: Floats, moves: int = 0, heat: float = 0.0) -> Draft:
        """The best schedule within so many moves of these keys. Its price is infinite if a pin is not kept."""
        annealer = self._annealer(keys)
        self._run(annealer, moves, heat)
        return Draft(*annealer.found)

    def dispatch(self) -> Draft:
        """Another schedule from the start, steered by the best one and by the proof's LP."""
        decoder, random = self.decoder, self.random
        bias, hindsight = self._guides.by_flow(0.4 * random.random()), 0.8
        if (relaxed := self.best.relaxed) is not None and random.random() < 0.6:
            bias, hindsight = bias**0.5 * self._guides.by_relaxation(relaxed, random), 0.4
        if random.random() < hindsight:
            bias *= self._guides.by_hindsight(self.best.candidate, self.engine, random)
        order = self.engine.dispatch(
            self._urgent, 0.1 * 20 ** random.random(), bias, decoder.limit, self.overdue
        )
        return self.draft(decoder.keys_for(np.r_[self._urgent, order]))

    def checked(self, draft: Draft) -> Draft:
        """The draft at its true price; or mended, if it counted on a way that the whole network lacks.

        That can cost it a district for good, and yet take only a repair or two to put right.
        """
        if draft.price == np.inf:
            return draft
        price = self.best.price(self.score(draft.finish))
        if price < draft.price + self._scale() or self.overdue():
            return draft._replace(price=price)
        mended = self.draft(self.decoder.keys_at(draft.finish), MENDING_MOVES)
        if self._promising(mended):
            return mended._replace(price=self.best.price(self.score(mended.finish)))
        return mended

    def cool(self, start: Draft, seconds: float, between: Callable[[], None], warmth: float = 1.0) -> Draft:
        """Anneal for so long. The more moves there is time for, the hotter it starts."""
        began, moves = time.monotonic(), 5
        hot = min(max(warmth * WARMTH * (max(seconds, 0) * self.pace) ** 0.5, COLD), HOTTEST)
        annealer = self._annealer(self.decoder.keys_at(start.finish))
        due = self._moves + CHECK_MOVES * self._active()
        while not self.best.over() and (chunk := time.monotonic()) < began + seconds:
            part = (chunk - began) / seconds
            self._run(annealer, moves, hot * (COLD / hot) ** part**2)
            moves = max(min(int(moves * CHUNK_SECONDS / (time.monotonic() - chunk + 1e-6)), 2 * moves), 1)
            if self._moves > due and part < 0.85 and annealer.found[0] < np.inf:
                if self._promising(found := Draft(*annealer.found)):
                    self.score(found.finish)
                self.score(annealer.line.finish)
                if annealer.network is not self.contracted.network:
                    annealer = self._annealer(annealer.walk.keys)
                due = self._moves + CHECK_MOVES * self._active()
            between()
        self._run(annealer, 0, 0.0)  # the time may have ended before it took up its keys
        found = Draft(*annealer.found)
        return self.checked(found) if self._promising(found) or not self.best.over() else found

    def probe(self, rounds: int, end: float = np.inf) -> None:
        """Find the tight arcs near the best schedule, before the search is misled by their contraction."""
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

    def _first(self, whole: Engine, hint: Ints | None) -> None:
        """A fixed amount of work, so that the same input gives the same schedule."""
        decoder, best, urgent = self.decoder, self.best, self._urgent
        if hint is not None:
            keys = decoder.keys_at(hint)
            keys[urgent] = np.arange(len(urgent)) - len(urgent)
            self.try_keys(keys)
        if self.problem.former and best.candidate.cost < np.inf:
            best.previous_finish, best.change_price = (
                self.problem.former.finish,
                STABILITY_WEIGHT * self._scale(),
            )
            self._polish()
        order = whole.dispatch(urgent, BALANCE, self._guides.by_flow(BY_FLOW), decoder.limit, self.overdue)
        self.try_keys(keys := decoder.keys_for(np.r_[urgent, order]))
        if best.candidate.cost == np.inf:
            self.try_keys(decoder.keys_at(decoder.in_full(keys)))  # which names the pin that fails
        tries = min(EFFORT // (1 + decoder.repairs * len(whole.network.gate)), FIRST_TRIES)
        for done in range(tries):
            if best.candidate.cost > 0 and not self.overdue():
                self.probe(0 if done else tries // 2)
                if self._promising(draft := self.dispatch()):
                    self.checked(draft)
        self._polish()

    def _polish(self) -> None:
        for heat in FIRST_HEATS:
            if self.best.candidate.cost > 0 and not self.overdue():
                keys = self.decoder.keys_at(self.best.candidate.finish)
                if self._promising(draft := self.draft(keys, FIRST_MOVES, heat)):
                    self.checked(draft)

    def _promising(self, draft: Draft) -> bool:
        return draft.price < self.best.price(self.best.candidate) - self.best.tolerance / 1000

    def _annealer(self, keys: Floats) -> Annealer:
        best, horizon = self.best, self.problem.settings.horizon
        periods = min(horizon, 3 * int(np.count_nonzero(best.candidate.losses)) // 2 + 4)
        if self.problem.penalty.any() or best.change_price:
            periods = horizon
        seed = int(self.random.integers(2**62))
        return Annealer(self.engine, keys, periods, seed, best.previous_finish, best.change_price)

    def _run(self, annealer: Annealer, moves: int, heat: float) -> None:
        began, moves = time.monotonic(), min(moves, 50 * self.decoder.repairs)
        annealer.run(moves, heat * self._scale())
        if moves:
            self._moves, self._seconds = self._moves + moves, self._seconds + time.monotonic() - began

    def _scale(self) -> float:
        best = self.best.candidate
        return float(best.cost - best.losses[: self.problem.situation.now].sum()) / self._active()

    def _active(self) -> int:
        """How many repairs matter: those that may move, and finish while there is loss."""
        best = self.best.candidate
        lossy = self.problem.settings.horizon if self.problem.penalty.any() else np.count_nonzero(best.losses)
        return max(int(((best.finish <= lossy + 1) & (self.decoder.jobs.fixed_start < 0)).sum()), 1)
