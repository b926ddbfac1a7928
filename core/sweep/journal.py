"""A sweep's folder. Each outcome is written as it comes, so that an interrupted sweep can go on."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base.clock import period_days
from ..base.errors import InputError
from ..base.files import check_output, writing_folder
from ..city.model import City
from ..formats.spreadsheets import csv_bytes
from .design import Sweep, crews_text
from .outcome import Outcome

FORMAT = 1
DESCRIPTION, OUTCOMES, RUNS = "sweep.json", "outcomes.jsonl", "runs.csv"
LEVEL = 0.9  # of normal service, for the days in runs.csv


class Journal:
    """Opening a folder starts the sweep there, or checks that the sweep there is this one."""

    def __init__(self, folder: str | Path, city: City, sweep: Sweep) -> None:
        self.folder, self.city, self.sweep = check_output(folder), city, sweep
        inputs = sweep.describe(city)
        if (self.folder / DESCRIPTION).exists():
            self._check_same(inputs, str(folder))
        elif (self.folder / RUNS).exists() or (self.folder / OUTCOMES).exists():
            raise InputError(f"{folder} holds runs but no {DESCRIPTION}. Choose another folder.")
        else:
            names = {"city_name": city.name, "hazard_name": sweep.hazard.name if sweep.hazard else None}
            about = {"format": FORMAT, **names, "layers": city.layers, "synthetic": city.synthetic}
            with writing_folder(folder) as draft:
                (draft / DESCRIPTION).write_text(json.dumps(about | {"inputs": inputs}, indent=2) + "\n")

    def _check_same(self, inputs: dict[str, Any], folder: str) -> None:
        try:
            saved = json.loads((self.folder / DESCRIPTION).read_bytes())
            is_newer = saved["format"] > FORMAT
            before = {} if is_newer else dict(saved["inputs"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{folder}: {DESCRIPTION} is damaged. Choose another folder.") from error
        if is_newer:
            raise InputError(f"{folder} holds a sweep in format {saved['format']}. Upgrade Mendmap.")
        changes = [
            f"another {name}"
            if name in ("city", "hazard")
            else f"{name} was {old}, and is now {inputs[name]}"
            for name, old in before.items()
            if inputs.get(name, old) != old
        ]
        if changes:
            raise InputError(
                f"{folder} holds a sweep with other settings ({'; '.join(changes)}). "
                "Give the same settings to resume it, or another folder."
            )

    def outcomes(self) -> Iterator[Outcome]:
        """Each run's outcome: its first success, or else its last failure. A torn line is skipped."""
        succeeded: set[int] = set()
        failures: dict[int, Outcome] = {}
        if (self.folder / OUTCOMES).exists():
            with (self.folder / OUTCOMES).open("rb") as lines:
                for line in lines:
                    try:
                        outcome = Outcome(**json.loads(line))
                    except (ValueError, TypeError):
                        continue
                    if outcome.error:
                        failures[outcome.run] = outcome
                    elif outcome.run not in succeeded:
                        succeeded.add(outcome.run)
                        yield outcome
        yield from (outcome for run, outcome in failures.items() if run not in succeeded)

    def finished(self) -> set[int]:
        return {outcome.run for outcome in self.outcomes() if not outcome.error}

    @contextmanager
    def writing(self) -> Iterator[Callable[[Outcome], None]]:
        """A function that records an outcome. runs.csv grows with it, until the summary puts it in order."""
        with (self.folder / OUTCOMES).open("a+b") as lines, (self.folder / RUNS).open("wb") as rows:
            if lines.tell():
                lines.seek(-1, os.SEEK_END)
                lines.write(b"" if lines.read(1) == b"\n" else b"\n")
            rows.write(csv_bytes(self.table([self.row(each) for each in self.outcomes() if not each.error])))

            def record(outcome: Outcome) -> None:
                lines.write(json.dumps(asdict(outcome), separators=(",", ":")).encode() + b"\n")
                lines.flush()
                rows.write(csv_bytes(self.table([self.row(outcome)])).partition(b"\r\n")[2])
                rows.flush()

            yield record

    def row(self, outcome: Outcome) -> dict[str, Any]:
        """Its row of runs.csv."""
        settings = self.sweep.run(outcome.run).settings
        days = period_days(settings)
        back = [periods_to(curve, LEVEL) * days for curve in outcome.curves]
        return {
            "run": outcome.run,
            "disruption": None if self.sweep.hazard else settings.disruption,
            "seed": settings.seed,
            "crews": crews_text(settings.crews),
            "betweenness": settings.betweenness,
            "method": settings.method,
            "horizon": settings.horizon,
            **{
                name: getattr(outcome, name) for name in ("status", "repairs", "lost", "lost_bound", "served")
            },
            "days_of_work": None if outcome.last_finish is None else outcome.last_finish * days,
            **{f"days_to_90_{layer}": day for layer, day in zip_longest(self.city.layers, back)},
            "error": " ".join(outcome.error.split()),
        }

    def table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=list(self.row(Outcome(0))))
        return table.astype({"repairs": "Int64", "lost": float}).sort_values("run", ignore_index=True)


def periods_to(curve: ArrayLike, level: float) -> int:
    """The period from which a curve stays at `level` or above."""
    return int(np.flatnonzero(np.asarray(curve) < level - 1e-6).max(initial=-1)) + 1
