"""What is read from a record of changes equals what the hour-by-hour table says."""

import numpy as np
import pytest

from core.service.evaluator import REDUCED, STATES, WITHOUT, Recorder


@pytest.mark.parametrize("repeat", [1, 3])
def test_a_delivery_gives_back_what_was_recorded(repeat):
    random = np.random.default_rng(0)
    states = random.choice(STATES, (12, 40), p=[0.85, 0.1, 0.05]).astype(np.int8)
    fraction, demand, people = 1 - states / 2, random.random(states.shape), random.random(40)
    recorder = Recorder(np.arange(40))
    for rows in (slice(0, 5), slice(5, 12)):
        recorder.add(states[rows], fraction[rows], demand[rows], repeat)
    delivery = recorder.delivery()
    states, fraction, demand = (table.repeat(repeat, axis=0) for table in (states, fraction, demand))

    assert [delivery.states_at(hour + 0.5).tolist() for hour in range(12 * repeat)] == states.tolist()
    for state in STATES:
        assert delivery.totals(people)[:, state] == pytest.approx((states == state) @ people)
        assert delivery.hours_by_state()[:, state].tolist() == (states == state).sum(axis=0).tolist()
    for state in (REDUCED, WITHOUT):
        hours = [np.flatnonzero(column >= state) for column in states.T]
        assert delivery.first_hour(state).tolist() == [min(own, default=np.inf) for own in hours]
        back = [max(own, default=-1) + 1 for own in hours]
        assert delivery.back_hour(state).tolist() == [np.inf if at == 12 * repeat else at for at in back]
    day = demand.sum(axis=1).mean() * 24
    assert delivery.undelivered_days() == pytest.approx((demand * (1 - fraction)).sum() / day)
    assert delivery.low_pressure_days(4) == pytest.approx((demand * (states > 0))[:4].sum() / day)
    assert delivery.delivered == pytest.approx(np.average(fraction, axis=0, weights=demand))
