"""Ways to run a small sweep."""

from concurrent.futures import Future
from contextlib import contextmanager

from core.base.settings import Settings
from core.sweep.design import Sweep
from core.sweep.journal import Journal
from core.sweep.results import read_results
from core.sweep.run_result import perform
from core.sweep.workers import Workers, run_sweep


def small_sweep(**choices):
    settings = Settings(time_limit=0, crews=1, horizon=12, disruption=25)
    return Sweep(**{"settings": settings, "seeds": 4} | choices)


@contextmanager
def this_process(city, sweep):
    """Workers that need no time to start."""

    def submit(number):
        future = Future()
        future.set_result(perform(city, sweep, number))
        return future

    yield Workers(submit, lambda: 1)


def swept(folder, city, sweep, start_workers=this_process, **more):
    journal = Journal(folder, city, sweep)
    run_sweep(journal, start_workers, **more)
    return read_results(journal)
