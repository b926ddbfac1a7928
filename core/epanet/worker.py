"""The program that holds one model open in the EPANET library, and answers pickled requests about it.

It is run as a script, in a temporary folder, and uses only the standard library so that it starts at once.
The library is called through ctypes, which frees the interpreter: so a thread can see the parent go, and end
this process, even while EPANET hangs.
"""

import ctypes
import importlib.util
import locale
import os
import pickle
import queue
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

# From epanet2_enums.h
NODECOUNT, LINKCOUNT = 0, 2
DURATION, HYDSTEP, PATTERNSTEP, PATTERNSTART, HTIME = 0, 1, 3, 4, 11
ITERATIONS, RELATIVEERROR, MAXFLOWCHANGE = 0, 1, 3
FLOW, HEAD = 8, 10
TRIALS, ACCURACY, UNBALANCED, DAMPLIMIT = 0, 1, 14, 17
INITFLOW = 10
FIRST_ERROR = 100  # lower codes are warnings

Call = tuple[Any, ...]  # a toolkit function's name after "EN_", then its arguments: C ints and doubles
Attempt = tuple[int, int, float]  # trials; further ones with statuses frozen; the error below which to damp
# Heads and flows as doubles, by sample; which samples are rough; the time reached; which tanks are empty then;
# and the trials made
Progress = tuple[bytes, bytes, list[bool], int, list[bool], int]


class ToolkitError(Exception):
    pass


