"""Choosing which relaxation to solve next, to raise the lower bound until the solve is over.

Branch and cut on windows of many periods raises it fastest, but in single precision, so it never quite meets
the plan. HiGHS does that where the gap is small. It bounds each period by its own LP or MILP, and the first
periods together by the master MILP. When that reaches the last period with any loss, it proves the optimum.
"""

import time
from functools import partial

import numpy as np

from ...base.arrays import Floats, Ints
from ...service.contraction import ContractedNetwork, bottleneck_arcs
from ..model.decoder import Decoder
from ..model.highs import run_milp
from ..model.incumbent import Incumbent, scored
from ..model.kernels.decode import UNSCHEDULED
from .branch_and_cut import FIRST_STEPS, branch_and_cut, is_near
from .lower_bounds import LowerBounds
from .master import Master
from .pdhg import PdhgSolver
from .period import Period
from .relaxation import Relaxation
from .window import WINDOW_PERIODS, Window

SMALL = 4_000  # columns of a master MILP that is quicker solved whole than grown
MODEST = 2 * SMALL  # columns that HiGHS mostly solves in seconds, so that stopping it early wastes them
MIDDLING = 25_000  # columns that are solved whole once the bound is near
LARGE = 200_000  # columns that are not worth starting
EXTRA_PERIODS = 2  # beyond the last with a loss, or the master would put off a loss to just after its end
FIRST_SECONDS = 6.0  # for each kind of MILP, doubled in each round
COLUMNS_A_SECOND = 75  # the wider a period, the longer its windows get before the MILPs have a turn


