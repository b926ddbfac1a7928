"""Scenario files of the operations model, which have format 2."""

import io
import json
import zipfile
from pathlib import Path

import pytest

from core import InputError
from core.base.crew import Crew
from core.damage.model import Details
from core.operations.situation import BegunWork
from core.saved.scenario import open_scenario, save_scenario
from tests.saved.scenarios import document_of
from tests.town import usual_plan

SAMPLE = (Path(__file__).parents[1] / "samples" / "operations-2.mendmap").read_bytes()


def test_the_sample_opens_whole():
    scenario = open_scenario(SAMPLE)
    plan = scenario.plan
    assert (str(scenario.start), plan.settings.event_hour) == ("2030-09-01 06:00:00", 6)
    assert plan.roster[1] == Crew(
        "Aid", "water", (), "06:00-18:00", 24, 200, -82.47, 28, 150, "Lead", "radio 2"
    )
    assert [one.details for one in plan.damage] == [
        Details(3, skill="weld"),
        Details(2.5, crews_needed=2),
        Details(20, 30),
        Details(4),
    ]
    assert (plan.situation.now_hour, plan.situation.begun_work) == (
        10.5,
        {("water", "link", "p1"): BegunWork(0, 3, ("North",))},
    )
    assert (plan.situation.pinned_hour, plan.situation.postponed_hour) == (
        {("road", "link", "r2"): 40.25},
        {("water", "link", "p3"): 31},
    )
    assert list(plan.finish_hours * 60) == pytest.approx([180, 1592, 4500, 2655])
    assert plan.lost == pytest.approx((100 * 3 + 200 * 1592 / 60 + 50 * 75 + 250 * 44.25) / 350 / 12)
    assert open_scenario(save_scenario(plan, scenario.start)).plan.tasks == plan.tasks


def test_only_an_operations_plan_needs_the_newer_format():
    assert document_of(SAMPLE)["format"] == 2
    assert document_of(save_scenario(usual_plan()))["format"] == 1


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("operations", "bookings", 1, 1), 1500, "there are only"),
        (("operations", "bookings", 2, 1), 4560, "does not give the service"),
        (("operations", "bookings", 1, 2), "North", "damaged"),
        (("operations", "bookings", 1, 0), 10**30, "must end after it starts"),
        (("operations", "now_hour"), -1, "damaged"),
        (("operations",), None, "damaged"),
        (("details", 1, "crews_needed"), 1.5, "whole number"),
        (("settings", "roster", 0, "shift"), "days", "shift is"),
    ],
)
def test_an_altered_file_is_refused(path, value, message):
    part = document = document_of(SAMPLE)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("scenario.json", json.dumps(document))
    with pytest.raises(InputError, match=message):
        open_scenario(file.getvalue())
