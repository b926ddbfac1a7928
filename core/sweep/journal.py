"""A sweep's folder. Each result is written as it comes, so that an interrupted sweep can go on."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.clock import period_days
from ..base.errors import InputError
from ..base.files import check_output, writing_folder
from ..base.settings import Settings
from ..city.model import City
from ..formats.spreadsheets import csv_bytes
from ..report.figures import periods_until_kept
from .design import Sweep, crews_text, fixed_settings
from .run_result import RUN_RESULT, RunResult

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
            before = {} if is_newer else fixed_settings(Settings()) | saved["inputs"]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{folder}: {DESCRIPTION} is damaged. Choose another folder.") from error
        if is_newer:
            raise InputError(f"{folder} holds a sweep in format {saved['format']}. Upgrade Mendmap.")
        inputs = fixed_settings(Settings()) | inputs
        changes = [
            f"another {key}" if key in ("city", "hazard") else f"{key} was {old}, and is now {inputs[key]}"
            for key, old in before.items()
            if inputs.get(key, old) != old
        ]
        if changes:
            raise InputError(
                f"{folder} holds a sweep with other settings ({'; '.join(changes)}). "
                "Give the same settings to resume it, or another folder."
            )

    def results(self) -> Iterator[RunResult]:
        """Yield each run's first success, or else its last failure. A half-written line is skipped."""
        succeeded: set[int] = set()
        failures: dict[int, RunResult] = {}
        if (self.folder / OUTCOMES).exists():
            with (self.folder / OUTCOMES).open("rb") as lines:
                for line in lines:
                    try:
                        result = RUN_RESULT.from_dict(json.loads(line))
                    except (ValueError, TypeError, KeyError, AttributeError):
                        continue
                    if result.error:
                        failures[result.run] = result
                    elif result.run not in succeeded:
                        succeeded.add(result.run)
                        yield result
        yield from (result for run, result in failures.items() if run not in succeeded)

    def finished(self) -> set[int]:
        return {result.run for result in self.results() if not result.error}

    @contextmanager
    def writing(self) -> Iterator[Callable[[RunResult], None]]:
        """Yield a function that records a result. runs.csv grows with it, until the summary sorts it."""
        with (self.folder / OUTCOMES).open("a+b") as lines, (self.folder / RUNS).open("wb") as rows:
            if lines.tell():
                lines.seek(-1, os.SEEK_END)
                lines.write(b"" if lines.read(1) == b"\n" else b"\n")
            rows.write(csv_bytes(self.table([self.row(each) for each in self.results() if not each.error])))

            def record(result: RunResult) -> None:
                lines.write(json.dumps(RUN_RESULT.to_dict(result), separators=(",", ":")).encode() + b"\n")
                lines.flush()
                rows.write(csv_bytes(self.table([self.row(result)])).partition(b"\r\n")[2])
                rows.flush()

            yield record

    def row(self, result: RunResult) -> dict[str, Any]:
        """Return a result's row of runs.csv."""
        settings = self.sweep.run(result.run).settings
        days, saved = period_days(settings), RUN_RESULT.to_dict(result)
        back = [float(periods_until_kept(np.array(curve), LEVEL)) * days for curve in result.curves]
        return {
            "run": result.run,
            "disruption": None if self.sweep.hazard else settings.disruption,
            "seed": settings.seed,
            "crews": crews_text(settings.crews),
            "betweenness": settings.betweenness,
            "method": settings.method,
            "horizon": settings.horizon,
            **{key: saved[key] for key in ("status", "repairs", "lost", "lost_bound", "served")},
            "days_of_work": None if result.last_finish is None else result.last_finish * days,
            **{f"days_to_90_{layer}": day for layer, day in zip_longest(self.city.layers, back)},
            "error": " ".join(result.error.split()),
        }

    def table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=list(self.row(RunResult(0))))
        return table.astype({"repairs": "Int64", "lost": float}).sort_values("run", ignore_index=True)
