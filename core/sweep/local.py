"""Runs on this machine's cores.

Workers are plain child processes, not `multiprocessing`'s: those would run a Streamlit page again as their
main module, and one's death would fail every run in the pool.
"""

import os
import pickle
import queue
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from subprocess import PIPE, Popen, TimeoutExpired
from typing import BinaryIO

from ..base.cores import usable_cores
from ..city.model import City
from .design import Sweep
from .run_result import RunResult, perform
from .workers import Workers

TRIES = 2  # a run fails if it has been under way when this many workers died
EXIT_SECONDS = 5
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Ctrl+C is for the parent, which ends its workers. Whatever a solver prints must stay out of the replies.
_PROGRAM = f"""import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path = sys.argv[1:]
from {__name__} import serve
serve(replies)"""


@contextmanager
def local_workers(
    city: City, sweep: Sweep, count: int | None = None, *, yielding: bool = False
) -> Iterator[Workers]:
    """Yield `count` processes, each sent the city once. If `yielding`, they run at low priority."""
    count = count or max(usable_cores() // (2 if sweep.settings.time_limit else 1), 1)
    inputs = pickle.dumps((city, sweep, yielding))
    children = [_Child(inputs) for _ in range(count)]
    idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
    for child in children:
        idle.put(child)

    def in_turn(number: int) -> RunResult:
        child = idle.get()
        try:
            return child.perform(number)
        finally:
            idle.put(child)

    threads = ThreadPoolExecutor(count, "mendmap-sweep")
    try:
        yield Workers(lambda number: threads.submit(in_turn, number), lambda: count)
    finally:
        for child in children:
            child.interrupt()
        threads.shutdown(cancel_futures=True)
        for child in children:
            child.end()


def serve(replies: BinaryIO) -> None:
    """Perform each run that the parent process sends, until the parent ends."""
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        city, sweep, yielding = pickle.load(sys.stdin.buffer)
        if yielding and hasattr(os, "nice"):
            os.nice(5)
        while True:
            replies.write(pickle.dumps(perform(city, sweep, pickle.load(sys.stdin.buffer))))
            replies.flush()


class _Child:
    """One worker, started when it is first needed and again if it dies."""

    def __init__(self, inputs: bytes) -> None:
        self._inputs = inputs
        self._process: Popen[bytes] | None = None
        self._interrupted = False

    def perform(self, number: int) -> RunResult:
        code = None
        for _ in range(TRIES):
            message = (b"" if self._process else self._inputs) + pickle.dumps(number)
            process = self._process = self._process or _start()
            if self._interrupted:
                break
            assert process.stdin and process.stdout  # noqa: PT018
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                process.stdin.write(message)
                process.stdin.flush()
                result: RunResult = pickle.load(process.stdout)
                return result
            with suppress(TimeoutExpired):
                process.wait(EXIT_SECONDS)  # so that the code is its own, and not that of being ended
            code = self.end()
        cause = "Its error is in the terminal." if code == 1 else "It may be short of memory."
        return RunResult(number, f"Its worker died {TRIES} times (exit code {code}). {cause}")

    def interrupt(self) -> None:
        """Kill the process and keep it from restarting. Any thread may call this."""
        self._interrupted = True
        if process := self._process:
            process.kill()

    def end(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        with suppress(OSError), process:  # closes its pipes
            pass
        return process.wait()


def _start() -> Popen[bytes]:
    command = [sys.executable, "-P", "-c", _PROGRAM, *sys.path]
    return Popen(command, stdin=PIPE, stdout=PIPE, env=os.environ | ONE_THREAD)
