"""The replay names each rule that a schedule breaks, and no plan gets past it."""

import numpy as np
import pytest

from core import Repair, Settings, make_plan
from core.planner import master_problem
from core.schedule.model.replay import violations
from core.schedule.model.situation import Begun, Situation
from core.schedule.search.plan_builder import PlanBuilder
from tests.cities import line_city
from tests.town import town

P1, P2, P3 = (Repair("water", "link", name, 1) for name in ("p1", "p2", "p3"))
CENTRAL = Settings(method="central", crews=1, horizon=10, time_limit=0)


@pytest.mark.parametrize(
    ("situation", "crew", "message"),
    [
        (Situation(1, begun={P1.key: Begun(0, "water-1")}), "water-1", "was begun in period 0"),
        (Situation(pinned={P1.key: 3}), "water-1", "is pinned to period 3"),
        (Situation(postponed={P1.key: 3}), "water-1", "may not start before period 3"),
        (Situation(3), "water-1", "may not start before period 3"),
        (Situation(), "water-2", "it needs water-1"),
    ],
)
def test_a_start_or_crew_that_is_not_allowed(situation, crew, message):
    [found] = violations(master_problem(line_city([1]), (P1,), CENTRAL, situation), np.array([2]), [crew])
    assert message in found


def test_a_later_rank_may_not_finish_first():
    problem = master_problem(line_city([1, 1]), (P1, P2), Settings(method="coalition", crews=1))
    assert violations(problem, np.array([0, 1]), ["water-1"] * 2) == []
    [found] = violations(problem, np.array([1, 0]), ["water-1"] * 2)
    assert found == "water link p2 (rank 2) finishes before water link p1 (rank 1)."


def test_a_repair_may_not_start_before_a_crew_can_drive_there():
    damage, crews = (Repair("road", "link", "r1", 3), P3), ["road-1", "water-1"]
    problem = master_problem(town(), damage, Settings(method="central", access=True))
    assert violations(problem, np.array([0, 3]), crews) == []
    [found] = violations(problem, np.array([0, 2]), crews)
    assert "before a crew can drive there in period 3" in found


def test_a_schedule_of_the_solver_that_breaks_a_rule_is_never_handed_out(monkeypatch):
    monkeypatch.setattr(PlanBuilder, "completed", lambda *_: np.array([1, 1]))
    with pytest.raises(RuntimeError, match="beneath it"):
        make_plan(town(), (Repair("road", "link", "r2", 1), P2), CENTRAL)
