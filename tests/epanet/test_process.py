"""The process that holds EPANET: it is replaced when it fails, and never outlives its parent."""

import importlib.util
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from core.epanet import process
from core.epanet.inp import parse
from core.epanet.network import Network
from core.epanet.simulation import Simulation
from tests.epanet.models import break_epanet, model, read

NOW = np.array([0])


def simulation(head=60):
    return Simulation(Network(parse(model(RESERVOIRS=[f"R {head}"]), "town.inp")))


def pressure(run, **options):
    run.restart()
    return run.advance(NOW, **options).pressure_m[0, 0]


def worker_of(run):
    return psutil.Process(run._engine.worker.process.pid)


def test_one_process_serves_many_runs_and_leaves_nothing_behind():
    with simulation() as run:
        first, worker = pressure(run), worker_of(run)
        folder = Path(worker.cwd())
        assert [pressure(run) for _ in range(20)] == [first] * 20
        assert worker_of(run) == worker
        assert not any("numpy" in part.path for part in getattr(worker, "memory_maps", list)())
    assert not worker.is_running()
    assert not folder.exists()


@pytest.mark.parametrize(("fault", "message"), [("hang", "did not finish"), ("crash", "stopped")])
def test_a_process_that_fails_is_killed_and_replaced(monkeypatch, tmp_path, fault, message):
    with simulation() as run:
        break_epanet(monkeypatch, tmp_path, fault)
        run.restart()
        worker = worker_of(run)
        monkeypatch.setattr(process, "TIME_LIMIT_S", 0.2 if fault == "hang" else 60)
        with pytest.raises(process.RunError, match=message):
            run.advance(NOW)
        assert not worker.is_running()
        monkeypatch.undo()
        assert pressure(run) == pytest.approx(60, abs=0.5)


def test_a_solve_that_hangs_can_be_stopped(monkeypatch, tmp_path):
    break_epanet(monkeypatch, tmp_path, "hang")
    with simulation() as run, pytest.raises(ZeroDivisionError):
        pressure(run, on_wait=lambda: 1 / 0)


def test_a_process_that_hangs_dies_with_its_parent(monkeypatch, tmp_path):
    break_epanet(monkeypatch, tmp_path, "hang")
    program = f"""
import sys, numpy
from core.epanet import inp, network, process, simulation
process.PROGRAM = sys.argv[1]
run = simulation.Simulation(network.Network(inp.parse({model()!r}, "town.inp")))
run.advance(numpy.array([0]), on_wait=lambda: print(run._engine.worker.process.pid, flush=True))
"""
    command = [sys.executable, "-c", program, process.PROGRAM]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        folder = Path(worker.cwd())
        parent.kill()
    alive = psutil.wait_procs([worker], timeout=1)[1]
    while alive and worker.status() != psutil.STATUS_ZOMBIE:  # a container may have nobody to reap it
        alive = psutil.wait_procs([worker], timeout=1)[1]
    assert not folder.exists()


def test_threads_each_have_their_own():
    def solve(head):
        with simulation(head) as run:
            return [pressure(run) for _ in range(10)][-1]

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(solve, [30, 40, 50, 60])) == pytest.approx([30, 40, 50, 60], abs=0.5)


@pytest.mark.parametrize("installed", [False, True])
def test_a_library_that_will_not_load_is_not_blamed_on_the_model(monkeypatch, tmp_path, installed):
    (tmp_path / "epanet.so").write_text("not a library")
    spec, find = SimpleNamespace(origin=str(tmp_path / "epanet.so")), importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *rest: installed and spec if name == "epanet" else find(name, *rest),
    )
    with pytest.raises(process.LibraryError, match=r"library could not be loaded.*epanet-plus"):
        pressure(simulation())
    assert "library could not be loaded" in read(model())[2]
