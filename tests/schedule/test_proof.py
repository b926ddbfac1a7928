"""Bounds against `exact`, on cities too large to enumerate, with tight pipes, weights and `needs`."""

import time
from dataclasses import replace

import numpy as np
import pytest

from core import make_plan
from core.planner import master_problem
from core.schedule.model.decoder import Decoder
from core.schedule.model.incumbent import Candidate, Incumbent
from core.schedule.proof.prover import Prover
from tests.schedule.tight import tight_case


def from_a_poor_plan(seed):
    """A prover with nothing proven yet, and the least loss."""
    city, damage, settings = tight_case(seed)
    exact, poor = (
        make_plan(city, damage, settings),
        make_plan(city, damage, replace(settings, method="random")),
    )
    assert exact.status == "optimal"
    best = Incumbent(time.monotonic() + 120, None)
    best.tolerance = 1e-6
    best.offer(Candidate(poor.finish, poor.service.intact - poor.service.value[1:7], poor.lost))
    return Prover(Decoder(master_problem(city, damage, settings)), best, np.zeros(6)), exact.lost


@pytest.mark.parametrize("seed", range(8))
def test_the_proof_from_a_poor_plan_reaches_the_optimum_and_never_passes_it(seed):
    prover, least = from_a_poor_plan(seed)
    prover.run()
    assert (prover.best.bound, prover.best.candidate.cost) == pytest.approx((least, least), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_master_over_all_periods_closes_a_gap_by_itself(seed, monkeypatch):
    monkeypatch.setattr("core.schedule.proof.prover.MODEST", 0)
    monkeypatch.setattr("core.schedule.proof.branch_and_cut.NEAR", 2)
    prover, least = from_a_poor_plan(seed)
    prover._close_gap()
    assert (prover.best.bound, prover.best.candidate.cost) == pytest.approx((least, least), abs=1e-5)
