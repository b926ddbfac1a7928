"""Repair times: hours are kept as hours, and none is cut short without a word."""

import pytest

from core.base.errors import InputError
from core.cli import main
from core.damage.durations import DurationRule, repairs_of, retimed, working_hours
from core.damage.lists import read_damage, read_timed_damage
from core.readers.load import load_city

CITY = "tests/samples/city-1"
FORTNIGHT = [DurationRule("", "link", "", 0, 336, 0)]


@pytest.fixture
def city(request):
    return load_city(request.config.rootpath / CITY)


def listed(city, *times, **options):
    """A list of the city's first links, each with its `duration,hours`."""
    rows = [f"{layer},{name},{time}" for (layer, name), time in zip(city.link_at, times, strict=False)]
    data = "\n".join(["layer,id,duration,hours", *rows]).encode()
    return read_timed_damage(city, "list.csv", data=data, **options)


def durations(damage):
    return [repair.duration for repair in damage]


def test_hours_outlast_a_change_of_period(city):
    rules = [DurationRule("", "link", "", 0, 7.5, 0)]
    damage, stated = listed(city, ",13", "2,", "1.5,", ",", durations=rules)
    assert stated == (13, 24, 18, None)
    assert working_hours(city, damage, stated, rules) == (13, 24, 18, 7.5)
    assert durations(damage) == [2, 2, 2, 1]
    assert durations(retimed(city, damage, stated, 24, rules)) == [1, 1, 1, 1]
    assert durations(retimed(city, damage, stated, 0.5, rules)) == [26, 48, 36, 15]


def test_only_estimated_hours_follow_the_table(city):
    assert working_hours(city, *listed(city, ",13", ","), FORTNIGHT) == (13, 336)


def test_a_row_with_both_keeps_hours_that_agree_and_notes_those_that_do_not(city):
    notes = []
    damage, stated = listed(city, "2,13", "2,100", notes=notes)
    assert (stated, durations(damage)) == ((13, 24), [2, 2])
    assert notes == ["list.csv: rows whose hours disagree with their duration, which was used: 1."]


@pytest.mark.parametrize(
    "make",
    [
        lambda city, hours: repairs_of(city, [0], period_hours=hours, durations=FORTNIGHT),
        lambda city, hours: listed(city, ",", period_hours=hours, durations=FORTNIGHT)[0],
        lambda city, hours: listed(city, ",336", period_hours=hours)[0],
        lambda city, hours: retimed(city, *listed(city, "28,"), hours),
    ],
)
def test_a_repair_of_too_many_periods_is_refused_with_a_cure_that_works(city, make):
    layer, name = next(iter(city.link_at))
    with pytest.raises(InputError, match=rf"{layer} link {name} takes 336 hours.*at least 0\.5 hours"):
        make(city, 0.25)
    assert durations(make(city, 0.5)) == [672]


def test_a_stated_time_is_not_refused_for_the_estimate_that_it_replaces(city):
    assert durations(listed(city, ",250", period_hours=0.25, durations=FORTNIGHT)[0]) == [1000]


def test_the_command_refuses_such_a_table_and_writes_nothing(request, tmp_path, capsys):
    (tmp_path / "times.csv").write_text("hours\n336\n")
    flags = ["--disruption", "100", "--durations", str(tmp_path / "times.csv"), "--period-hours", "0.25"]
    assert main(["plan", str(request.config.rootpath / CITY), *flags, "--out", str(tmp_path / "plan")]) == 2
    assert "takes 336 hours" in capsys.readouterr().err
    assert not (tmp_path / "plan").exists()


def test_the_damage_list_of_an_undamaged_plan_is_read_with_a_note(city, request, tmp_path, capsys):
    plan = ["plan", str(request.config.rootpath / CITY), "--time-limit", "0", "--out"]
    assert main([*plan, str(tmp_path / "first"), "--disruption", "0"]) == 0
    assert read_damage(city, tmp_path / "first" / "damage.csv") == ()
    assert main([*plan, str(tmp_path / "second"), "--damage", str(tmp_path / "first" / "damage.csv")]) == 0
    assert "damage.csv: it lists no repairs" in "".join(capsys.readouterr())
