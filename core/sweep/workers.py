"""The one loop that hands out a sweep's runs, to this machine or to a cluster."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from itertools import islice
from typing import NamedTuple

from ..city.model import City
from .design import Sweep
from .journal import Journal
from .run_result import RunResult

AHEAD = 2  # runs handed out for each slot, so that none idles and memory stays flat
TICK_SECONDS = 0.5


class Workers(NamedTuple):
    submit: Callable[[int], Future[RunResult]]
    slots: Callable[[], int]  # how many runs they can do at once, just now


StartWorkers = Callable[[City, Sweep], AbstractContextManager[Workers]]


class Progress(NamedTuple):
    done: int  # with those that failed
    failed: int
    total: int
    seconds_left: float | None = None
    slots: int | None = None

    def __str__(self) -> str:
        parts = [f"{self.done:,} of {self.total:,} runs"]
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        if self.slots == 0:
            parts.append("waiting for a worker")
        elif self.seconds_left is not None and self.done < self.total:
            parts.append(f"about {_span(self.seconds_left)} left")
        return ", ".join(parts)


def run_sweep(
    journal: Journal,
    start_workers: StartWorkers,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    stop: threading.Event | None = None,
) -> Progress:
    """Do the runs that `journal` lacks, and again those that failed, until all are in it or `stop` is set."""
    total, finished = len(journal.sweep), journal.finished()
    progress = Progress(len(finished), 0, total)
    on_progress(progress)
    if progress.done == total:
        return progress
    to_do = (number for number in range(total) if number not in finished)
    pending: set[Future[RunResult]] = set()
    first: tuple[float, int] | None = None  # the pace counts from the first result, when workers are warm
    with start_workers(journal.city, journal.sweep) as workers, journal.writing() as record:
        while progress.done < total and not (stop and stop.is_set()):
            slots = workers.slots()
            pending |= set(map(workers.submit, islice(to_do, max(AHEAD * max(slots, 1) - len(pending), 0))))
            ready, pending = wait(pending, TICK_SECONDS, FIRST_COMPLETED)
            results = [future.result() for future in ready]
            for result in results:
                record(result)
            done, now, left = progress.done + len(results), time.monotonic(), progress.seconds_left
            if results and first is None:
                first = now, done
            elif results and first and done - first[1] >= AHEAD * slots:
                left = (total - done) * (now - first[0]) / (done - first[1])
            failed = progress.failed + sum(bool(result.error) for result in results)
            on_progress(progress := Progress(done, failed, total, left, slots))
    return progress


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
