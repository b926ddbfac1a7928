import json
import re
from datetime import datetime

import pytest
import shapely

from core.planner import make_plan
from core.report.assess import outcome_of
from core.report.briefing.document import briefing
from core.report.comparison import cost_sentences, extra_loss
from core.report.map.marks import Marks
from core.report.map.scene import plan_scene
from core.service.evaluator import WITHOUT
from pages.parts.widgets.text import plain
from tests.cities import grid_city
from tests.town import ONE_CREW, scheduled, town, usual_plan


def test_the_map_is_told_who_is_cut_off_and_until_when():
    plan = usual_plan()
    scene, node = plan_scene(plan, outcome_of(plan), None), plan.city.node_at
    water, road = scene["outcome"]
    assert (water["hours"], water["conditions"][0]["amounts"]) == ([0, 12, 36, 48], [350, 250, 50, 0])
    assert [each["amounts"] for each in road["conditions"]] == [[250, 0], [0, 0]]
    assert scene["changes"][node["water", "b"]] == [WITHOUT, 36 * 4]
    assert node["road", "A"] not in scene["changes"]
    assert (scene["repairs"][1]["start"], scene["repairs"][1]["finish"]) == (12, 36)


def test_a_very_detailed_area_is_drawn_with_few_points_and_the_same_shape():
    area = shapely.Point(-82.5, 28).buffer(0.05, quad_segs=30_000)
    ((ring,),) = Marks("areas", [area], "Flood").as_json()["items"][0]
    assert len(ring) < 10_000
    assert shapely.Polygon(ring).area == pytest.approx(area.area, rel=0.01)


def test_a_name_cannot_end_the_briefing_s_data():
    name = "</script><!-- $title"
    page = briefing(usual_plan(city=town(streets=(name, "b", "c"), name=name))).decode()
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page, re.DOTALL)[1])
    assert name in data["city"]["links"]["name"]["values"]
    assert name not in page


def test_the_briefing_says_what_is_synthetic_even_with_no_damage():
    page = briefing(make_plan(grid_city(2), (), ONE_CREW), datetime.fromisoformat("2030-09-01")).decode()
    assert "The water network is synthetic" in page
    assert "Nothing is damaged" in page


def test_two_plans_are_compared_in_words():
    good = usual_plan()
    late = scheduled({"p1": (0, 1), "p2": (1, 2), "p3": (3, 1), "r2": (5, 2)})
    assert cost_sentences(outcome_of(good), outcome_of(late)) == [
        "General is cut off by road for 1 day longer.",
        "The city has no more person-days without water.",
        "The city has 250 more person-days cut off by road (+40.0%). East pays most, with 250 more.",
        "Pressure not checked: water is by the flow model.",
    ]
    assert extra_loss(late, good) == pytest.approx(2 * 250 / 350 / good.lost)
    assert extra_loss(good, make_plan(good.city, (), ONE_CREW)) is None


@pytest.mark.parametrize("text", ["**a**", "[a](b)", "<img src=x>", ":red[a]", "$x$", "# a", "a|b", "`a`"])
def test_every_mark_of_markdown_is_escaped(text):
    escaped = plain(text)
    assert not re.search(r"(?<!\\)[*\[<:$#|`]", escaped)
    assert escaped.replace("\\", "").replace("\u2060", "") == text
