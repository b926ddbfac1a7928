"""`mendmap plan`, as typed."""

import json
import signal

import pandas as pd
import pytest

from core.city.folder import write_city
from core.cli import main
from core.cli.interrupt import stopped_by_ctrl_c
from tests.cities import grid_city


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_city(grid_city(), "grid")
    return lambda flags: main(["plan", "grid", "--out", "out", "--time-limit", "0", *flags.split()])


def test_flags_reach_the_summary(plan, tmp_path):
    flags = (
        "--disruption 25% --seed 3 --crews water=2,road=1 --weighting printed --access --add-keys road:0-0"
    )
    assert plan(flags) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    wanted = {"crews": {"water": 2, "road": 1}, "seed": 3, "weighting": "printed", "access": True}
    assert {name: summary[name] for name in wanted} == wanted
    assert len(pd.read_csv("out/schedule.csv")) == 12
    assert "road:0-0" in set(pd.read_csv("out/coalitions.csv")["coalition"])


def test_a_table_of_durations_comes_before_the_defaults(plan, tmp_path):
    (tmp_path / "times.csv").write_text("Layer;Hours\nWATER;47,5\n")
    assert plan("--disruption 50 --durations times.csv") == 0
    durations = pd.read_csv("out/damage.csv").groupby("layer")["duration"].agg(set)
    assert durations.to_dict() == {"water": {4}, "road": {1}}
    (tmp_path / "times.csv").write_text("Layer;Hours\ngas;3\n")
    assert plan("--disruption 50 --durations times.csv") == 2


def test_the_model_is_saved(plan, tmp_path):
    assert plan("--disruption 10 --horizon 3 --method exact --save-model model.lp") == 0
    assert "flow_balance_0" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "Say what is broken"),
        ("--disruption 5 --damage list.csv", "in one way"),
        ("--damage missing.csv", "missing.csv"),
        ("--disruption 500", "from 0 to 100"),
        ("--disruption 5 --crews many", "--crews has 'many'"),
        ("--disruption 5 --crews 2.5", "a whole number"),
        ("--disruption 5 --crews water=2,4", "name a layer"),
        ("--disruption 5 --horizon nan", "horizon is nan"),
        ("--disruption 5 --start tomorrow", "2030-09-01 06:00"),
        ("--disruption 5 --save-model model.txt", ".mps or .lp"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(plan, flags, cause, capsys, tmp_path):
    assert plan(flags) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_first_ctrl_c_stops_the_search_and_the_second_the_program():
    with stopped_by_ctrl_c() as stop:
        signal.raise_signal(signal.SIGINT)
        assert stop.is_set()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
