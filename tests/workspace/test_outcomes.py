"""Outcomes in the background: what a page is given to show, and how much work is done for it."""

import threading
import time
from dataclasses import replace

from core.planner import PlanRequest
from core.report.assess import known_outcome, outcome_of
from core.workspace.jobs import Job
from core.workspace.outcomes import Assessor, is_assessed, shown_outcome, shown_plan
from tests.report.valley import valley
from tests.town import damage, scheduled
from tests.workspace.workspaces import finished, workspace


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def job_of(plan):
    return Job(PlanRequest(plan.city, plan.damage, plan.settings), plan)


class Gate:
    """Works out an outcome each time that it is let through."""

    def __init__(self):
        self.plans, self.tickets = [], threading.Semaphore(0)

    def __call__(self, plan, on_progress):
        self.plans.append(plan)
        assert self.tickets.acquire(timeout=60)
        return outcome_of(plan, on_progress)


def test_a_schedule_and_its_outcome_change_together_and_none_pile_up():
    city, gate = valley(), Gate()
    first, second, third, fourth = (scheduled({"spur": (start, 1)}, city=city) for start in (3, 2, 1, 0))
    job, assessor = job_of(first), Assessor(gate)
    assessor.want(job)
    assert shown_plan(job) is first
    assert not shown_outcome(first).pressure_checked

    until(lambda: gate.plans)
    job.take(second)
    job.take(third)
    gate.tickets.release()
    until(lambda: len(gate.plans) == 2)
    job.plan = replace(fourth, lost_bound=0.0)
    shown = shown_plan(job)
    assert (shown.start.tolist(), shown.lost_bound) == ([3], 0)
    assert shown_outcome(shown) is known_outcome(first)
    assert known_outcome(first).pressure_checked

    gate.tickets.release(2)
    until(lambda: is_assessed(job))
    assert shown_plan(job) is job.plan
    assert [plan.start[0] for plan in gate.plans] == [3, 1, 0]

    job.plan = replace(fourth, lost_bound=fourth.lost)
    assert is_assessed(job)
    assert is_assessed(Job(job.request, replace(fourth)))  # a new bound; another person


def test_a_failure_ends_the_wait_with_the_flow_model():
    plan = scheduled({"spur": (0, 1)}, city=valley())
    job = job_of(plan)
    Assessor(lambda *_: 1 / 0).want(job)
    until(lambda: is_assessed(job))
    assert "ZeroDivisionError" in shown_outcome(plan).unchecked


def test_the_boil_notice_and_the_required_pressure_restart_no_solve():
    work = workspace(valley())
    work.set_damage(damage(spur=2))
    job = work.solve()
    assert finished(job)
    first = job.first_plan
    work.change(boil_hours=12, required_m=10)
    assert work.solve() is job
    assert (job.done, job.first_plan) == (True, first)
    assert not work.is_stale(work.plan)
    water = outcome_of(work.plan).layers["water"]
    assert (water.end_hour, water.delivery.required_m) == (36, 10)
