"""A model means here what it means to EPANET."""

import numpy as np
import pytest

from core.city.flows import link_flows
from core.city.inspection import inspect
from core.epanet.inp import parse
from core.epanet.network import Network
from core.epanet.pressure import PressureDemand
from core.epanet.simulation import Simulation
from tests.epanet.models import LPS, model, read

GALLON = 0.003785411784
M3_A_DAY = {
    "CFS": 0.3048**3 * 86_400,
    "GPM": GALLON * 1440,
    "MGD": GALLON * 1e6,
    "IMGD": 4546.09,
    "AFD": 1233.48184,
    "LPS": 86.4,
    "LPM": 1.44,
    "MLD": 1000,
    "CMH": 24,
    "CMD": 1,
    "CMS": 86_400,
}
US = ("CFS", "GPM", "MGD", "IMGD", "AFD")


@pytest.mark.parametrize("unit", M3_A_DAY)
def test_every_unit_gives_the_same_city(unit):
    metre, millimetre = (1 / 0.3048, 1 / 25.4) if unit in US else (1, 1)
    nodes, links, notes, _ = read(
        model(
            JUNCTIONS=[f"A 0 {500 / M3_A_DAY[unit]}"],
            PIPES=[f"main R A {1000 * metre} {300 * millimetre} 120"],
            OPTIONS=[f"units {unit.lower()}"],
        )
    )
    assert nodes.demand["A"] == pytest.approx(500, rel=1e-5)
    assert links.loc["main", ["length_m", "diameter_mm", "flow"]].tolist() == pytest.approx(
        [1000, 300, 500], rel=1e-3
    )
    assert unit in notes


def test_no_unit_means_gallons_a_minute_and_says_so():
    nodes, _, notes, _ = read(model(OPTIONS=[]))
    assert nodes.demand["B"] == pytest.approx(10 * M3_A_DAY["GPM"])
    assert "no stated unit" in notes


def test_flows_come_from_a_run_and_do_not_depend_on_how_a_pipe_is_drawn():
    # Under Hazen-Williams, twins share a flow as their diameters to the power 4.871 / 1.852.
    _, links, _, _ = read(model(pipes=["twin B A 500 100 120"]))
    assert links.flow["main"] == pytest.approx(15 * LPS, rel=1e-3)
    assert links.flow["left"] / links.flow["twin"] == pytest.approx(2 ** (4.871 / 1.852), rel=1e-2)


def test_demand_categories_add_up_and_replace_the_junctions_own():
    nodes, links, _, _ = read(model(demands=["B 1 ;homes", "B 2 double ;shops"], patterns=["double 1 3"]))
    assert nodes.demand["B"] == pytest.approx(5 * LPS)
    assert links.flow["left"] == pytest.approx(5 * LPS, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "factor"),
    [
        ({"patterns": ["1 1 2", "1 3 6"]}, 3),
        ({"patterns": ["1 3", "day 0.5"], "options": ["Pattern day"]}, 0.5),
        ({"patterns": ["unused 3"]}, 1),
        ({"options": ["Demand Multiplier 1.5"]}, 1.5),
        ({"patterns": ["1 " + "1 3 " * 30]}, 2),
    ],
)
def test_patterns_and_the_multiplier_scale_demand(changes, factor):
    nodes, links, _, _ = read(model(**changes))
    assert nodes.demand["C"] == pytest.approx(5 * factor * LPS)
    assert links.flow["right"] == pytest.approx(5 * factor * LPS, rel=1e-3)


def test_a_negative_demand_is_a_source():
    nodes, _, notes, _ = read(model(demands=["C -4"]))
    assert nodes.loc["C", ["supply", "demand"]].tolist() == pytest.approx([4 * LPS, 0])
    assert "negative demand" in notes


def test_a_check_valve_is_one_way():
    _, links, notes, _ = read(
        model(PIPES=["main R A 9 300 120 0 CV", "left B A 9 200 120 CV", "r A C 9 99 99"])
    )
    assert links.directed.tolist() == [True, True, False]
    assert "No source reaches 864.0 m3/day" in notes


@pytest.mark.parametrize(
    "changes",
    [
        {"pipes": ["tie B C 800 200 120 0 Closed"]},
        {"pipes": ["tie B C 800 200 120"], "status": ["tie closed"]},
    ],
)
def test_a_closed_pipe_carries_nothing(changes):
    _, links, notes, _ = read(model(**changes))
    assert links.loc["tie", ["capacity", "flow"]].tolist() == [0, 0]
    assert "Closed links" in notes


