"""Extended-period and steady runs of a network whose links are shut and reopened."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from .engine import Engine, RunError
from .network import Network
from .runnable import RunnableModel


@dataclass(frozen=True)
class Samples:
    pressure_m: Floats  # [sample, node]: NaN where no source reaches
    flow: Floats  # [sample, link] in m3/day, if asked for
    rough: Bools  # by sample: whether EPANET failed to converge at it, or since the one before


class Simulation:
    """A network held open in EPANET, for one thread at a time. Close it, or use it in a `with` block.

    After an error the process is gone, and `restart` starts another.
    """

    def __init__(
        self, network: Network, breakable: Bools | None = None, options: Mapping[str, object] | None = None
    ) -> None:
        """Only `breakable` links can be shut. `options` replace the model's own."""
        self.network = network
        breakable = np.zeros(len(network.links), dtype=bool) if breakable is None else breakable
        self._model = RunnableModel(network, breakable, options or {})
        self.trials = 0  # of Newton's method so far: a measure of work that is the same on every machine
        self._engine: Engine | None = None
        self._is_open = np.ones(len(network.links), dtype=bool)
        self._intact = self._state = self._model.state(self._is_open)  # as EPANET has it
        self._now, self._empty, self._stale = 0, list[bool](), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._engine:
            self._engine.worker.close()

    def restart(self, pattern_seconds: int = 0) -> None:
        """Go back to time 0 with nothing shut, and with the patterns that many seconds on."""
        calls = self._model.switches(self._state, self._intact)
        self._is_open, self._state = np.ones(len(self.network.links), dtype=bool), self._intact
        self._now, self._stale = 0, True
        if not len(self._model.links):  # no source has a pipe
            return
        if not self._engine or not self._engine.worker.alive:
            self._engine, calls = Engine(self._model), []
        self._empty = self._engine.ask("restart", calls, pattern_seconds)

    def drain(self, tanks: Bools) -> None:
        """Empty these tanks now. They also start empty after any `restart` of the same process."""
        if self._engine:
            self._empty = self._engine.ask("advance", self._model.draining(tanks), [], self._now, False)[4]
            self._stale = True

    def advance(
        self,
        seconds: Ints,
        changes: Mapping[int, Bools] | None = None,
        *,
        with_flows: bool = False,
        on_wait: Callable[[], None] | None = None,
    ) -> Samples:
        """Run on, and return samples at `seconds` from the start.

        `changes` gives, by time, the links that are open from then on, up to the last sample. Times must not go
        back, but may stand still: each call is then a steady solve that starts from the last one's flows.
        """
        if not self._engine:
            self.restart()
        network, changes = self.network, changes or {}
        samples = Samples(
            np.full((len(seconds), len(network.nodes)), np.nan),
            np.zeros((len(seconds), len(network.links) * with_flows)),
            np.zeros(len(seconds), dtype=bool),
        )
        taken = 0
        for until in (*sorted(changes), None):
            last = len(seconds) if until is None else int(np.searchsorted(seconds, until))
            end = int(seconds[-1]) if until is None else until
            while self._engine and (taken < last or self._now < end):
                taken += self._run(seconds[taken:last].tolist(), end, samples, taken, on_wait)
            if until is not None:
                self._is_open, self._stale = changes[until].copy(), True
        return samples

    def _run(
        self, times: list[int], until: int, samples: Samples, first: int, on_wait: Callable[[], None] | None
    ) -> int:
        """Run for as long as the state holds, fill `samples` from row `first`, and return how many rows."""
        assert self._engine
        network, model, calls = self.network, self._model, []
        if self._stale:
            old, self._state = self._state, model.state(self._is_open, self._empty)
            calls = model.switches(old, self._state)
        request = ("advance", calls, times, until, bool(samples.flow.size))
        heads, flows, rough, self._now, empty, trials = self._engine.ask(*request, on_wait=on_wait)
        self.trials += trials
        self._empty, self._stale = empty, empty != self._empty
        if not rough:
            return 0
        rows = slice(first, first + len(rough))
        head = np.frombuffer(heads).reshape(len(rough), -1)[:, model.node_columns]
        if not np.isfinite(head).all():
            self.close()
            raise RunError(f"EPANET found no solution for {network.inp.name}.")
        samples.pressure_m[rows, model.nodes] = (head - network.elevation[model.nodes]) * network.metres
        # EPANET's heads there are those of water that it lets seep through closed links.
        samples.pressure_m[rows, self._state.dry] = 0.0
        samples.pressure_m[rows, self._state.cut_off] = np.nan
        if flows:
            flow = np.frombuffer(flows).reshape(len(rough), -1)
            samples.flow[rows, model.links] = flow[:, model.link_columns] * network.m3_day
        samples.rough[rows] = rough
        return len(rough)