class Prover:
    def __init__(self, decoder: Decoder, best: Incumbent, bounds: Floats) -> None:
        self.decoder, self.problem, self.best = decoder, decoder.problem, best
        self.bounds = LowerBounds(best, bounds)
        self._master_bounds = {0: 0.0}  # by a master's length: its bound
        self._length = 2  # of the next master
        self._longest = min(self.problem.last_period, 2 * self.problem.settings.horizon)
        self._settled = set[int]()  # the periods whose own MILP is solved
        self._tries = np.zeros(len(bounds))  # at that MILP, by period
        self.contracted = ContractedNetwork(self.problem.network, best.kept)
        self.relaxation = self._relaxed()
        # The bottleneck arcs about double a master, so a small (lean) one starts without them.
        self._lean = self.relaxation.period.width * self._lossy() <= MODEST

    def run(self) -> None:
        if self._lean:
            self.contracted = ContractedNetwork(self.problem.network)
            self._sync_kept_arcs()
            self._relax()
        for _ in range(5):
            self._refine()
        seconds = FIRST_SECONDS
        while not self.best.over():
            if seconds > FIRST_SECONDS or not self._small():
                period, rounds = self.relaxation.period, seconds / FIRST_SECONDS
                branch_and_cut(period, self.best, self.bounds, period.width / COLUMNS_A_SECOND * rounds)
            if seconds == FIRST_SECONDS:
                self._solve_period_lps(self._open(), rounds=0)
            self._solve_period_lps(self._open(), rounds=int(2 * seconds))
            self._close_gap()
            unsettled = set(self._open()) - self._settled
            if self._grow_master(seconds if unsettled else np.inf):
                return
            self._settle_periods(seconds)
            self._lean = self._lean and is_near(self.best)
            self._sync_kept_arcs()
            self._relax()
            seconds *= 2

    def _small(self) -> bool:
        return self.relaxation.period.width * self._lossy() <= SMALL

    def _lossy(self) -> int:
        return int(np.count_nonzero(self.best.candidate.losses))

    def _stale(self) -> bool:
        """Return whether the network has been refined since the relaxation was made."""
        return self.relaxation.period.network is not self.contracted.network

    def _sync_kept_arcs(self) -> None:
        """Keep the intact arcs that the search keeps; if lean, only the bottlenecks that limit the incumbent."""
        if not self._lean or self.best.kept is None:
            self.contracted.keep(self.best.kept)
            return
        self.contracted.keep(self.best.kept & ~bottleneck_arcs(self.problem.network))
        before = None
        while before is not self.contracted.network and not self.best.over():
            before = self.contracted.network
            self.contracted.losses(self.best.candidate.finish, self.problem.settings.horizon)

    def _refine(self) -> None:
        """Undo the contraction of the intact arcs whose capacity the LP's solution exceeds."""
        period, times = self.relaxation.period, [time for time in self._open() if time in (2, 4, 8, 16)]
        if self._small():
            self._solve_period_lps(times, rounds=0)
        elif times:
            pdhg = PdhgSolver(Window(period, 0))
            point = pdhg.start()
            for steps in FIRST_STEPS:
                point = point if self.best.over() else pdhg.advance(point, steps)
            self.bounds.raise_interval(0, WINDOW_PERIODS, pdhg.bound(point))
            for when in times:
                values = point.values[:, when - 1].astype(float).round(2)
                self.contracted.check_fractions(period.openness(values))
        self._sync_kept_arcs()
        self._relax()

    def _relax(self) -> None:
        if self._stale() and not self.best.over():
            self.relaxation = self._relaxed()

    def _relaxed(self) -> Relaxation:
        return Relaxation(Period(self.problem, self.contracted.network, self.contracted.intact))

    def _open(self) -> list[int]:
        """Return the periods in which the incumbent loses more than their lower bound."""
        above = self.best.candidate.losses > self.bounds.single + self.best.tolerance / len(self._tries)
        return [] if self.best.over() else list(np.flatnonzero(above) + 1)

    def _solve_period_lps(self, times: list[int], rounds: int) -> None:
        for when in times:
            values = self.relaxation.solve(when, rounds, self.best, partial(self.bounds.raise_period, when))
            if values is None:
                return
            if when & (when - 1) == 0:
                self.contracted.check_fractions(self.relaxation.period.openness(values))

    def _settle_periods(self, seconds: float) -> None:
        """Solve MILPs for single periods after the master's, those with most to gain first."""
        period, end = self.relaxation.period, time.monotonic() + seconds
        times = [when for when in self._open() if when not in self._settled and when >= self._length]
        gain_bound = (self.best.candidate.losses - self.bounds.single) / 4.0**self._tries
        for when in sorted(times, key=lambda when: -gain_bound[when - 1]):
            if self.best.over() or time.monotonic() > end:
                return
            self._tries[when - 1] += 1
            found: list[Floats] = []

            def on_bound(bound: float, when: int = when) -> None:
                self.bounds.raise_period(when, period.loss(bound))

            solved = run_milp(self.relaxation.milp(when), self.best, seconds / 6, on_bound, found.append)
            if solved and not self.contracted.check_fractions(period.openness(found[-1]).round()):
                self._settled.add(when)
        self._settled |= set(range(self._length))

    def _close_gap(self) -> None:
        """Solve the master over every period with a loss: once the bound is near, a shorter one adds nothing."""
        length = 0
        while is_near(self.best) and not self.best.over():
            if not MODEST < max(length, self._lossy()) * self.relaxation.period.width <= MIDDLING:
                return
            self._sync_kept_arcs()
            if self._stale():
                self._relax()
                self._solve_period_lps(self._open(), rounds=12)
            elif length == self._longest:
                return
            elif length:
                length += EXTRA_PERIODS
            length = min(max(length, self._lossy() + EXTRA_PERIODS), self._longest)
            self._solve_master(length, np.inf)

    def _grow_master(self, seconds: float) -> bool:
        """Solve the master for ever more periods. Return whether there is nothing left that it could prove."""
        end, longest = time.monotonic() + seconds, self._longest
        while not self.best.over() and (began := time.monotonic()) < end:
            width, lossy = self.relaxation.period.width, self._lossy()
            self._length = min(max(self._length, min(SMALL // width, lossy + 1)), longest)
            if self._length * width > LARGE:
                return seconds == np.inf
            whole = self._length >= lossy and self._length * width <= MODEST
            if not self._solve_master(self._length, seconds * 2 if whole else seconds / 3):
                if self._length >= min(lossy, longest):
                    break
                self._length += 1  # its root gave most of what it can
                continue
            if self._stale() and self._length >= min(lossy, longest):
                self._relax()
                self._solve_period_lps(self._open(), rounds=5)
            elif self._length == longest:
                return True
            else:
                self._length += max(self._length // 2, 1) if time.monotonic() - began < 0.5 else 1
        totals = {
            length: head + self.bounds.single[length:].sum() for length, head in self._master_bounds.items()
        }
        self._length = max(totals, key=lambda length: (round(totals[length], 9), length)) + 1
        return False

    def _solve_master(self, length: int, seconds: float) -> bool:
        master = Master(self.relaxation, length)
        if master.width > MODEST:  # where strong branching would take most of the time
            master.highs.setOptionValue("mip_pscost_minreliable", 2)
        master.start_from(self.best.candidate.finish, max(min(seconds, self.best.left), 0.01))

        def on_bound(bound: float) -> None:
            self._master_bounds[length] = max(self._master_bounds.get(length, 0.0), master.cost(bound))
            self.bounds.raise_interval(0, length, master.cost(bound))

        def on_solution(values: Floats) -> None:
            if not self.best.over():
                self._offer(master.finish(values), length)

        return run_milp(master.highs, self.best, seconds, on_bound, on_solution)

    def _offer(self, head: Ints, length: int) -> None:
        """Offer the incumbent a schedule that begins like `head`, and goes on like the best one."""
        decoder, horizon = self.decoder, self.problem.settings.horizon
        self.contracted.losses(head, min(length, horizon))
        first, later = decoder.keys_at(head), decoder.keys_at(self.best.candidate.finish)
        later = np.where(later < UNSCHEDULED, length - 0.4 + later / (4 * horizon), UNSCHEDULED)
        keys = np.where(first < UNSCHEDULED, first, later)
        if (finish := decoder.within_horizon(keys)) is not None:
            self.best.offer(scored(self.problem, self.contracted, finish))
