"""mendmap sweep."""

import socket

import pandas as pd
import pytest

from core.city.folder import write_city
from core.cli import main
from tests.cities import grid_city


@pytest.fixture
def sweep(tmp_path):
    write_city(grid_city(4), tmp_path / "city")
    return lambda flags: main(
        ["sweep", str(tmp_path / "city"), "--out", str(tmp_path / "out"), *flags.split()]
    )


def test_a_sweep_then_another_target_then_other_settings(sweep, tmp_path, capsys):
    flags = (
        "--disruption 10,30 --seeds 3 --crews 1 --crews water=3,road=2 --method coalition,central --workers 1"
    )
    assert sweep(flags) == 0
    said = capsys.readouterr()
    assert "24 of 24 runs" in said.err
    assert "With 30% of links broken" in said.out
    assert "Synthetic layers of Grid: water, road" in said.out
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert runs["run"].tolist() == list(range(24))
    assert set(runs["crews"]) == {"1", "water=3,road=2"}
    assert runs["lost"].notna().all()
    for name in ("recovery", "crews", "price", "hardening"):
        assert len(pd.read_csv(tmp_path / "out" / f"{name}.csv"))

    assert sweep(f"{flags} --target-days 40") == 0
    said = capsys.readouterr()
    assert "24 runs were done before" in said.err
    assert "within 40 days in 9 of 10 storms: 1 crew in each layer" in said.out

    assert sweep(f"{flags} --horizon 5") == 2
    assert "horizon was 30, and is now 5" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--disruption 5,ten", "'ten'"),
        ("--disruption 5,150", "from 0 to 100"),
        ("--seeds 0", "1 or more"),
        ("--seeds 99999999999999999999", "limit"),
        ("--crews 2.5", "whole number"),
        ("--crews water=2,3", "one for each layer"),
        ("--crews gas=2", "gas"),
        ("--crews 0,2", "crew"),
        ("--add-keys road:nowhere", "nowhere"),
        ("--method best", "choose one of"),
        ("--workers 0", "1 or more"),
        ("--hazard-circle 0 0 1", "touches no link"),
        ("--hazard-circle -82.5 27.9 1 --disruption 5", "not both"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(sweep, tmp_path, capsys, flags, message):
    assert sweep(flags) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_scheduler_that_does_not_answer(sweep, capsys, monkeypatch):
    monkeypatch.setattr("core.sweep.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        assert sweep(f"--scheduler tcp://127.0.0.1:{held.getsockname()[1]}") == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
