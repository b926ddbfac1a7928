"""Sweeps that check pressure."""

import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.planner import make_plan
from core.report.assess import outcome_of
from core.report.people import outcome_summary
from core.sweep.journal import Journal
from core.sweep.run_result import check_sweep, storm_damage
from core.sweep.summary import inputs_sentence
from tests.report.valley import valley
from tests.sweep.sweeps import small_sweep, swept
from tests.town import town

SETTINGS = Settings(time_limit=0, crews=1, horizon=6, disruption=34)


def test_recovery_is_by_epanet_only_if_asked_and_the_two_kinds_never_mix(tmp_path):
    city, plain, checked = valley(), *(small_sweep(settings=SETTINGS, pressure=on) for on in (False, True))
    by_flow, results = swept(tmp_path / "flow", city, plain), swept(tmp_path / "epanet", city, checked)
    assert "pressure not checked" in inputs_sentence(city, plain)
    assert "by EPANET" in inputs_sentence(city, checked)
    assert "low_pressure_days" not in by_flow.runs
    assert results.lost_by_layer.equals(by_flow.lost_by_layer)
    for run in results.runs.itertuples():
        plan = make_plan(city, storm_damage(city, checked, 34, run.seed), checked.settings_of(run.run))
        assert run.low_pressure_days == outcome_summary(outcome_of(plan))["low_pressure_days"]
        if [repair.id for repair in plan.damage] == ["wide"]:
            assert (results.curves[run.run][0][0], run.days_to_90_water) == (0, plan.finish_hours[0] / 24)
    assert results.runs["low_pressure_days"].max() > 0.4

    assert Journal(tmp_path / "epanet", city, checked).finished() == {0, 1, 2, 3}
    for folder, sweep in (("flow", checked), ("epanet", plain)):
        with pytest.raises(InputError, match="pressure was"):
            Journal(tmp_path / folder, city, sweep)
    with pytest.raises(InputError, match="no EPANET model"):
        check_sweep(town(), checked)
