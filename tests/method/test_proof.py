"""Bounds against `exact`, on cities too large to enumerate, with tight pipes, weights and `needs`."""

import time
from dataclasses import replace

import numpy as np
import pytest

from core import make_plan
from core.planner import master_problem
from core.schedule.best import Best, Candidate
from core.schedule.decoder import Decoder
from core.schedule.proof.prover import Prover
from tests.method.tight import tight_case


@pytest.mark.parametrize("seed", range(8))
def test_the_proof_from_a_poor_plan_reaches_the_optimum_and_never_passes_it(seed):
    city, damage, settings = tight_case(seed)
    exact, poor = (
        make_plan(city, damage, settings),
        make_plan(city, damage, replace(settings, method="random")),
    )
    best = Best(time.monotonic() + 120, None)
    best.tolerance = 1e-6
    best.offer(Candidate(poor.finish, poor.service.intact - poor.service.value[1:7], poor.lost))
    Prover(Decoder(master_problem(city, damage, settings)), best, np.zeros(6)).run()
    assert exact.status == "optimal"
    assert best.bound == pytest.approx(exact.lost, abs=1e-5)
    assert best.candidate.cost == pytest.approx(exact.lost, abs=1e-5)
