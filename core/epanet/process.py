"""Keep EPANET in a process of its own.

The library writes scratch files into the working folder, its reader is not safe in threads, and a model that
crashes or hangs it must not take a server down.
"""

import importlib.util
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..base.errors import InputError

TIME_LIMIT_S = 120.0  # for one request, which is about a day of a run
POLL_S = 0.1
PROGRAM = Path(__file__).with_name("worker.py")


class RunError(InputError):
    """EPANET could not solve a model that it had no complaint about."""


class LibraryError(RunError):
    """EPANET itself could not be started, whatever the model."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The EPANET library could not be loaded: {cause}. The model is not at fault. "
            "Install the package epanet-plus again, without owa-epanet, which takes the same name."
        )


class RefusedError(Exception):
    """The library returned an error. The message is in its own words."""


class Worker:
    """One process, for one thread at a time. After any failure it is closed, and a new one is needed."""

    def __init__(self, name: str) -> None:
        """`name` is the model's, for messages."""
        self.name = name
        spec = importlib.util.find_spec("epanet")
        if not spec or not spec.origin:
            raise LibraryError("it is not installed")
        try:
            folder = tempfile.mkdtemp(prefix="mendmap-")
            self.process = subprocess.Popen(
                [sys.executable, "-I", "-S", str(PROGRAM)],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the parent, which may still want an answer
            )
        except OSError as error:
            raise RunError(f"A process for EPANET could not be started: {error}.") from None
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[bool, Any] | None] = queue.SimpleQueue()
        self.close = weakref.finalize(self, _end, self.process, self._requests, folder)
        threading.Thread(
            target=_relay, args=(self.process, self._requests, self._replies), daemon=True
        ).start()
        try:
            self.ask("load", spec.origin)
        except (RefusedError, RunError) as error:
            raise LibraryError(
                str(error) if isinstance(error, RefusedError) else "its process died"
            ) from None

    @property
    def alive(self) -> bool:
        return self.close.alive and self.process.poll() is None

    def ask(self, method: str, *arguments: Any, on_wait: Callable[[], None] | None = None) -> Any:
        """Return what a method of `worker.Project` returns. `on_wait` is called often, and may raise."""
        self._requests.put(pickle.dumps((method, arguments)))
        try:
            reply = self._reply(on_wait)
            if reply is None:
                raise RunError(f"EPANET could not solve {self.name}: it stopped without a reason.")
            if not reply[0]:
                raise RefusedError(reply[1])
        except BaseException:
            self.close()
            raise
        return reply[1]

    def _reply(self, on_wait: Callable[[], None] | None) -> tuple[bool, Any] | None:
        deadline = time.monotonic() + TIME_LIMIT_S
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return self._replies.get(timeout=POLL_S)
            if on_wait:
                on_wait()
        raise RunError(f"EPANET did not finish {self.name} in {TIME_LIMIT_S:g} seconds.")


def _relay(process: "subprocess.Popen[bytes]", requests: Any, replies: Any) -> None:
    """Do the reading and writing, which may block for ever and has no portable timeout."""
    assert process.stdin
    assert process.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError), process.stdin, process.stdout:
        while request := requests.get():
            process.stdin.write(request)
            process.stdin.flush()
            replies.put(pickle.load(process.stdout))
    replies.put(None)


def _end(process: "subprocess.Popen[bytes]", requests: Any, folder: str) -> None:
    process.kill()
    process.wait()
    requests.put(b"")
    shutil.rmtree(folder, ignore_errors=True)
