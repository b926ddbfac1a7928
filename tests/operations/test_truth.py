"""Operations plans against enumeration, and against their own rules. MENDMAP_EXAMPLES sets the number of cases."""

import os
from dataclasses import replace

import numpy as np
import pytest

from core import make_plan
from core.operations.situation import BegunWork, HourSituation
from tests.operations.cases import least_loss, rough_case, roughened
from tests.schedule.oracle import tiny_case

EXAMPLES = int(os.environ.get("MENDMAP_EXAMPLES", "12"))


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_a_tiny_case_loses_as_little_as_the_best_of_all_schedules(seed):
    city, damage, settings = tiny_case(seed, method="central", time_limit=60)
    damage, settings = roughened(city, damage, settings, seed, most=2)
    plan = make_plan(city, damage, settings)
    assert plan.lost == pytest.approx(least_loss(city, damage, settings), rel=1e-6, abs=1e-9)
    assert (plan.status, plan.lost_bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_a_replan_keeps_begun_and_pinned_work_and_holds_back_what_is_postponed(seed):
    city, damage, settings = rough_case(seed)
    old = make_plan(city, damage, settings)
    now = float(np.quantile(old.start_hours, 0.3))
    begun = {
        one.key: BegunWork(tasks[0].start_hour, tasks[0].finish_hour, tuple(task.crew for task in tasks))
        for one, tasks in zip(damage, old.tasks_of, strict=True)
        if tasks[0].start_hour < now
    }
    pin, held = np.argsort(old.start_hours)[[-2, -1]]
    hours = float(old.start_hours[pin] + 240), float(old.start_hours[held] + 30)
    situation = HourSituation.of(12, now, begun, {damage[pin].key: hours[0]}, {damage[held].key: hours[1]})
    new = make_plan(city, damage, settings, situation=situation, previous=old)
    was_begun = old.start_hours < now
    assert (new.finish_hours[was_begun] == old.finish_hours[was_begun]).all()
    assert (new.start_hours[~was_begun] >= now - 1e-6).all()
    assert new.start_hours[pin] == pytest.approx(hours[0])
    assert new.start_hours[held] >= hours[1] - 1e-6


@pytest.mark.parametrize("seed", [0, 1, 5, 6])
def test_the_first_plan_is_repeatable_and_more_time_gives_no_worse(seed):
    city, damage, settings = rough_case(seed)
    first, told = make_plan(city, damage, settings), []
    later = make_plan(city, damage, replace(settings, time_limit=0.5), on_plan=told.append)
    assert told[0].tasks == first.tasks
    assert later.lost <= first.lost
    assert later.tasks == told[-1].tasks
