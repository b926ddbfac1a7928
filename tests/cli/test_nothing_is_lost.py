"""No command replaces an input, or a file that Mendmap did not write."""

import json
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import highspy
import pandas as pd
import pytest

import core.planner
from core import InputError, read_plan, write_plan
from core.base import atomic
from core.base.files import MANIFEST
from core.city.folder import write_city
from core.cli import main
from core.readers.load import load_city
from core.saved.folder import PLAN_FOLDER, plan_files
from core.saved.scenario import save_scenario
from tests.cities import grid_city
from tests.sweep.sweeps import this_process
from tests.town import typed_into, usual_plan

SAMPLES = Path(__file__).parents[1] / "samples"
PLAN = "plan grid --time-limit 0 --horizon 3"
SWEEP = "sweep grid --seeds 1 --workers 1"


def run(line):
    return main(line.split())


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def released(sample, name):
    """Copy a folder that the release wrote, with its files' times as they were: all alike."""
    for path in Path(shutil.copytree(SAMPLES / sample, name)).iterdir():
        os.utime(path, (1e9, 1e9))


def append(path, data=b"my note\r\n"):
    with Path(path).open("ab") as file:
        file.write(data)


@pytest.fixture(autouse=True)
def grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("core.cli.sweep._start_workers", lambda options: this_process)
    write_city(grid_city(3), "grid")
    assert run(f"{PLAN} --disruption 30 --out old") == 0


@pytest.fixture
def refused(monkeypatch, capsys):
    """Check that a command is refused before any solve, with these words, and changes nothing."""

    def check(line, words):
        before = everything()
        with monkeypatch.context() as patch:
            patch.setattr(core.planner, "schedule", lambda *_: pytest.fail("It began to solve."))
            assert run(line) == 2
        said = capsys.readouterr().err
        assert words in said
        assert "Move or rename it, or write elsewhere" in said
        assert everything() == before

    return check


def test_an_input_is_never_replaced(refused):
    Path("link").symlink_to("old")
    Path("soft.csv").symlink_to("old/damage.csv")
    os.link("old/damage.csv", "hard.csv")
    for damage in ("old/damage.csv", "link/damage.csv", "grid/../old/damage.csv", "soft.csv", "hard.csv"):
        refused(f"{PLAN} --damage {damage} --out old", "damage.csv is an input")
    refused("replan old --now 1 --damage old/damage.csv --out link", "damage.csv is an input")
    refused("score old old/schedule.csv --out old", "schedule.csv is an input")
    refused("city export grid --out grid", "nodes.csv is an input")
    refused("city build --add-to grid --out grid", "links.csv is an input")
    Path("d").mkdir()
    for name in ("water.inp", "nodes.csv"):
        Path("d", name).write_text("mine")
    refused("city build --add-to grid --water d/water.inp --out d", "water.inp is an input")
    refused("city build --add-to grid --facilities shelter=d/nodes.csv --out d", "nodes.csv is an input")
    Path("d/crews.csv").write_text("hours\n5\n")
    refused(f"{SWEEP} --durations d/crews.csv --out d", "crews.csv is an input")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"{PLAN} --disruption 9 --out mine", "facilities.csv"),
        (f"{PLAN} --disruption 9 --out mine", "changes.csv"),
        (f"{PLAN} --disruption 9 --out mine", "scenario.mendmap"),
        (f"{PLAN} --disruption 9 --out new --save-model mine/model.lp", "model.lp"),
        ("replan old --now 1 --out mine", "crews.csv"),
        ("score old old/schedule.csv --out mine", "schedule.xlsx"),
        ("compare old old --out mine", "district-changes.csv"),
        ("hydraulics old --out mine", "low_pressure.csv"),
        (f"{SWEEP} --out mine", "price.csv"),
        ("city export grid --out mine", "water.inp"),
        ("city build --add-to grid --out mine", "nodes.csv"),
        ("city fetch Nowhere --out mine", "report.txt"),
    ],
)
def test_the_user_s_own_file_is_never_replaced(refused, monkeypatch, line, name):
    monkeypatch.setattr("core.readers.build.build_city", lambda *_: pytest.fail("It began to build."))
    Path("mine").mkdir()
    Path("mine", name).write_text("mine")
    refused(line, f"{name} is not as Mendmap wrote it")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"{PLAN} --disruption 9 --out old", "old/schedule.csv"),
        (f"{PLAN} --disruption 9 --out old --save-model model.mps", "model.mps"),
        ("replan old --now 1 --out old", "old/changes.csv"),
        ("compare old old --out old", "old/facility-changes.csv"),
        (f"{SWEEP} --out storms", "storms/crews.csv"),
        ("city export grid --out copy", "copy/nodes.csv"),
    ],
)
def test_a_command_replaces_its_own_files_until_one_is_edited(refused, line, name):
    assert (run(line), run(line)) == (0, 0)
    append(name)
    refused(line, name)


def test_a_link_a_folder_and_another_job_s_file_are_in_the_way(refused):
    refused(f"{SWEEP} --out old", "crews.csv belongs to a plan")
    Path("old/service.csv").rename("kept.csv")
    Path("old/service.csv").symlink_to("../kept.csv")
    refused(f"{PLAN} --disruption 9 --out old", "service.csv is a folder or a link")


