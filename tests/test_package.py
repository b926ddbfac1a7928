"""The wheel, away from the checkout; the public API; and the order of imports."""

import ast
import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import core
from core.city.folder import write_city
from tests.cities import grid_city

ROOT = Path(__file__).parents[1]
ORDER = (
    "base", "formats", "epanet", "city", "readers", "damage", "game", "service",
    "schedule.model", "schedule.search", "schedule.proof", "schedule.exact", "schedule",
    "operations", "planner", "report", "saved", "field", "sweep", "workspace", "cli",
)  # fmt: skip
RELEASED = {
    "load_city": ["source"],
    "make_plan": ["city", "damage", "settings"],
    "random_damage": ["city", "settings"],
    "read_damage": ["city", "path"],
    "read_plan": ["source"],
    "write_plan": ["plan", "folder", "start"],
    "City": ["nodes", "links", "dependencies"],
    "Repair": ["layer", "type", "id", "duration"],
}


@pytest.mark.parametrize("name", RELEASED)
def test_public_names_keep_their_arguments(name):
    assert list(inspect.signature(getattr(core, name)).parameters)[: len(RELEASED[name])] == RELEASED[name]


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "cli.md").read_text(), re.DOTALL)[1]
    exec(example.replace("mendmap.core", "core"), {})
    assert capsys.readouterr().out.startswith("feasible")
    assert core.read_plan("plan").settings.crews == {"water": 8, "road": 4}


def test_core_never_imports_streamlit_or_the_pages():
    banned = re.compile(r"^\s*(from|import) (streamlit|pages|core|data)\b", re.MULTILINE)
    assert [path.name for path in (ROOT / "core").rglob("*.py") if banned.search(path.read_text())] == []


def imports():
    """Each module of `core` with each one that it imports, late imports included."""
    for path in (ROOT / "core").rglob("*.py"):
        parts = path.relative_to(ROOT / "core").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level and not parts[0].startswith("__"):
                module = [*parts[: len(parts) - node.level], *filter(None, [node.module])]
                yield from ((".".join(parts), ".".join([*module, name.name])) for name in node.names)


def place_of(module):
    return next(at for at, package in enumerate(ORDER) if f"{module}.".startswith(f"{package}."))


def test_a_package_imports_only_those_before_it():
    assert {place_of(module) for module, _ in imports()} == set(range(len(ORDER)))
    assert [pair for pair in imports() if place_of(pair[1]) > place_of(pair[0])] == []


def test_the_proof_stands_behind_its_interface():
    crossing = {pair for pair in imports() if sum(name.startswith("schedule.proof") for name in pair) == 1}
    assert {pair for pair in crossing if pair[1].startswith("schedule.search")} == set()
    assert {module for module, name in crossing if name.startswith("schedule.proof")} == {"schedule.solve"}


def test_the_parts_of_a_page_import_no_other_page():
    for path in (ROOT / "pages" / "parts").rglob("*.py"):
        used = set(re.findall(r"from pages\.parts\.(\w+)", path.read_text()))
        assert used <= {"widgets", "shell", "map", path.parent.name}, path


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_wheel_installs_one_name_and_plans_anywhere(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"mendmap"}
    assert {"mendmap/app.py", "mendmap/.streamlit/config.toml", "mendmap/data/tampa/nodes.csv"} <= set(names)

    write_city(grid_city(3), tmp_path / "grid")
    uncompiled = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_DISABLE_JIT": "1"}
    for command in ("city export tampa --out tampa", "plan grid --disruption 20 --time-limit 0 --out plan"):
        subprocess.run(
            [sys.executable, "-m", "mendmap.core", *command.split()], cwd=tmp_path, env=uncompiled, check=True
        )
    assert (tmp_path / "tampa" / "nodes.csv").exists()
    assert len(core.read_plan(tmp_path / "plan").damage) == 5
