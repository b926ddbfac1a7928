"""The hydraulic check, on cases whose answers follow from Hazen-Williams and from a tank's volume."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.cli import main
from core.damage.model import Repair
from core.planner import score_schedule
from core.report.hydraulics import check_hydraulics, findings, low_pressure_table
from core.saved.folder import write_plan
from tests.epanet.models import PSI_20, model, read, through_the_thin_main, twin_mains


def planned(city, *repairs, horizon=4, hours=12):
    """Each repair, given as (layer, type, id, duration), starts at once."""
    damage = tuple(Repair(*repair) for repair in repairs)
    crews = tuple(f"{repair.layer}-{number}" for number, repair in enumerate(damage, 1))
    settings = Settings(method="central", time_limit=0, horizon=horizon, period_hours=hours)
    return score_schedule(city, damage, settings, np.zeros(len(damage), dtype=np.int64), crews)


@pytest.mark.parametrize("units", ["metric", "kPa", "US"])
def test_a_thin_main_delivers_what_hazen_williams_says(units):
    check = check_hydraulics(planned(read(twin_mains(units))[3], ("water", "link", "wide", 2)))
    part, pressure = through_the_thin_main()
    assert check.share == pytest.approx([part, part, 1, 1, 1], abs=2e-3)
    assert check.promised[1] > part
    (place,) = low_pressure_table(check).itertuples()
    assert (place.id, place.first_day, place.days_low, place.low_when_undamaged) == ("A", 0, 1, False)
    assert (place.lowest_m, place.missed_m3) == pytest.approx((pressure, 864 * (1 - part)), rel=0.01)


def test_the_required_pressure_is_the_users_or_else_the_models_own():
    own = twin_mains() + "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 2\nRequired Pressure 18\n"
    plan = planned(read(own)[3], ("water", "link", "wide", 2), horizon=1)
    assert check_hydraulics(plan).share[0] == pytest.approx(through_the_thin_main(18, 2)[0], abs=2e-3)
    assert check_hydraulics(plan, 10).share[0] == pytest.approx(through_the_thin_main(10, 2)[0], abs=2e-3)
    assert "Even with no damage" in " ".join(findings(check_hydraulics(plan, 30)))
    with pytest.raises(InputError, match="required pressure"):
        check_hydraulics(plan, float("nan"))


@pytest.mark.parametrize(
    ("repair", "share"),
    [(("link", "left"), 1 / 3), (("node", "C"), 2 / 3), (("link", "main"), 0), (("node", "R"), 0)],
)
def test_what_is_cut_off_gets_nothing_and_is_not_called_low(repair, share):
    check = check_hydraulics(planned(read(model())[3], ("water", *repair, 2), horizon=2))
    assert check.share == pytest.approx([share, share, 1]) == check.promised
    assert low_pressure_table(check).empty


@pytest.mark.parametrize("riser", ["10 300", "1 2500"])  # EPANET 2.2 never shut the wide one
def test_a_tank_runs_dry_across_periods(riser):
    # It holds 1,620 m3, which lasts 30 hours at 15 L/s.
    tank = {"tanks": [f"T 40 5 0 5 {2 * (324 / np.pi) ** 0.5} 0"], "pipes": [f"riser T A {riser} 120"]}
    city = read(model(**tank))[3]
    check = check_hydraulics(planned(city, ("water", "link", "main", 4)))
    assert check.share == pytest.approx([1, 1, 0.5, 0, 1], abs=2e-3)
    assert "stored in tanks" in " ".join(findings(check))


@pytest.mark.parametrize(("curve", "head"), [(["15 12"], 12), (["0 20", "10 12", "20 8"], 9.859)])
def test_a_pump_keeps_its_curve_and_may_run_against_a_break(curve, head):
    # The second curve is 20 - 8 * (flow / 10) ** 0.585, whose slope at no flow is infinite.
    pumped = {"RESERVOIRS": ["R 0"], "PIPES": ["p A B 1 900 120"], "pumps": ["P R A HEAD lift"]}
    city = read(model(JUNCTIONS=["A 0 0", "B 0 15"], curves=[f"lift {point}" for point in curve], **pumped))[
        3
    ]
    check = check_hydraulics(planned(city, ("water", "link", "p", 1), horizon=1), 5)
    assert check.share == pytest.approx([0, 1])
    assert check.pressure_m[1, 0] == pytest.approx(head, rel=2e-3)


@pytest.mark.parametrize(("inflow", "share"), [(5, 1 / 3), (20, 1)])
def test_an_inflow_serves_what_it_can_when_cut_off_from_every_reservoir(inflow, share):
    city = read(model(junctions=[f"W 0 -{inflow}"], pipes=["well W A 9 200 99"]))[3]
    check = check_hydraulics(planned(city, ("water", "link", "main", 9)))
    assert check.share == pytest.approx(share, abs=2e-3)


def test_a_booster_that_missed_its_timed_start_runs_once_its_main_is_repaired():
    booster = {"pumps": ["P C D HEAD lift"], "curves": ["lift 5 30"], "status": ["P Closed"]}
    text = model(junctions=["D 60 5"], controls=["LINK P OPEN AT TIME 0"], times=["Duration 168"], **booster)
    check = check_hydraulics(planned(read(text)[3], ("water", "link", "main", 1)))
    assert check.share == pytest.approx([0, 1, 1, 1, 1])


def test_patterns_and_timed_controls_keep_their_clock_across_periods():
    changes = {
        "controls": ["LINK left CLOSED AT TIME 12", "LINK left OPEN AT TIME 18"],
        "times": ["Duration 24", "Pattern Timestep 6"],
        "patterns": ["1 1 1 1.5 0.5"],
    }
    check = check_hydraulics(planned(read(model(**changes))[3], horizon=3))
    assert check.share == pytest.approx(
        [1, 0.5, 1, 0.5], abs=1e-3
    )  # B, two thirds of all, misses three quarters


def test_a_node_that_needs_power_passes_nothing_without_it():
    city = read(model())[3]
    power = {
        "layer": "power",
        "lon": 0,
        "lat": 0,
        "id": ["plant", "feed"],
        "supply": [1, 0],
        "demand": [0, 1],
    }
    line = {"layer": ["power"], "id": "line", "from": "plant", "to": "feed", "capacity": 1}
    needs = {"kind": ["needs"], "layer": "water", "id": "B", "other_layer": "power", "other_id": "feed"}
    city = replace(
        city,
        nodes=pd.concat([pd.DataFrame(power), city.nodes]),
        links=pd.concat([pd.DataFrame(line), city.links]),
        dependencies=pd.DataFrame(needs),
    )
    check = check_hydraulics(planned(city, ("power", "link", "line", 2), horizon=2))
    assert check.share == pytest.approx([1 / 3, 1 / 3, 1]) == check.promised


def test_a_missing_or_mismatched_model_is_refused():
    city = read(model())[3]
    with pytest.raises(InputError, match="has no EPANET model"):
        check_hydraulics(planned(replace(city, epanet="")))
    with pytest.raises(InputError, match=r"'extra' is in water\.inp but not in the water layer"):
        check_hydraulics(planned(replace(city, epanet=model(pipes=["extra B C 1 99 99"]))))


def test_the_command(tmp_path, capsys):
    write_plan(planned(read(twin_mains())[3], ("water", "link", "wide", 2)), tmp_path / "plan")
    assert main(["hydraulics", str(tmp_path / "plan"), "--required-psi", "25"]) == 0
    assert "Places ever below 25 psi (17.6 m): 1." in capsys.readouterr().out
    curves = pd.read_csv(tmp_path / "plan" / "hydraulics.csv")
    assert curves["epanet_share"][1] == pytest.approx(through_the_thin_main(PSI_20 * 1.25)[0], abs=2e-3)
    assert pd.read_csv(tmp_path / "plan" / "low_pressure.csv")["id"].tolist() == ["A"]
    assert (tmp_path / "plan" / "schedule.csv").exists()
    assert main(["hydraulics", str(tmp_path / "absent")]) == 2


@pytest.mark.parametrize("weight", [1, 10])
def test_the_findings_say_when_demand_is_weighted(weight):
    city = read(twin_mains())[3]
    plan = planned(replace(city, nodes=city.nodes.assign(weight=weight)), ("water", "link", "wide", 1))
    assert ("weighted" in " ".join(findings(check_hydraulics(plan)))) == (weight != 1)
