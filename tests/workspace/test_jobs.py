import queue
import threading
from dataclasses import replace

import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.planner import PlanRequest, make_plan, random_damage
from core.workspace import jobs
from core.workspace.jobs import Job, Pool
from tests.cities import grid_city
from tests.town import scheduled, usual_plan

PATIENCE = 60
GOOD = usual_plan()
POOR = scheduled({"p3": (0, 1), "p2": (1, 2), "p1": (3, 1), "r2": (3, 2)}, city=GOOD.city)


class Call:
    """One solve, which lasts until the test ends it."""

    def __init__(self, settings, previous, on_plan, stop):
        self.settings, self.previous, self.on_plan, self.stop = settings, previous, on_plan, stop
        self.result = queue.Queue()

    @property
    def what(self):
        return self.settings.seed, "improve" if self.settings.time_limit else "first"

    def end(self, outcome=POOR, **changes):
        is_error = isinstance(outcome, Exception)
        self.result.put(outcome if is_error else replace(outcome, settings=self.settings, **changes))


class Solver:
    def __init__(self):
        self.calls = queue.Queue()

    def __call__(self, request, *, warm_start, on_plan, stop):
        self.calls.put(call := Call(request.settings, warm_start, on_plan, stop))
        outcome = call.result.get(timeout=PATIENCE)
        if isinstance(outcome, Exception):
            raise outcome
        return replace(outcome, damage=request.damage)

    def next(self):
        return self.calls.get(timeout=PATIENCE)

    def stays_idle(self):
        with pytest.raises(queue.Empty):
            self.calls.get(timeout=0.3)
        return True


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setattr(jobs, "QUIET_SECONDS", 0)
    return Solver()


def problem(seed=1, **settings):
    return PlanRequest(POOR.city, POOR.damage, POOR.settings).with_settings(
        **{"seed": seed, "time_limit": 600} | settings
    )


def submit(pool, request, **options):
    pool.resume(job := Job(request, **options))
    return job


def until(condition):
    pause = threading.Event()
    assert any(condition() or pause.wait(0.01) for _ in range(100 * PATIENCE))


def test_a_first_plan_comes_at_once_and_is_then_improved(solver):
    job = submit(Pool(2, solver), problem())
    first = solver.next()
    assert (first.what, job.plan, job.wait(0)) == ((1, "first"), None, False)
    first.end(POOR)
    second = solver.next()
    assert (second.what, job.plan.lost, job.done) == ((1, "improve"), POOR.lost, False)
    assert second.previous is job.settled
    second.on_plan(GOOD)
    assert job.plan.lost == GOOD.lost < POOR.lost
    second.end(GOOD)
    until(lambda: job.done)
    assert job.plan.settings == job.request.settings
    assert (job.progress, job.stopped) == (1, False)


@pytest.mark.parametrize(("limit", "status"), [(0, "feasible"), (600, "optimal")])
def test_nothing_follows_a_first_plan_that_is_enough(solver, limit, status):
    job = submit(Pool(2, solver), problem(time_limit=limit))
    solver.next().end(status=status)
    until(lambda: job.done)
    assert solver.stays_idle()


def test_a_later_turn_loses_neither_the_best_plan_nor_the_best_bound(solver):
    job = submit(Pool(2, solver), problem())
    solver.next().end(GOOD, lost_bound=0.5)
    turn = solver.next()
    turn.on_plan(replace(POOR, lost_bound=1.0))
    turn.end(POOR, lost_bound=0.25)
    until(lambda: job.done)
    assert (job.plan.lost, job.plan.lost_bound, job.plan.status) == (GOOD.lost, 1.0, "feasible")


def test_utilities_alone_keep_their_longest_search_even_if_the_city_loses_more(solver):
    job = submit(pool := Pool(2, solver), problem(method="independent"))
    solver.next().end(GOOD, seconds=0.1)
    turn = solver.next()
    turn.end(POOR, seconds=5)
    until(lambda: job.done)
    job.extend()
    pool.resume(job)
    solver.next().end(GOOD, seconds=1)
    until(lambda: job.done)
    assert job.plan.lost == POOR.lost


def test_stop_keeps_the_search_s_last_plan_and_can_be_undone(solver):
    pool = Pool(2, solver)
    job = submit(pool, problem())
    solver.next().end(POOR)
    turn = solver.next()
    job.stop()
    assert turn.stop.wait(PATIENCE)
    turn.end(GOOD)
    until(lambda: job.done)
    assert (job.stopped, job.plan.lost, job.plan.status) == (True, GOOD.lost, "feasible")
    job.go_on()
    pool.resume(job)
    solver.next().end(GOOD)
    until(lambda: job.done)
    assert (job.stopped, job.plan.lost) == (False, GOOD.lost)


def test_no_more_solves_run_than_there_are_cores_and_everyone_gets_a_plan(solver):
    pool = Pool(2, solver)
    room = [submit(pool, problem(seed, time_limit=0)) for seed in range(20)]
    running = [solver.next(), solver.next()]
    assert solver.stays_idle()
    for _ in range(18):
        running.pop(0).end()
        running.append(solver.next())
        assert sum(job.running for job in room) == 2
    for call in running:
        call.end()
    until(lambda: all(job.done for job in room))
    assert [job.plan.settings.seed for job in room] == list(range(20))


