"""Real worker processes, on this machine and under a real Dask scheduler, give the rows of one process."""

import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from core.base.errors import InputError
from core.sweep.answers import Target
from core.sweep.local import local_workers
from core.sweep.summary import summary_files
from tests.cities import grid_city
from tests.sweep.sweeps import small_sweep, swept

CITY, SWEEP = grid_city(4), small_sweep(seeds=6, disruptions=(15, 30), methods=("coalition", "central"))
PATIENCE_S = 120


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return summary_files(swept(tmp_path_factory.mktemp("alone"), CITY, SWEEP), Target())


def once_at(done, action):
    """A progress callback that acts once, midway."""
    actions = [action]

    def on_progress(progress):
        if progress.done >= done and actions:
            assert progress.done < progress.total
            actions.pop()()

    return on_progress


def test_local_workers_outlive_the_death_of_one(tmp_path, expected):
    others = set(psutil.Process().children())
    kill_one = once_at(6, lambda: (set(psutil.Process().children()) - others).pop().kill())
    results = swept(tmp_path, CITY, SWEEP, partial(local_workers, count=2), on_progress=kill_one)
    assert summary_files(results, Target()) == expected
    assert set(psutil.Process().children()) <= others


def test_a_run_whose_worker_keeps_dying_fails_with_the_exit_code(tmp_path, monkeypatch):
    monkeypatch.setattr("core.sweep.local._PROGRAM", "import absent_module")
    runs = swept(tmp_path, CITY, small_sweep(seeds=2), partial(local_workers, count=1)).runs
    assert (
        runs["error"].tolist() == ["Its worker died 2 times (exit code 1). Its error is in the terminal."] * 2
    )


class Cluster:
    """A scheduler and two workers on loopback, each in a folder of its own."""

    def __init__(self, home):
        self.home, self.processes = home, []

    def start(self, name, *arguments):
        (self.home / name).mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        own = {"PYTHONPATH": str(Path(__file__).parents[2]), "MENDMAP_CACHE": str(self.home / name)}
        self.processes.append(subprocess.Popen(command, cwd=self.home / name, env=os.environ | own))

    def open(self):
        from distributed import Client

        found, deadline = self.home / "scheduler.json", time.monotonic() + PATIENCE_S
        self.start("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(found))
        while not (found.exists() and found.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(found.read_text())["address"]
        for name in ("first", "second"):
            self.start(name, "worker", self.address, "--nthreads", "1", "--no-nanny")
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, PATIENCE_S)


@pytest.fixture
def cluster(tmp_path_factory):
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        running.open()
        yield running
    finally:
        for process in running.processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_rows_also_as_it_loses_a_worker_and_its_scheduler(
    cluster, tmp_path, expected, monkeypatch
):
    from distributed import Client

    from core.sweep import cluster as module

    scheduler, worker, _ = cluster.processes
    start_workers, slots = partial(module.cluster_workers, address=cluster.address), []
    monkeypatch.setattr(module, "RECOUNT_SECONDS", 0)

    whole = swept(
        tmp_path / "whole", CITY, SWEEP, start_workers, on_progress=lambda now: slots.append(now.slots)
    )
    assert summary_files(whole, Target()) == expected
    assert set(slots[1:]) == {2}
    with Client(cluster.address, set_as_default=False) as client:
        plugins = client.run(lambda dask_worker: [name for name in dask_worker.plugins if "mendmap" in name])
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert list(plugins.values()) == [[], []]
    assert min(tasks.values()) > 0

    short = swept(tmp_path / "short", CITY, SWEEP, start_workers, on_progress=once_at(6, worker.kill))
    assert summary_files(short, Target()) == expected
    assert worker.poll() is not None

    with pytest.raises(InputError, match="Finished runs are kept"):
        swept(tmp_path / "lost", CITY, SWEEP, start_workers, on_progress=once_at(6, scheduler.kill))
    assert summary_files(swept(tmp_path / "lost", CITY, SWEEP), Target()) == expected
