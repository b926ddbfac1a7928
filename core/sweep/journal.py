"""A sweep's folder. Each result is written as it comes, so that an interrupted sweep can go on."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..base.atomic import recover
from ..base.clock import period_days
from ..base.errors import InputError
from ..base.files import Inputs, Output, by_first_line
from ..base.settings import Settings
from ..city.model import City
from ..formats.spreadsheets import csv_bytes
from ..report.figures import periods_until_kept
from .design import Sweep, crews_text, fixed_settings
from .run_result import PRESSURE_FIGURES, RUN_RESULT, RunResult, parse_result

FORMAT = 1
DESCRIPTION, OUTCOMES, RUNS = "sweep.json", "outcomes.jsonl", "runs.csv"
FINDINGS = "findings.txt"
# How the summary's files start in a folder that has no manifest, as earlier versions wrote it.
_CASE = "disruption,crews,betweenness,method,"
STARTS = {
    "recovery.csv": f"{_CASE}layer,period,day,p10,median,p90\r\n",
    "crews.csv": f"{_CASE}layer,storms,lost_mean,lost_p10,lost_median,lost_p90,days_p10,days_median,days_p90,"
    "chance_late,chance_late_low,chance_late_high,meets_target,target_service,target_days,target_storms\r\n",
    "price.csv": f"{_CASE}storms,lost_central,price,price_low,price_high,percent,percent_low,percent_high\r\n",
    "hardening.csv": "rank,layer,type,id,kind,place,share,standard_error,percent_of_loss,chance_broken,lon,lat\r\n",
    "hardening.geojson": '{"type": "FeatureCollection", "features": [',
}
LEVEL = 0.9  # of normal service, for the days in runs.csv


class Journal:
    """Opening a folder starts the sweep there, or checks that the sweep there is this one."""

    def __init__(self, folder: str | Path, city: City, sweep: Sweep, inputs: Inputs = ()) -> None:
        self.folder, self.city, self.sweep, self._inputs = Path(folder).absolute(), city, sweep, inputs
        self._output = Output("sweep", (RUNS, *STARTS, FINDINGS), self._unedited, growing=(RUNS,))
        recover(folder)
        description = sweep.describe(city)
        if is_begun := os.path.lexists(self.folder / DESCRIPTION):
            self._check_same(description, str(folder))
        elif os.path.lexists(self.folder / RUNS) or os.path.lexists(self.folder / OUTCOMES):
            raise InputError(f"{folder} holds runs but no {DESCRIPTION}. Choose another folder.")
        self._output.check(folder, inputs)
        if not is_begun:
            names = {"city_name": city.name, "hazard_name": sweep.hazard.name if sweep.hazard else None}
            about = {"format": FORMAT, **names, "layers": city.layers, "synthetic": city.synthetic}
            text = json.dumps(about | {"inputs": description}, indent=2) + "\n"
            self.write({DESCRIPTION: text.encode()})

    def write(self, files: Mapping[str, bytes]) -> None:
        """Replace runs.csv and the summary with `files`, all at once."""
        self._output.write(self.folder, files, self._inputs)

    def _unedited(self, folder: Path, names: list[str]) -> list[str]:
        """Return those of the files that this sweep wrote, going by their content."""
        own = by_first_line(STARTS)(folder, names) if (folder / DESCRIPTION).exists() else []
        return [*own, RUNS] if RUNS in names and self._runs_are_unedited() else own

    def _runs_are_unedited(self) -> bool:
        """Return whether runs.csv agrees with the journal. Its last line may be half written."""
        good = [self.row(each) for each in self.results() if not each.error]
        header, *rows, _ = csv_bytes(self.table(good)).split(b"\r\n")
        known = {row.partition(b",")[0]: row for row in rows}
        first, *others = (self.folder / RUNS).read_bytes().split(b"\r\n")
        if not others:
            return header.startswith(first)
        *whole, torn = others
        return (
            first == header
            and (not torn or torn[:1].isdigit())
            and all(
                run.isdigit() and (known.get(run, row) == row or b",failed," in row)
                for row in whole
                for run in row.split(b",")[:1]
            )
        )

    def _check_same(self, description: dict[str, Any], folder: str) -> None:
        try:
            saved = json.loads((self.folder / DESCRIPTION).read_bytes())
            is_newer = saved["format"] > FORMAT
            usual = fixed_settings(Settings()) | {"weighted_demand": False, "pressure": "not checked"}
            before = {} if is_newer else usual | saved["inputs"]
        except (ValueError, KeyError, TypeError, OSError, RecursionError) as error:
            raise InputError(f"{folder}: {DESCRIPTION} is damaged. Choose another folder.") from error
        if is_newer:
            raise InputError(f"{folder} holds a sweep in format {saved['format']}. Upgrade Mendmap.")
        description = fixed_settings(Settings()) | {"pressure": "not checked"} | description
        changes = [
            f"another {key}"
            if key in ("city", "hazard")
            else f"{key} was {old}, and is now {description[key]}"
            for key, old in before.items()
            if description.get(key, old) != old
        ]
        if changes:
            raise InputError(
                f"{folder} holds a sweep with other settings ({'; '.join(changes)}). "
                "Give the same settings to resume it, or another folder."
            )

    def results(self) -> Iterator[RunResult]:
        """Yield each run's first success, or else its last failure. A torn or impossible line is skipped."""
        succeeded: set[int] = set()
        failures: dict[int, RunResult] = {}
        if (self.folder / OUTCOMES).exists():
            with (self.folder / OUTCOMES).open("rb") as lines:
                for line in lines:
                    if (result := parse_result(line, self.city, self.sweep)) is None:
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
        self.write(
            {RUNS: csv_bytes(self.table([self.row(each) for each in self.results() if not each.error]))}
        )
        with (self.folder / OUTCOMES).open("a+b") as lines, (self.folder / RUNS).open("ab") as rows:
            if lines.tell():
                lines.seek(-1, os.SEEK_END)
                lines.write(b"" if lines.read(1) == b"\n" else b"\n")

            def record(result: RunResult) -> None:
                lines.write(json.dumps(result.as_json(), separators=(",", ":")).encode() + b"\n")
                lines.flush()
                rows.write(csv_bytes(self.table([self.row(result)])).partition(b"\r\n")[2])
                rows.flush()

            yield record

    def row(self, result: RunResult) -> dict[str, Any]:
        """Return a result's row of runs.csv."""
        settings = self.sweep.settings_of(result.run)
        days, saved = period_days(settings), RUN_RESULT.to_dict(result)
        back = [
            float(periods_until_kept(np.array(curve), LEVEL)) * days for curve in result.recovery(self.city)
        ]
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
            **{name: result.pressure.get(name) for name in PRESSURE_FIGURES if self.sweep.pressure},
            "error": " ".join(result.error.split()),
        }

    def table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=list(self.row(RunResult(0))))
        return table.astype({"repairs": "Int64", "lost": float}).sort_values("run", ignore_index=True)