def test_a_newcomer_interrupts_an_improvement_which_then_goes_on(solver):
    pool = Pool(2, solver)
    early = submit(pool, problem(1))
    solver.next().end()
    turn = solver.next()
    submit(pool, problem(2, time_limit=0))
    newcomer = solver.next()
    assert newcomer.what == (2, "first")
    assert turn.stop.is_set()
    turn.end(GOOD)
    assert solver.stays_idle()
    newcomer.end()
    again = solver.next()
    assert (again.what, again.previous.lost, early.done) == ((1, "improve"), GOOD.lost, False)
    assert again.settings.time_limit < 600
    again.end()


def test_improvements_take_turns(solver, monkeypatch):
    monkeypatch.setattr(jobs, "TURN_SECONDS", 0)
    pool = Pool(1, solver)
    room = [submit(pool, problem(seed)) for seed in (1, 2)]
    solver.next().end()
    solver.next().end()
    order = []
    for _ in range(4):
        turn = solver.next()
        order.append(turn.what)
        assert turn.stop.wait(PATIENCE)
        if len(order) == 4:
            for job in room:
                job.stop()
        turn.end()
    assert order == [(1, "improve"), (2, "improve")] * 2


def test_comparisons_wait_for_main_plans_and_a_cancelled_job_never_runs(solver):
    pool = Pool(1, solver)
    submit(pool, problem(1, time_limit=0))
    busy = solver.next()
    submit(pool, problem(2, time_limit=0), extra=True)
    submit(pool, problem(3)).stop()
    submit(pool, problem(4, time_limit=0))
    busy.end()
    for seed in (4, 2):
        call = solver.next()
        assert call.what == (seed, "first")
        call.end()
    assert solver.stays_idle()


def test_only_equal_problems_share_a_first_plan(solver):
    pool = Pool(1, solver)
    one = submit(pool, problem(time_limit=0))
    solver.next().end()
    same = submit(pool, problem(time_limit=0))
    assert same.wait(PATIENCE)
    assert same.plan.start is one.plan.start
    for other in (
        problem(crews=2),
        replace(problem(), previous=GOOD),
        replace(problem(), city=replace(GOOD.city)),
    ):
        job = submit(pool, other)
        call = solver.next()
        assert call.what == (1, "first")
        job.stop()
        call.end()


def test_the_plan_ordered_by_pressure_replaces_those_shown_meanwhile(solver):
    job = submit(Pool(2, solver), problem(time_limit=0))
    call = solver.next()
    call.on_plan(GOOD)
    assert (job.wait(0), job.done, job.plan.lost) == (True, False, GOOD.lost)
    call.end(POOR)
    until(lambda: job.done)
    assert job.plan.lost == POOR.lost


def test_a_first_plan_that_a_pause_cuts_short_is_made_again(solver):
    pool = Pool(1, solver)
    job = submit(pool, problem(time_limit=0))
    call = solver.next()
    job.pause()
    call.end(POOR)
    until(lambda: not job.running)
    pool.resume(job)
    solver.next().end(GOOD)
    until(lambda: job.done)
    assert job.first_plan.lost == GOOD.lost


def test_a_job_that_nobody_watches_sleeps_until_somebody_does(solver, monkeypatch):
    pool = Pool(2, solver)
    job = submit(pool, problem())
    solver.next().end()
    turn = solver.next()
    monkeypatch.setattr(jobs, "ABANDONED_SECONDS", 0)
    assert turn.stop.wait(PATIENCE)
    turn.end()
    assert solver.stays_idle()
    assert not job.done
    monkeypatch.setattr(jobs, "ABANDONED_SECONDS", PATIENCE)
    pool.resume(job)
    solver.next().end(GOOD)
    until(lambda: job.done)
    assert job.plan.lost == GOOD.lost


@pytest.mark.parametrize(
    ("error", "message"),
    [(InputError("No crews."), "No crews."), (KeyError("x"), "The solver failed (KeyError: 'x').")],
)
def test_a_failure_is_reported_and_the_next_job_runs(solver, error, message):
    pool = Pool(1, solver)
    failing, other = submit(pool, problem(1)), submit(pool, problem(2, time_limit=0))
    solver.next().end(error)
    solver.next().end()
    assert other.wait(PATIENCE)
    assert (failing.done, failing.plan, failing.error) == (True, None, message)


def test_an_opened_plan_is_a_finished_job():
    job = Job(problem(), GOOD)
    job.stop()
    assert (job.wait(0), job.stopped, job.plan) == (True, False, GOOD)


def test_the_real_solver_ends_no_worse_than_its_first_plan(solver):
    city, settings = grid_city(5), Settings(crews=1, disruption=30, time_limit=1.5)
    damage = random_damage(city, settings)
    first = make_plan(city, damage, replace(settings, time_limit=0))
    job = submit(Pool(2), PlanRequest(city, damage, settings))
    until(lambda: job.done)
    assert (job.error, job.plan.settings) == ("", settings)
    assert job.plan.lost_bound - 1e-9 <= job.plan.lost <= first.lost + 1e-9
