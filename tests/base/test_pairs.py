import pytest

from core.base.errors import InputError
from core.base.pairs import parse_pairs


@pytest.mark.parametrize(
    ("text", "options", "numbers"),
    [
        ("water=6, road = 4.5", {}, {"water": 6, "road": 4.5}),
        ("water=1,water=2", {}, {"water": 2}),
        ("a=b=3", {}, {"a=b": 3}),
        ("water:2", {"sign": ":"}, {"water": 2}),
        ("water=20%", {"unit": "%"}, {"water": 20}),
        ("hospital,shelter=5", {"default": 10}, {"hospital": 10, "shelter": 5}),
    ],
)
def test_each_name_gets_its_number(text, options, numbers):
    assert parse_pairs(text.split(","), "--flag", "", **options) == numbers


@pytest.mark.parametrize(("text", "named"), [("water=2,4", "'4'"), ("water=many", "'many'"), ("=3", "'=3'")])
def test_a_fault_names_the_flag_the_part_and_the_cure(text, named):
    with pytest.raises(InputError, match=f"--flag has {named}.*; do this"):
        parse_pairs(text.split(","), "--flag", "do this")
