"""Scenario files: the workspace's plan saved to one, and one opened in its place."""

from collections.abc import Callable
from functools import partial
from typing import Any

from core.saved.scenario import open_scenario, save_scenario
from core.schedule.model.plan import Plan
from core.workspace.workspace import Workspace
from pages.parts.widgets.uploads import file_box


def saver(work: Workspace, plan: Plan, name: str = "") -> Callable[[], bytes]:
    """Return what a download button calls to make the file."""
    return partial(save_scenario, plan, work.start, name, durations=work.durations)


def show_opener(work: Workspace, key: str, **look: Any) -> None:
    file_box("Open a scenario file", key, ["mendmap"], partial(_open, work), **look)


def _open(work: Workspace, name: str, data: bytes) -> None:
    scenario = open_scenario(data, name)
    work.adopt(scenario.plan, scenario.name or name)
    work.start = scenario.start or work.start
    if scenario.durations is not None:
        work.durations = scenario.durations
