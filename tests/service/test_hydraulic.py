"""Service by EPANET, hour by hour."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core.base.settings import Settings
from core.damage.model import Repair
from core.epanet.engine import RunError
from core.planner import random_damage
from core.service.evaluator import REDUCED, SERVED, WITHOUT, Closure
from core.service.hydraulic import HydraulicEvaluator
from tests.epanet.models import break_epanet, model, read, through_the_thin_main, twin_mains

TANK = {
    "tanks": [f"T 40 5 0 5 {2 * (324 / np.pi) ** 0.5} 0"],
    "pipes": ["riser T A 10 300 120"],
}  # 30 hours' worth


def evaluator(text, *links):
    return HydraulicEvaluator(read(text)[3], tuple(Repair("water", "link", link, 1) for link in links))


def evaluate(text, end_hour, closures=(), on_progress=None, **finish):
    with evaluator(text, *finish) as own:
        return own.evaluate(np.array(list(finish.values())), end_hour, closures, on_progress)


def pressures(text, link, finish, hours):
    """Return the pressure at the last junction, D, in each hour."""
    with evaluator(text, link) as own:
        run = own.run(own.timetable(np.array([finish])), np.arange(hours) * 3600)
        return np.concatenate([part.pressure_m[:, own.network.node_at["D"]] for part in run])


def test_a_repair_counts_from_the_first_hour_that_starts_after_it():
    delivery = evaluate(model(), 6, left=2.01, right=4)
    assert delivery.back_hour(WITHOUT).tolist() == [3, 4]
    assert delivery.undelivered == pytest.approx([1, 1, 1, 1 / 3, 0, 0])
    assert delivery.delivered == pytest.approx([1 / 2, 1 / 3])


def test_low_pressure_is_told_from_no_water():
    delivery = evaluate(twin_mains(), 48, wide=24)
    assert delivery.hours_by_state().tolist() == [[24, 24, 0]]
    assert delivery.low_pressure_days() == pytest.approx(1)
    assert delivery.undelivered_days() == pytest.approx(1 - through_the_thin_main()[0], abs=2e-3)


def test_a_tiny_demand_is_not_met_by_seepage_through_a_closed_pipe():
    delivery = evaluate(model(demands=["B 0.000001"]), 2, left=np.inf)
    assert delivery.delivered.tolist() == [0, 1]


def test_a_tank_drains_refills_and_drains_again_under_a_closure():
    delivery = evaluate(model(**TANK), 150, [Closure(0, 99.5, np.inf)], main=40.5)
    without = np.flatnonzero(delivery.totals(np.ones(2))[:, WITHOUT]).tolist()
    assert without == [*range(30, 41), *range(130, 150)]


def test_a_shut_in_inflow_does_not_cross_a_closed_pipe():
    text = model(RESERVOIRS=["R 5"], junctions=["W 0 -50"], pipes=["well W A 9 300 120"])
    assert evaluate(text, 2, well=np.inf).states_at(0).tolist() == [REDUCED, REDUCED]


def beyond(link, **changes):
    """D, at 5 L/s, is fed from C by one link, X."""
    section = "pumps" if "HEAD" in link else "valves" if "V " in link else "pipes"
    curves = ["lift 5 30", "loss 0 0", "loss 10 8"]
    return model(junctions=["D 0 5"], curves=curves, **{section: [f"X C D {link}"]}, **changes)


RULE = ["RULE 1", "IF SYSTEM TIME >= 2", "THEN LINK X {}"]
RESTORED = {
    "check valve": beyond("100 100 100 0 CV"),
    "pump speed": beyond("HEAD lift SPEED 0.8"),
    "pump status": beyond("HEAD lift", status=["X 0.7"]),
    "pump pattern": beyond("HEAD lift PATTERN fast", patterns=["fast 1 0.8 1.2"]),
    "timed start": beyond("HEAD lift", status=["X Closed"], controls=["LINK X OPEN AT TIME 0"]),
    "timed speed": beyond("HEAD lift", controls=["LINK X 0.7 AT TIME 2"]),
    "pressure switch": beyond("HEAD lift", status=["X Closed"], controls=["LINK X OPEN IF NODE D BELOW 20"]),
    "valve setting": beyond("100 PRV 30"),
    "valve status": beyond("100 PRV 30", status=["X 25"]),
    "valve fixed open": beyond("100 PRV 30", status=["X Open"]),
    "valve control": beyond("100 PRV 30", controls=["LINK X 22 AT TIME 2"]),
    "valve rule": beyond("100 PRV 30", rules=[row.format("SETTING IS 22") for row in RULE]),
    "pipe rule": beyond("100 100 100", rules=[row.format("STATUS IS OPEN") for row in RULE]),
    "throttle": beyond("100 TCV 200"),
    "breaker": beyond("100 PBV 9"),
    "general": beyond("100 GPV loss"),
    "positional": beyond("100 PCV 20 9"),
}


@pytest.mark.parametrize("text", RESTORED.values(), ids=RESTORED)
def test_a_link_passes_nothing_while_broken_and_then_is_as_if_never_broken(text):
    with evaluator(text, "X") as own:
        runs = [own.run(own.timetable(np.array([hour])), np.arange(8) * 3600) for hour in (4, 0)]
        broken, intact = (next(run).pressure_m for run in runs)
    assert np.isnan(broken[:4, 3]).all()
    assert broken[:4, 2].min() > intact[:, 2].max() + 0.5  # C feeds only itself
    assert broken[4:] == pytest.approx(intact[4:], abs=0.01)
    assert intact[4:, 3].min() > 20


def test_a_link_that_the_model_keeps_closed_stays_closed_after_its_repair():
    assert np.isnan(pressures(beyond("100 100 100 0 Closed"), "X", 1, 3)).all()


def test_a_rule_sees_that_a_broken_pump_is_closed():
    text = beyond(
        "HEAD lift",
        status=["standby Closed"],
        controls=["LINK X OPEN AT TIME 0"],
        rules=[
            "RULE 1",
            "IF PUMP X STATUS IS CLOSED",
            "THEN PUMP standby SETTING IS 0.8",
            "ELSE PUMP standby STATUS IS CLOSED",
        ],
    )
    found = pressures(text + "[PUMPS]\nstandby C D HEAD lift\n", "X", 3, 5)
    assert found[4] - found[1] == pytest.approx(40 * (1 - 0.8**2), abs=0.1)


def test_a_long_run_ends_once_all_is_well_but_not_while_a_tank_runs_down():
    hours = []
    delivery = evaluate(
        model(pipes=["tie B C 800 200 120"]), 8760, on_progress=hours.append, main=5, tie=8000
    )
    assert max(hours) < 100
    assert delivery.hours_by_state()[:, SERVED].tolist() == [8755, 8755]
    big = model(tanks=[f"T 40 5 0 5 {2 * (3240 / np.pi) ** 0.5} 0"], pipes=TANK["pipes"])
    assert evaluate(big, 400, main=350).first_hour(WITHOUT) == pytest.approx([300, 300], abs=1)


def test_it_can_be_stopped_and_used_again():
    with evaluator(model(), "main") as own:
        with pytest.raises(ZeroDivisionError):
            own.evaluate(np.array([90]), 100, on_progress=lambda hours: 1 / (48 - hours))
        assert own.evaluate(np.array([12]), 24).undelivered_days() == pytest.approx(0.5)


def test_a_model_that_will_not_converge_is_refused(monkeypatch, tmp_path):
    with evaluator(model(), "main") as own:
        break_epanet(monkeypatch, tmp_path, "diverge")
        with pytest.raises(RunError, match="did not converge in 24 of the first 24 hours"):
            own.evaluate(np.array([12]), 100)


@pytest.mark.parametrize(("disruption", "seed", "nodes"), [(5, 2, 0), (14, 5, 20)])
def test_it_agrees_with_the_outside_checker(tampa, shared, tmp_path, disruption, seed, nodes):
    checker = Path(sys.prefix, "checker")
    if not (checker / "epanet").is_dir():
        pytest.skip("owa-epanet is not in .venv/checker, where `make test` puts it")
    random = np.random.default_rng(seed)
    broken = random.choice(tampa.nodes.query("layer == 'water'")["id"], nodes, replace=False)
    damage = random_damage(tampa, Settings(disruption=disruption, seed=seed))
    damage += tuple(Repair("water", "node", name, 1) for name in broken)
    finish = random.uniform(1, 120, len(damage)).round()
    (tmp_path / "water.inp").write_text(tampa.epanet)
    (tmp_path / "summary.json").write_text(json.dumps({"period_hours": 12, "horizon": 8}))
    table = pd.DataFrame([repair.key for repair in damage], columns=["layer", "type", "id"])
    table.assign(finish_hour=finish).to_csv(tmp_path / "schedule.csv", index=False)
    path = os.pathsep.join(map(str, (checker, shared / "tools")))
    command = [sys.executable, "-B", "-c", "import check_pressure; print(*check_pressure.score('.', '.'))"]
    theirs = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
    with HydraulicEvaluator(tampa, damage) as own:
        delivery = own.evaluate(finish, 96)
    ours = [delivery.undelivered_days(), delivery.low_pressure_days()]
    assert ours == pytest.approx(list(map(float, theirs.split())), rel=0.01)