@pytest.mark.parametrize(
    "changes",
    [
        {"status": ["tie Open"]},
        {"controls": ["LINK tie OPEN AT TIME 6"]},
        {"rules": ["RULE 1", "IF SYSTEM CLOCKTIME >= 6 AM", "THEN PIPE tie STATUS IS OPEN"]},
    ],
)
def test_a_closed_pipe_that_something_opens_carries_water(changes):
    _, links, _, _ = read(model(pipes=["tie B C 800 200 120 0 Closed"], **changes))
    assert links.capacity["tie"] > links.flow["tie"] > 0


@pytest.mark.parametrize("drive", ["HEAD lift", "POWER 10"])
def test_a_pump_is_one_way_and_carries_at_least_its_flow(drive):
    _, links, _, _ = read(
        model(RESERVOIRS=["R 0"], PIPES=["l A B 9 200 120", "r A C 9 200 120"], pumps=[f"P R A {drive}"])
        + "[CURVES]\nlift 20 50\n"
    )
    assert links.loc["P", ["kind", "directed"]].tolist() == ["pump", True]
    assert links.flow["P"] == pytest.approx(15 * LPS, rel=1e-3)
    assert links.capacity["P"] >= links.flow["P"]


@pytest.mark.parametrize(
    ("valve", "status", "directed"),
    [
        ("PRV 30", [], True),
        ("PRV 30", ["V OPEN"], False),
        ("PSV 30", [], True),
        ("PBV 5", [], False),
        ("PCV 50 1", [], False),
        ("TCV 5", [], False),
        ("FCV 8", [], False),
        ("GPV loss", [], False),
    ],
)
def test_valves(valve, status, directed):
    changes = {"junctions": ["D 0 2"], "valves": [f"V C D 150 {valve}"], "curves": ["loss 0 0", "loss 9 1"]}
    _, links, _, _ = read(model(status=status, **changes))
    assert links.loc["V", ["kind", "directed"]].tolist() == ["valve", directed]
    assert links.flow["V"] == pytest.approx(2 * LPS, rel=1e-3)
    assert (links.capacity["V"] == pytest.approx(8 * LPS)) == valve.startswith("FCV")


def test_a_tank_gives_only_what_it_stores_unless_it_is_the_only_source():
    tank = {"tanks": ["T 55 3 1 5 10 0"], "pipes": ["riser T B 100 200 120"]}
    assert read(model(**tank))[0].supply["T"] == pytest.approx(np.pi * 25 * 4 / 7)
    nodes, _, _, _ = read(model(status=["main closed"], **tank))
    assert nodes.supply["T"] > nodes.demand.sum()


def test_a_part_with_no_source_is_reported_and_the_rest_still_runs():  # WNTR 217
    _, links, notes, _ = read(model(junctions=["X 0 1", "Y 0 1", "lone 0 0"], pipes=["far X Y 100 100 100"]))
    assert "No source reaches 172.8 m3/day" in notes
    assert "2 (X, Y)" in notes
    assert links.flow["main"] == pytest.approx(15 * LPS, rel=1e-3)


def test_a_model_that_epanet_cannot_run_gets_estimated_flows():
    _, links, notes, city = read(model(RESERVOIRS=[], junctions=["R 0 -15"]))
    assert links.flow.isna().all()
    assert "estimated" in notes
    assert link_flows(city) == pytest.approx([15 * LPS, 10 * LPS, 5 * LPS], rel=1e-3)


def pressure_m(text, node):
    """Return a node's pressure at time 0, by the model as the city keeps it."""
    network = Network(parse(read(text)[3].epanet, "water.inp"))
    with Simulation(network) as run:
        return run.advance(np.array([0])).pressure_m[0, network.node_at[node]]


