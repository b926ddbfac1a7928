"""Workspaces on small cities, whose plans are first plans."""

import time

from core.workspace.jobs import Pool
from core.workspace.workspace import Workspace

PATIENCE = 120
POOL = Pool(2)


def workspace(city, **settings):
    work = Workspace.of(city, POOL)
    work.change(**{"time_limit": 0, "disruption": 40} | settings)
    work.history.clear()
    return work


def finished(job):
    deadline = time.monotonic() + PATIENCE
    while not job.done and time.monotonic() < deadline:
        time.sleep(0.002)
    assert job.done
    return job


def planned(work):
    return finished(work.solve()).plan
