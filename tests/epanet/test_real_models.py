"""Models that other people made."""

import json
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest

from core.base.settings import Settings
from core.city.folder import write_city
from core.city.validate import check_city
from core.damage.model import Repair
from core.epanet.inp import parse
from core.epanet.network import DAY, Network
from core.epanet.simulation import Simulation
from core.formats.text import decode
from core.planner import make_plan, random_damage
from core.readers.epanet import read_epanet
from core.saved.folder import write_plan
from core.service.hydraulic import HydraulicEvaluator

SHIPPED = {"Net1": 11, "Net2": 36, "Net3": 97, "Net6": 3356, "ky4": 964, "ky10": 935}
OUTSIDE = {
    "epanet/BIN": 447,
    "epanet/GWSL_4": 53,
    "epanet/L-TOWN": 785,
    "epanet/9_Iglesias-Rey": 407,
    "alameda/waterNetwork": 1431,
}

# Pressures and demands by EPANET's own reading of a file, with our trials, accuracy and damping.
# Without damping, ky10 settles in another state.
AT_HOUR_THREE = """
import sys, epanet
epanet.ENopen(sys.argv[1], "report.txt", "")
epanet.ENsetoption(0, 200), epanet.ENsetoption(1, 0.001), epanet.ENsetoption(17, 0.01)
epanet.ENsettimeparam(0, 86400), epanet.ENsettimeparam(5, 3600), epanet.ENopenH(), epanet.ENinitH(10)
while epanet.ENrunH()[1] < 3 * 3600:
    epanet.ENnextH()
nodes = range(1, epanet.ENgetcount(0)[1] + 1)
print([[epanet.ENgetnodevalue(node, what)[1] for node in nodes] for what in (11, 32)])
"""


def shipped(name):
    return files("wntr") / "library" / "networks" / f"{name}.inp"


@pytest.mark.parametrize(("name", "nodes"), (SHIPPED | OUTSIDE).items())
def test_it_builds_and_plans_without_a_fault(name, nodes, request, tmp_path):
    path = shipped(name) if name in SHIPPED else request.getfixturevalue("shared") / "data" / f"{name}.inp"
    city, _ = read_epanet(path, "EPSG:3089" if name.startswith("ky") else None)
    check_city(city)
    assert len(city.nodes) == nodes
    assert city.placed == name.startswith(("ky", "alameda"))
    assert city.links["flow"].notna().all()
    settings = Settings(time_limit=0, disruption=min(10, 5000 / len(city.links)), horizon=8)
    plan = make_plan(city, random_damage(city, settings), settings)
    assert plan.service.share[-1] == pytest.approx(1)
    if name == "Net6":  # the outside checker is slow on it
        return
    check_plan = request.getfixturevalue("check_plan")
    write_city(city, tmp_path / "city")
    write_plan(plan, tmp_path / "plan")
    assert check_plan(tmp_path / "city", tmp_path / "plan")[0] == []


@pytest.mark.parametrize("name", [*SHIPPED, *OUTSIDE])
def test_the_rows_that_are_kept_mean_what_the_whole_file_means_to_epanet(name, request, tmp_path):
    path = shipped(name) if name in SHIPPED else request.getfixturevalue("shared") / "data" / f"{name}.inp"
    network = Network(parse(decode(path.read_bytes(), name, []), name))
    with Simulation(network) as run:
        ours = run.advance(np.array([3 * 3600])).pressure_m[0]
    output = subprocess.check_output([sys.executable, "-c", AT_HOUR_THREE, path], cwd=tmp_path)
    pressure, demand = np.array(json.loads(output))
    junctions = network.node_kind == "junction"
    wanted = network.demand_at(np.array([3 * 3600]))[0] / network.m3_day
    assert wanted[junctions] == pytest.approx(demand[junctions])
    assert ours[wanted > 0] == pytest.approx(pressure[wanted > 0] * network.pressure_m, abs=0.05)


def delivered(name, broken, days, required_m=None):
    """The m3 that customers get on each day, with one link broken throughout; and their mean demand."""
    city = read_epanet(shipped(name))[0]
    with HydraulicEvaluator(city, (Repair("water", "link", broken, 1),), required_m) as evaluator:
        daily = evaluator.run(evaluator.timetable(np.array([np.inf])), np.arange(24 * days) * 3600)
        return [(day.fraction * day.demand).sum() / 24 for day in daily], city.nodes["demand"].sum()


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3"])
def test_flows_agree_with_wntrs_own_reader_and_run(name, tmp_path, monkeypatch):
    import wntr

    monkeypatch.chdir(tmp_path)
    theirs = wntr.network.WaterNetworkModel(str(shipped(name)))
    theirs.options.time.duration = theirs.options.time.duration // DAY * DAY
    flows = wntr.sim.EpanetSimulator(theirs).run_sim().link["flowrate"].iloc[:-1].abs().mean() * DAY
    links = read_epanet(shipped(name))[0].links.set_index("id")
    assert links["flow"].to_numpy() == pytest.approx(flows[links.index].to_numpy(), rel=0.01, abs=1)
    pipes = theirs.query_link_attribute("length")
    assert links["length_m"][pipes.index].to_numpy() == pytest.approx(pipes.to_numpy(float))


def test_a_replay_agrees_with_a_run_of_wntr(tmp_path, monkeypatch):
    import wntr

    monkeypatch.chdir(tmp_path)
    theirs = wntr.network.WaterNetworkModel(str(shipped("Net3")))
    theirs.options.hydraulic.demand_model, theirs.options.hydraulic.required_pressure = "PDA", 50
    theirs.options.time.duration = 3 * DAY
    theirs.get_link("149").initial_status = "Closed"
    got = wntr.sim.EpanetSimulator(theirs).run_sim().node["demand"][theirs.junction_name_list]

    ours, demand = delivered("Net3", "149", 3, 50)
    assert ours == pytest.approx(
        DAY * got.iloc[:-1].sum(axis=1).to_numpy().reshape(3, 24).mean(axis=1), rel=0.005
    )
    assert max(ours) < 0.97 * demand


def test_with_its_river_cut_off_and_its_tanks_empty_net3_gets_only_what_the_lake_pump_lifts():
    lifted = 6800 * 5.451 * 14 / 24  # its curve reaches no head at 6,800 gpm, and it runs 14 hours
    assert lifted / 2 < delivered("Net3", "60", 3)[0][2] < lifted