def test_ordinary_uses_work():
    shutil.copy("old/damage.csv", "grid/found.csv")
    for line in ("--damage old/damage.csv --out new", *["--damage grid/found.csv --out grid"] * 2):
        assert run(f"{PLAN} {line}") == 0
    assert len(load_city("grid").links) == 24
    shutil.copy("old/schedule.csv", "old/mine.csv")
    assert run("score old old/mine.csv --out old") == 0
    shutil.copytree("old", "moved")
    assert run("replan moved --now 1 --out moved") == 0
    assert read_plan("moved").situation.now == 1


def test_the_check_knows_every_file_of_a_plan():
    assert set(plan_files(usual_plan(), changes=pd.DataFrame({"id": []}))) <= set(PLAN_FOLDER.names)


def test_write_plan_keeps_an_edited_file():
    append("old/damage.csv")
    with pytest.raises(InputError, match=r"damage\.csv has been edited"):
        write_plan(usual_plan(), "old")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_saved_model_is_still_read_by_a_solver_and_can_be_replaced(suffix):
    for seed in (1, 2):
        assert run(f"{PLAN} --disruption 9 --seed {seed} --out old --save-model model.{suffix}") == 0
    solver = highspy.Highs()
    assert solver.readModel(f"model.{suffix}") == highspy.HighsStatus.kOk
    assert solver.getNumRow() > 0


def test_folders_written_by_the_release_are_known_by_their_content():
    released("plan-1", "plan")
    released("release-64e73c7/grid", "city")
    released("release-64e73c7/sweep", "storms")
    for path in (SAMPLES / "release-64e73c7-results").iterdir():
        is_a_plan_s = path.name in PLAN_FOLDER.names and path.name != "crews.csv"
        shutil.copy(path, "plan" if is_a_plan_s or "changes" in path.name else "storms")
    assert run("sweep city --seeds 3 --disruption 20 --crews 1,2 --out storms") == 0
    assert run("compare plan plan --out plan") == 0
    assert run("replan plan --now 1 --time-limit 0 --out plan") == 0
    assert not Path("plan/hydraulics.csv").exists()
    assert run("city export grid --out city") == 0


def test_edits_in_a_folder_written_by_the_release_are_kept(refused):
    edits = {
        "damage.csv": lambda data: data.replace(b"p1,1", b"p1,2"),
        "schedule.csv": lambda data: data.replace(b"\r\n", b",status\r\n"),
        "summary.json": lambda data: json.dumps(json.loads(data) | {"mine": 1}).encode(),
        "schedule.geojson": lambda data: data.replace(b"water-1", b"water-2"),
        "schedule.xlsx": lambda data: typed_into(data, p3={"start": 5}),
        "scenario.mendmap": lambda data: save_scenario(read_plan(SAMPLES / "plan-1"), name="Mine"),
    }
    for number, (name, edit) in enumerate(edits.items()):
        released("plan-1", folder := f"plan-{number}")
        Path(folder, name).write_bytes(edit(Path(folder, name).read_bytes()))
        refused(f"{PLAN} --disruption 9 --out {folder}", f"{name} is not as Mendmap wrote it")
    released("release-64e73c7/grid", "city")
    Path("city/links.csv").write_text(Path("city/links.csv").read_text().replace("4800", "4900"))
    refused("city export grid --out city", "links.csv is not as Mendmap wrote it")


def test_a_damaged_manifest_is_as_none(refused):
    Path("old", MANIFEST).write_text('{"files": 7}')
    assert run(f"{PLAN} --disruption 9 --out old") == 0


@pytest.mark.parametrize(
    "line", ["compare old old", "plan grid --damage old/damage.csv --time-limit 0 --out new"]
)
def test_a_reading_command_first_undoes_a_half_finished_replacement(line):
    before = everything()
    for folder, name in (("old", "scenario.mendmap"), ("old", "damage.csv"), ("grid", "nodes.csv")):
        draft = Path(folder, atomic.DRAFT)
        (draft / "old").mkdir(parents=True, exist_ok=True)
        Path(folder, name).rename(draft / "old" / name)
        (draft / atomic.UNDO_LOG).write_text(json.dumps(dict.fromkeys(os.listdir(draft / "old"))))  # noqa: PTH208
    assert run(line) == 0
    assert len(load_city("grid").nodes) == 18
    assert before.items() <= everything().items()
    assert list(Path().rglob(atomic.DRAFT)) == []


@contextmanager
def read_only_folder():
    """Yield a folder that cannot be written. Nothing is read-only to root, so root becomes nobody meanwhile."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)
        try:
            yield folder
        finally:
            os.seteuid(user)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("inside", ["", "/new/plan"])
def test_a_read_only_folder_is_refused_before_the_solve(monkeypatch, capsys, inside):
    monkeypatch.setattr(core.planner, "schedule", lambda *_: pytest.fail("It began to solve."))
    with read_only_folder() as folder:
        assert run(f"plan tampa --disruption 9 --out {folder}{inside}") == 2
    assert f"Cannot write to {folder}{inside}: Permission denied" in capsys.readouterr().err


def test_a_sweep_takes_repair_times():
    Path("times.csv").write_text("hours\n240\n")
    assert run(f"{SWEEP} --disruption 5 --durations times.csv --out storms") == 0
    assert pd.read_csv("storms/runs.csv")["days_of_work"].tolist() == [10]
    assert "your own repair times" in Path("storms/findings.txt").read_text()
    assert run(f"{SWEEP} --disruption 5 --out storms") == 2