@pytest.mark.parametrize(
    ("options", "metres"),
    [
        (["Pressure PSI"], 0.70344),
        (["Pressure KPA"], 0.10202),
        (["Pressure Bar"], 10.2025),
        (["Pressure FEET"], 0.3048),
        (["Pressure PSI", "Specific Gravity 2"], 0.35172),
        (["Pressure PSI", "Specific Viscosity 2"], 0.35172),  # EPANET reads only the first word
        (["Specific Gravity 2"], 1),
    ],
)
def test_pressures_are_in_the_files_own_unit(options, metres):
    options = [*options, "Demand Model PDA", f"Required Pressure {18 / metres}"]
    text = model(junctions=["D 0 2"], valves=[f"V C D 150 PRV {25 / metres}"], options=options)
    assert pressure_m(text, "D") == pytest.approx(25, rel=1e-3)
    assert PressureDemand(Network(parse(text, "town.inp"))).required_m == pytest.approx(18, rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"controls": ["LINK tie OPEN AT TIME 0 DISABLED"]},
        {"controls": ["LINK tie OPEN IF NODE B BELOW 99 DISABLED"]},
        {
            "rules": [
                "RULE 1",
                "IF SYSTEM TIME >= 1",
                "THEN PIPE tie STATUS IS OPEN",
                "PRIORITY 2",
                "DISABLED",
            ]
        },
    ],
)
def test_a_disabled_control_or_rule_does_nothing(changes):
    _, links, _, _ = read(model(pipes=["tie B C 800 200 120 0 Closed"], **changes))
    assert links.loc["tie", ["capacity", "flow"]].tolist() == [0, 0]


def test_a_rules_name_may_have_several_words():
    rule = ["RULE open the tie", "IF SYSTEM TIME >= 1", "THEN PIPE tie STATUS IS OPEN"]
    assert read(model(pipes=["tie B C 800 200 120 0 Closed"], rules=rule))[1].flow["tie"] > 0


@pytest.mark.parametrize(
    ("drive", "head"),
    [("POWER 5", 34.0), ("5", 34.0), ("30 15", 30), ("50 40 15 20 30", 40), ("HEAD lift", 45)],
)
def test_a_pump_lifts_what_its_power_or_curve_says(drive, head):  # 5 kW lifts 15 L/s by 34 m
    pipes, curves = ["l A B 9 200 120", "r A C 9 200 120"], ["lift 15 45", "unused 5 1", "unused 2 1"]
    text = model(RESERVOIRS=["R 0"], PIPES=pipes, pumps=[f"P R A {drive}"], curves=curves)
    assert pressure_m(text, "A") == pytest.approx(head, abs=0.05)


def test_leakage_adds_to_flows_but_not_to_demand():
    nodes, links, notes, city = read(model(leakage=["left 20 0"]))
    leak = 0.6 * 100e-6 * (2 * 9.81 * 59.5) ** 0.5 * 86_400  # 20 mm2 in each 100 m of 500 m
    assert links.flow["main"] - nodes.demand.sum() == pytest.approx(leak, rel=0.02)
    assert "leakage" in notes
    assert "[LEAKAGE]" in city.epanet


def off_the_tank(**changes):
    """A large tank feeds the town. Its well comes in by a thin pipe, at 20 L/s when it runs."""
    return model(
        RESERVOIRS=["R 0"],
        junctions=["W 0 0", "X 0 0"],
        tanks=["T 30 4.5 0 5 30 0"],
        PIPES=["fill X T 50 80 130", "main T A 100 300 120", "left A B 500 200 120", "right A C 500 150 120"],
        pumps=["well R W HEAD lift"],
        curves=["lift 20 46"],
        **changes,
    )


def test_a_town_that_lives_off_its_tank_on_the_first_day_is_served_in_full():
    controls = ["LINK well OPEN IF NODE T BELOW 1", "LINK well CLOSED IF NODE T ABOVE 4.8"]
    _, links, notes, city = read(
        off_the_tank(valves=["V W X 80 TCV 0"], status=["well Closed"], controls=controls)
    )
    assert inspect(city).layers["met"].item() == pytest.approx(1)
    assert links.flow["fill"] == pytest.approx(15 * LPS, rel=0.1)
    assert "672 hours" in notes


def test_a_town_that_outdraws_its_well_is_served_as_in_its_own_run_and_the_report_says_so():
    _, _, notes, city = read(off_the_tank(valves=["V W X 80 FCV 2"], times=["Duration 24"]))
    assert inspect(city).layers["met"].item() == pytest.approx(1)
    assert "faster than it can refill them" in notes


def test_a_tank_of_no_diameter_is_a_reservoir():
    nodes, _, _, _ = read(model(tanks=["T 55 3 1 5 0 0"], pipes=["riser T B 100 200 120"]))
    assert nodes.supply["T"] > nodes.demand.sum()