class Project:
    """The model in model.inp, and the state of its extended-period run."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self.library, self.handle = library, ctypes.c_void_p()
        library.EN_createproject(ctypes.byref(self.handle))
        locale.setlocale(locale.LC_NUMERIC, "C")  # EPANET takes the user's, which may read 1.5 as 1
        self.now, self.solved, self.rough = 0, False, False
        self.trials = 0  # in the last call of `advance`
        self.base_demands: dict[int, list[float]] = {}  # by idle junction

    def apply(self, name: str, *arguments: Any) -> None:
        """Make a `Call`. Two are not the toolkit's: "idle" takes a junction's demands away until "resume"."""
        if name == "idle":
            (node,) = arguments
            categories = range(1, self.get("getnumdemands", node, kind=ctypes.c_int) + 1)
            self.base_demands[node] = [self.get("getbasedemand", node, at) for at in categories]
            for at in categories:
                self.call("setbasedemand", node, at, 0.0)
        elif name == "resume":
            for at, demand in enumerate(self.base_demands.pop(*arguments), 1):
                self.call("setbasedemand", *arguments, at, demand)
        else:
            self.call(name, *arguments)

    def call(self, name: str, *arguments: Any) -> None:
        typed = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(self.library, f"EN_{name}")(self.handle, *typed)
        if code >= FIRST_ERROR:
            text = ctypes.create_string_buffer(256)
            self.library.EN_geterror(code, text, 255)
            raise ToolkitError(text.value.decode("latin-1"))

    def get(self, name: str, *what: int, kind: Any = ctypes.c_double) -> Any:
        value = kind()
        self.call(name, *what, ctypes.byref(value))
        return value.value

    def set_time(self, what: int, seconds: int) -> None:
        self.call("settimeparam", what, ctypes.c_long(seconds))

    def configure(self, attempts: Sequence[Attempt], negligible_flow: float) -> None:
        """Say how to solve. The attempts are made in turn, until one converges.

        EPANET's test of convergence is relative, and so may never pass when next to nothing flows. A solve also
        counts as converged if its last trial changed no flow by more than `negligible_flow`.
        """
        self.attempts, self.negligible_flow = attempts, negligible_flow

    def open(self, text: str, calls: Sequence[Call], tanks: Sequence[tuple[int, float]], cycle: int) -> None:
        """Read the model. Its timetable will start again every `cycle` seconds.

        `tanks` are those to watch, each with the head at which it is empty.
        """
        Path("model.inp").write_text(text, encoding="ascii")
        try:
            self.call("open", b"model.inp", b"report.txt", b"")
            for call in calls:
                self.call(*call)
            self.call("openH")
        except ToolkitError as error:
            self.library.EN_close(self.handle)  # which writes the report out
            raise ToolkitError(Path("report.txt").read_text(encoding="latin-1") + str(error)) from None
        self.call("setreport", b"MESSAGES NO")
        self.heads = (ctypes.c_double * self.get("getcount", NODECOUNT, kind=ctypes.c_int))()
        self.flows = (ctypes.c_double * self.get("getcount", LINKCOUNT, kind=ctypes.c_int))()
        self.step, self.pattern_step, self.pattern_start = (
            self.get("gettimeparam", what, kind=ctypes.c_long)
            for what in (HYDSTEP, PATTERNSTEP, PATTERNSTART)
        )
        self.accuracy = self.get("getoption", ACCURACY)
        self.tanks, self.cycle = tanks, cycle
        self.set_time(DURATION, 2 * cycle)
        self.restart([], 0)

    def restart(self, calls: Sequence[Call], pattern_seconds: int) -> list[bool]:
        """Go back to the initial state, with the patterns that many seconds on. Return which tanks are empty."""
        for call in calls:
            self.apply(*call)
        self.offset = self.pattern_start + pattern_seconds
        self.set_time(PATTERNSTART, self.offset)
        self.call("initH", INITFLOW)
        self.now, self.solved, self.rough = 0, False, False
        return self.empty_tanks()

    def advance(self, calls: Sequence[Call], times: Sequence[int], until: int, with_flows: bool) -> Progress:
        """Make the calls, then run on to `until`, taking samples at `times`. All are in seconds.

        Return sooner if a tank runs dry or starts to fill again. A sample is rough if any solve since the last
        one did not converge.
        """
        self.trials = 0
        for call in calls:
            self.apply(*call)
            self.solved = False
        heads, flows, rough, empty = bytearray(), bytearray(), list[bool](), self.empty_tanks()
        for time in (*times, until):
            while self.now < time:
                self._step_towards(time)
                if self.empty_tanks() != empty:
                    return bytes(heads), bytes(flows), rough, self.now, self.empty_tanks(), self.trials
            if len(rough) < len(times):
                self._solve()
                self.call("getnodevalues", HEAD, self.heads)
                heads += self.heads
                if with_flows:
                    self.call("getlinkvalues", FLOW, self.flows)
                    flows += self.flows
                rough.append(self.rough)
                self.rough = False
        return bytes(heads), bytes(flows), rough, self.now, empty, self.trials

    def empty_tanks(self) -> list[bool]:
        return [self.get("getnodevalue", node, HEAD) <= head for node, head in self.tanks]

    def _step_towards(self, time: int) -> None:
        self._solve()
        to_pattern = self.pattern_step - (self.now + self.offset) % self.pattern_step
        self.set_time(
            HYDSTEP, min(self.step, time - self.now, to_pattern, self.cycle - self.now % self.cycle)
        )
        step = ctypes.c_long()
        self.call("nextH", ctypes.byref(step))
        if step.value <= 0:
            raise ToolkitError("its clock stopped")
        self.now, self.solved = self.now + step.value, False
        if self.now % self.cycle == 0:  # timed controls and rules start again; patterns go on
            self.set_time(HTIME, 0)
            self.set_time(PATTERNSTART, self.offset + self.now)

    def _solve(self) -> None:
        if not self.solved:
            self.rough |= not self._converges()
            self.solved = True

    def _converges(self) -> bool:
        for attempt in self.attempts:
            for option, value in zip((TRIALS, UNBALANCED, DAMPLIMIT), attempt, strict=True):
                self.call("setoption", option, float(value))
            try:
                self.call("runH", ctypes.byref(ctypes.c_long()))
            except ToolkitError:
                if attempt == self.attempts[-1]:
                    raise
                continue
            self.trials += (trials := int(self.get("getstatistic", ITERATIONS)))
            if trials <= attempt[0]:
                return True
        error, change = (self.get("getstatistic", what) for what in (RELATIVEERROR, MAXFLOWCHANGE))
        return bool(error <= self.accuracy or change <= self.negligible_flow)


def load(path: str) -> ctypes.CDLL:
    """Load the extension module at `path` as Python would, so that what it links to is found."""
    spec = importlib.util.spec_from_file_location("epanet", path)
    if spec:
        importlib.util.module_from_spec(spec)
    return ctypes.CDLL(path)


def listen(requests: "queue.SimpleQueue[Any]") -> None:
    """Pass requests on. The input closes when the parent ends, however it ends, and then so does this."""
    with suppress(Exception):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    with suppress(OSError):
        folder = Path.cwd()
        for name in ("model.inp", "report.txt"):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()
    os._exit(0)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the library prints must not mix with the answers
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=listen, args=(requests,), daemon=True).start()
    project = None
    while True:
        method, arguments = requests.get()
        try:
            if method == "load":
                project, answer = Project(load(*arguments)), None
            else:
                answer = getattr(project, method)(*arguments)
            reply = True, answer
        except (ToolkitError, ImportError, OSError, AttributeError) as error:
            reply = False, str(error)
        with suppress(OSError):
            answers.write(pickle.dumps(reply))
            answers.flush()


if __name__ == "__main__":
    main()
