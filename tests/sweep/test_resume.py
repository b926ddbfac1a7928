"""A sweep that is interrupted, or whose runs fail."""

import json
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.damage.hazard import circle
from core.sweep import run_result
from core.sweep.answers import Target
from core.sweep.design import Sweep
from core.sweep.journal import Journal
from core.sweep.summary import summary_files
from core.sweep.workers import Progress
from tests.cities import grid_city, line_city
from tests.sweep.sweeps import small_sweep, swept

CITY, SWEEP = grid_city(3), small_sweep(crews=(1, 2))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return folder, swept(folder, CITY, SWEEP)


@pytest.fixture
def planned(monkeypatch):
    """The seeds that were planned. A seed put in `failing` raises."""
    seeds, failing, make_plan = [], set(), run_result.make_plan

    def watched(city, damage, settings, **options):
        seeds.append(settings.seed)
        if settings.seed in failing:
            raise ZeroDivisionError("on purpose")
        return make_plan(city, damage, settings, **options)

    monkeypatch.setattr(run_result, "make_plan", watched)
    return seeds, failing


def test_an_interrupted_sweep_goes_on_where_it_stopped(tmp_path, planned):
    folder, stop, rows_on_disk = tmp_path / "stopped", threading.Event(), []

    def stop_at_four(progress):
        if progress.done >= 4:
            rows_on_disk.append(len(pd.read_csv(folder / "runs.csv")))
            stop.set()

    swept(folder, CITY, SWEEP, on_progress=stop_at_four, stop=stop)
    assert rows_on_disk == [4]
    lines = folder / "outcomes.jsonl"
    lines.write_bytes(lines.read_bytes()[:-20])  # as a power cut leaves it
    resumed = swept(folder, CITY, SWEEP)
    assert len(planned[0]) == 4 + 5
    assert summary_files(resumed, Target()) == summary_files(swept(tmp_path / "whole", CITY, SWEEP), Target())


def test_a_failed_run_is_recorded_stops_nothing_and_is_tried_again(tmp_path, planned):
    seeds, failing = planned
    failing.add(2)
    runs = swept(tmp_path, CITY, SWEEP).runs
    assert runs["error"].tolist() == ["", "", *["ZeroDivisionError: on purpose"] * 2, "", "", "", ""]
    assert (
        runs["lost"].isna().tolist() == (runs["status"] == "failed").tolist() == (runs["seed"] == 2).tolist()
    )
    failing.clear()
    assert len(swept(tmp_path, CITY, SWEEP).good) == 8
    assert seeds[8:] == [2, 2]


@pytest.mark.parametrize(
    ("city", "changes", "message"),
    [
        (CITY, {"seeds": 5}, "seeds was 4, and is now 5"),
        (CITY, {"crews": (2, 1)}, "crews was"),
        (CITY, {"settings": replace(SWEEP.settings, horizon=9)}, "horizon was 12"),
        (CITY, {"hazard": circle(-82.5, 27.9, 1), "disruptions": ()}, "another hazard"),
        (grid_city(3, seed=1), {}, "another city"),
    ],
)
def test_resuming_with_other_settings_is_refused(tmp_path, city, changes, message):
    swept(tmp_path, CITY, SWEEP)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        Journal(tmp_path, city, replace(SWEEP, **changes))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("runs.csv", "mine", "no sweep.json"),
        ("sweep.json", "{", "damaged"),
        ("sweep.json", '{"format": 2}', "Upgrade"),
    ],
)
def test_a_folder_of_something_else_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        Journal(tmp_path, CITY, SWEEP)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(
    "change",
    [
        *({"run": run} for run in (-1, 8, "2", 2.0, True, None, 1)),
        *({"lost": lost} for lost in ("0.5", None, float("nan"), -1, 10**400)),
        *({"curves": curves} for curves in ([], [[1]], [[1], []], [[1], ["1"]], [1, 1], "11")),
        {"damaged": [10**6] * 6},
        {"damaged": [0.5] * 6},
        {"shares": [0]},
        {"status": "best"},
        {"last_finish": None},
        {"error": 5},
        {"error": None},
        {"unknown": 1},
    ],
    ids=lambda change: str(change)[:30],
)
def test_an_impossible_line_is_dropped_and_run_again(tmp_path, finished, planned, change):
    folder = shutil.copytree(finished[0], tmp_path / "sweep")
    lines = [json.loads(line) for line in (folder / "outcomes.jsonl").read_text().splitlines()]
    lines = [line | change if line["run"] == 2 else line for line in lines]
    (folder / "outcomes.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in [*lines, [], 7]))
    pd.testing.assert_frame_equal(swept(folder, CITY, SWEEP).runs, finished[1].runs)
    assert planned[0] == [2]


def test_a_half_written_runs_csv_is_replaced_and_an_edited_one_is_not(tmp_path, finished):
    folder = shutil.copytree(finished[0], tmp_path / "sweep")
    whole = (folder / "runs.csv").read_bytes()
    (folder / "runs.csv").write_bytes(whole[:-20])
    assert len(Journal(folder, CITY, SWEEP).finished()) == 8
    for edited in (whole + b"Ask about run 3", whole.replace(b"coalition", b"mine", 1), b"note," + whole):
        (folder / "runs.csv").write_bytes(edited)
        with pytest.raises(InputError, match=r"runs\.csv is not as Mendmap wrote it"):
            Journal(folder, CITY, SWEEP)


def test_a_sweep_from_when_the_demand_objective_ignored_priorities_is_not_resumed(tmp_path):
    city, sweep = (
        replace(CITY, nodes=CITY.nodes.assign(weight=2.0)),
        Sweep(settings=Settings(objective="demand")),
    )
    inputs = sweep.describe(city)
    del inputs["weighted_demand"]
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1, "inputs": inputs}))
    with pytest.raises(InputError, match="weighted_demand was False"):
        Journal(tmp_path, city, sweep)


def test_a_folder_in_format_1_resumes(tmp_path, planned):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "sweep-1", tmp_path / "sweep")
    sweep = small_sweep(settings=Settings(time_limit=0, crews=1, horizon=6, disruption=100), seeds=3)
    assert swept(tmp_path / "sweep", line_city([25] * 4), sweep).runs["lost"].tolist() == [1.5] * 3
    assert planned[0] == [3]


def test_progress_in_words():
    assert str(Progress(10, 1, 2000, 600.0, 2)) == "10 of 2,000 runs, 1 failed, about 10 min left"
    assert str(Progress(0, 0, 5, None, 0)) == "0 of 5 runs, waiting for a worker"
