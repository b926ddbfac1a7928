"""Renaming, reordering or adding a field must never change a file unnoticed."""

import inspect
from dataclasses import replace
from typing import NamedTuple

import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.damage.durations import DEFAULT_DURATIONS
from core.damage.hazard import circle
from core.saved import records
from core.saved.folder import summary
from core.saved.records import Record
from core.saved.scenario import open_scenario
from core.schedule.model.situation import Situation
from core.sweep.design import Sweep
from core.sweep.run_result import RUN_RESULT
from tests.saved.scenarios import altered, document_of
from tests.town import ONE_CREW, town, usual_plan

RECORDS = [*(item for item in vars(records).values() if isinstance(item, Record)), RUN_RESULT]


def fields_of(kind):
    return set(inspect.signature(kind).parameters)


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.kind.__name__)
def test_every_field_has_a_key(record):
    assert set(record.fields.values()) == fields_of(record.kind)


def test_the_summary_has_every_setting_and_the_scenario_the_whole_situation():
    assert set(records.SETTINGS.fields) <= set(summary(usual_plan()))
    assert set(document_of(altered())["situation"]) == fields_of(Situation)


def test_every_field_of_a_sweep_is_in_its_description():
    changes = {
        "settings": Settings(time_limit=0, horizon=9),
        "seeds": 7,
        "disruptions": (3,),
        "crews": (2,),
        "thresholds": (0.5,),
        "methods": ("central",),
        "hazard": circle(-82.5, 28, 1),
        "durations": DEFAULT_DURATIONS[1:],
        "pressure": True,
    }
    assert set(changes) == fields_of(Sweep)
    for name, value in changes.items():
        assert Sweep(**{name: value}).describe(town()) != Sweep().describe(town())


def test_renamed_and_reordered_fields_keep_their_keys():
    class Later(NamedTuple):
        team: str
        start: int
        added: int = 7

    record = Record(Later, "start crew added", crew="team")
    assert record.to_dict(Later("a", 1)) == {"start": 1, "crew": "a", "added": 7}
    assert record.to_row(Later("a", 1)) == [1, "a", 7]
    assert record.from_row([1, "a"]) == record.from_dict({"crew": "a", "start": 1}) == Later("a", 1)


def test_a_scenario_that_lacks_a_setting_opens_with_its_default():
    def older(saved):
        saved["settings"]["seed"] = 5
        del saved["settings"]["time_limit"], saved["city"]["placed"]

    plan = open_scenario(altered(older)).plan
    assert (plan.settings, plan.city.placed) == (replace(ONE_CREW, seed=5, time_limit=30), True)


def test_a_scenario_with_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="shifts"):
        open_scenario(altered(lambda saved: saved["settings"].update(shifts=2)))


@pytest.mark.parametrize("rules", [None, 5, [["water"]], [["water", "link", "", 0, -1, 0]], [[0] * 7]])
def test_unusable_repair_times_are_ignored(rules):
    scenario = open_scenario(altered(lambda saved: saved["extras"].update(durations=rules, mine=1)))
    assert (scenario.durations, scenario.extras) == (None, {"mine": 1})
