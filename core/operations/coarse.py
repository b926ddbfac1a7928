"""Which repairs to make first, by the study model's search on a coarse grid of time.

That search tries several times as many moves in a second, as it knows no crew by name and counts only whole
periods. So it chooses among trunk mains and main roads, and leaves shifts, skills and driving to be fitted.
"""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..damage.model import Repair
from ..schedule.model.incumbent import Deadline, Incumbent
from ..schedule.model.kernels.decode import LATE, NEVER
from ..schedule.model.problem import Problem, build_problem
from ..schedule.model.situation import Begun, Situation
from ..schedule.search.plan_builder import PlanBuilder
from ..schedule.search.search import Search
from ..schedule.search.successive_halving import run_bracket
from .problem import OperationsProblem

PERIODS_A_REPAIR = (
    (1.2, 2.2),
    (2.0, 3.2),
)  # the range for the mean repair, on the usual grid and on a finer one
FEWEST_PERIODS, MOST_PERIODS = 4, 120


class _When(threading.Event):
    """An event that is set whenever a condition holds."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return self._condition()


class CoarseSearch:
    """Finds its first order when it is made. `finer` makes another search, which is cut short when time is up."""

    def __init__(
        self, problem: OperationsProblem, deadline: Deadline, hint: Floats | None, *, finer: bool
    ) -> None:
        """`hint` has finishes in minutes to start from, by repair."""
        free = problem.master.duration[problem.master.fixed_start < 0]
        self._deadline, step = deadline, period_minutes(free, *PERIODS_A_REPAIR[finer])
        coarse = coarse_problem(problem, step)
        finish = None
        if hint is not None:
            periods = np.maximum(np.ceil((hint - problem.now) / step), coarse.duration)
            finish = np.where(hint < LATE, periods.clip(max=LATE), NEVER).astype(np.int64)
        stop = _When(deadline.over if finer else deadline.stopped)
        self.search = Search(PlanBuilder(coarse, 0.0), Incumbent(np.inf, stop), finish)
        self.search.random = np.random.default_rng(int(finer))

    @property
    def order(self) -> Ints:
        """The repairs of the best schedule so far, in order of their starts."""
        duration = self.search.problem.duration
        finish = self.search.best.candidate.finish[: len(duration)]
        order = np.lexsort((-duration, finish - duration))
        return np.asarray(order[finish[order] < LATE])

    def improve(self, seconds: float, between: Callable[[], None]) -> None:
        best = self.search.best

        def check() -> None:
            between()
            best.ended = self._deadline.over()

        best.ended = self._deadline.over()
        if not best.over():
            run_bracket(self.search, seconds, check)


def period_minutes(durations: Ints, fewest: float, most: float) -> float:
    """Return the period that rounds these durations least, of those in which their mean takes so many."""
    mean = float(durations.mean()) if len(durations) else 1.0
    common = [
        duration / parts for duration, _ in Counter(durations.tolist()).most_common(5) for parts in (1, 2, 3)
    ]
    steps = np.array([*np.geomspace(mean / fewest, mean / most, 20), *common])
    steps = steps[(steps * fewest <= mean * (1 + 1e-9)) & (steps * most >= mean * (1 - 1e-9)), None]
    errors = abs(np.maximum((durations / steps).round(), 1) * steps - durations).sum(axis=1)
    return float(steps[(errors * (mean / steps[:, 0]) ** 0.5).argmin(), 0])


def coarse_problem(problem: OperationsProblem, step: float) -> Problem:
    """Return the study model's problem from now on, in periods of `step` minutes. A pin only holds work back."""
    master, now = problem.master, problem.now
    horizon = int(np.clip(np.ceil((problem.horizon - now) / step), FEWEST_PERIODS, MOST_PERIODS))
    present, end = dict.fromkeys(problem.city.layers, 0.0), now + horizon * step / 2
    for crew in problem.roster:  # by its share of the first half of the time, in which most is lost
        stay = min((crew.until_hour or np.inf) * 60, end) - max(crew.from_hour * 60, now)
        present[crew.layer] += max(stay, 0) / (end - now)
    crews = {layer: max(round(count), 1) for layer, count in present.items()}

    damage, begun, busy = [], {}, Counter[str]()
    for job, repair in enumerate(problem.damage):
        minutes = master.duration[job] * repair.details.crews_needed
        if master.begun[job]:
            minutes = problem.fixed[job].finish - now
            busy[repair.layer] += minutes > step / 2
            begun[repair.key] = Begun(0, f"{repair.layer}-{busy[repair.layer]}" if minutes > step / 2 else "")
        damage.append(Repair(*repair.key, min(max(round(minutes / step), 1), horizon + 1)))
    release = ((master.release - now) / step).round().clip(0, horizon).astype(int).tolist()
    held = {repair.key: period for repair, period in zip(damage, release, strict=True)}
    settings = replace(master.settings, model="study", crews=crews, horizon=horizon)
    coarse = build_problem(
        master.city, tuple(damage), settings, Situation(0, begun, {}, held), master.coalitions, master.ranks
    )
    vars(coarse)["network"] = master.network  # the same flows, which take a while to build
    return coarse
