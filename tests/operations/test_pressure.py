"""Planning by pressure: leaks, isolations, aims, and what EPANET has the last word on."""

import csv
import io
import json
import threading
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from core.base.errors import InputError
from core.base.settings import Settings
from core.city.folder import write_city
from core.cli import main
from core.damage.model import Repair
from core.field.edited import score_edited, verdict
from core.field.replan import Update, replan
from core.field.statuses import read_marks
from core.operations.pressure.judge import Judge
from core.operations.problem import Booking, bookings_of
from core.planner import make_plan, score_bookings
from core.readers.build import build_city
from core.readers.recipe import File, Recipe
from core.report.assess import outcome_of
from core.report.explain import why
from core.report.tasks import task_table
from core.saved.scenario import open_scenario, save_scenario
from tests.epanet.models import break_epanet, model, read
from tests.operations.cases import roughened

ONE_CREW = Settings(
    model="operations", method="central", crews=1, driving=False, horizon_hours=36, time_limit=0
)
# A trunk to A, and three spurs from it, each with a valve at A
TOWN = model(
    JUNCTIONS=["A 0 0", "B 0 10", "C 0 5", "D 0 5", "E 0 4"],
    PIPES=[
        "main R A 2000 250 120", "left A B 500 200 120", "right A C 500 150 120", "up A D 500 150 120",
        "on D E 500 150 120",
    ],
    coordinates=["D 1000 500", "E 1000 1000"],
)  # fmt: skip


def pipe(name, failure, hours, leak=None):
    return Repair("water", "link", name, 1).with_details(failure=failure, hours=hours, leak_coefficient=leak)


DAMAGE = pipe("left", "break", 6, 9.0), pipe("right", "leak", 9, 12.0), pipe("on", "closed", 3)


@pytest.fixture(scope="module")
def town():
    return replace(read(TOWN)[3], valves=(("left", "A"), ("right", "A"), ("up", "A")))


@pytest.fixture(scope="module")
def plan(town):
    return make_plan(town, DAMAGE, replace(ONE_CREW, aim="save-water"))


def order(plan):
    return [f"{task.kind} {plan.damage[task.repair].id}" for task in plan.tasks]


def every_plan(town, settings):
    """One crew's every order of the tasks, with the leak isolated and not."""
    minutes = {repair.key: round(repair.hours(12) * 60) for repair in DAMAGE}
    for isolated in (["left"], ["left", "right"]):
        tasks = minutes | {("water", "isolate", name): 15 for name in isolated}
        for keys in permutations(tasks):
            if all(
                keys.index(("water", "isolate", at)) < keys.index(("water", "link", at)) for at in isolated
            ):
                ends = np.cumsum([tasks[key] for key in keys]).tolist()
                made = {
                    key: Booking(end - tasks[key], end, ("water-1",))
                    for key, end in zip(keys, ends, strict=True)
                }
                yield score_bookings(town, DAMAGE, settings, made)


def test_the_plan_is_as_good_as_the_best_of_all_by_epanet(town):
    plans = list(every_plan(town, ONE_CREW))
    with Judge(plans[0]) as judge:
        harms = [judge.harm(each) for each in plans]
        for aim in ("balanced", "keep-taps-on", "save-water"):
            found = make_plan(town, DAMAGE, replace(ONE_CREW, aim=aim))
            values = [judge.value(found, harm) for harm in harms]
            assert found.minimised.by_epanet
            assert found.minimised.value == pytest.approx(judge.value(found, judge.harm(found)))
            assert found.minimised.value < min(values) + 0.1 * (np.median(values) - min(values)) + 0.2


def test_the_aims_pull_apart(town, plan):
    taps = make_plan(town, DAMAGE, replace(ONE_CREW, aim="keep-taps-on"))
    assert sorted(order(plan)[:2]) == ["isolate left", "isolate right"]
    assert "isolate right" not in order(taps)
    assert plan.minimised.terms.leaked < taps.minimised.terms.leaked
    assert plan.minimised.terms.without > taps.minimised.terms.without


def test_pressure_decides_where_flow_sees_no_difference():
    mains = ["wide R A 2000 400 120", "thin R A 2000 100 120", "spare R A 2000 80 120"]
    city = read(
        model(JUNCTIONS=["A 0 10"], RESERVOIRS=["R 20"], PIPES=mains, COORDINATES=["R 0 0", "A 9 9"])
    )[3]
    city = replace(city, links=city.links.assign(capacity=1e4, flow=[1, 1, 9]))
    damage = pipe("spare", "closed", 7), pipe("wide", "closed", 8)
    assert order(make_plan(city, damage, ONE_CREW))[0] == "repair wide"
    by_flow = make_plan(city, damage, replace(ONE_CREW, plan_by="flow"))
    assert (by_flow.lost, by_flow.minimised) == (0, None)


@pytest.mark.parametrize("first", [{"critical": ("water:E",)}, {"fire": ("water:E",)}])
def test_a_critical_place_or_a_fire_comes_first(town, first):
    damage = pipe("left", "closed", 3), pipe("on", "closed", 3)
    assert order(make_plan(town, damage, ONE_CREW))[0] == "repair left"
    assert order(make_plan(town, damage, replace(ONE_CREW, **first)))[0] == "repair on"


def test_the_first_plan_is_repeatable_and_more_time_is_no_worse(town, plan):
    assert make_plan(town, DAMAGE, plan.settings).tasks == plan.tasks
    shown = []
    longer = make_plan(town, DAMAGE, replace(plan.settings, time_limit=1), on_plan=shown.append)
    assert longer.minimised.value <= plan.minimised.value
    assert [each.minimised is None for each in shown[:2]] == [True, False]


def test_a_stopped_solve_does_not_claim_epanets_verdict(town):
    stop = threading.Event()
    settings = replace(ONE_CREW, time_limit=600)
    found = make_plan(town, DAMAGE, settings, stop=stop, on_plan=lambda each: each.minimised and stop.set())
    assert not found.minimised.by_epanet
    assert "EPANET has not judged this plan" in found.notes[-1]


def test_without_a_model_that_runs_it_plans_by_flow_and_says_so(town, monkeypatch, tmp_path):
    bare = make_plan(replace(town, epanet=""), DAMAGE, ONE_CREW)
    break_epanet(monkeypatch, tmp_path, "crash")
    crashed = make_plan(town, DAMAGE, ONE_CREW)
    for found, words in ((bare, "no EPANET model"), (crashed, "EPANET could not solve")):
        assert found.minimised is None
        assert found.notes[0].startswith("Planned by flow")
        assert words in found.notes[0]
        assert order(found).index("isolate left") < order(found).index("repair left")


@pytest.mark.parametrize("method", ["betweenness", "random", "independent", "coalition"])
def test_every_method_isolates_a_break_first(town, method):
    found = make_plan(town, DAMAGE, replace(ONE_CREW, method=method))
    assert order(found).index("isolate left") < order(found).index("repair left")
    assert found.minimised.by_epanet
    assert ("Planned by pressure" in found.notes[-1]) == (method == "coalition")


@pytest.mark.parametrize("seed", range(2))
def test_plans_keep_the_rules_of_rough_rosters_with_roads(seed):
    city, random = _town_with_roads(), np.random.default_rng(seed)
    links = city.links.iloc[random.choice(len(city.links), 14, replace=False)]
    damage = tuple(
        Repair(layer, "link", name, 1) for layer, name in zip(links["layer"], links["id"], strict=True)
    )
    settings = Settings(model="operations", time_limit=0, horizon=8, access=seed % 2 == 1)
    damage, settings = roughened(city, damage, settings, seed, leaving=False)
    pipes = set(links["id"][links["kind"] == "pipe"])
    damage = tuple(
        each.with_details(failure=["leak", "break", "closed"][at % 3])
        if each.layer == "water" and each.id in pipes
        else each
        for at, each in enumerate(damage)
    )
    found = make_plan(city, damage, settings)
    assert found.minimised.by_epanet
    assert open_scenario(save_scenario(found)).plan.tasks == found.tasks
    later = replan(found, Update(found.finish_hours.mean() / 24))
    early = [task for task in found.tasks if task.start_hour < later.situation.now_hour]
    assert [task[:5] for task in later.tasks[: len(early)]] == [task[:5] for task in early]


def _town_with_roads():
    steps = [0.004 * at for at in range(5)]
    lines = [[[-82.5 + x, 28 + y] for x in steps] for y in steps] + [
        [[-82.5 + x, 28 + y] for y in steps] for x in steps
    ]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": line}}
        for line in lines
    ]
    roads = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    return build_city(Recipe(roads=File("roads.geojson", roads), people=5000)).city


def test_the_outcome_and_the_answer_to_why_count_the_leaks(plan):
    water = outcome_of(plan).layers["water"]
    assert (water.delivery.leaked_m3 > 0).tolist() == [True, True, False]
    assert water.hours_by_state[1, 2] >= 9  # C, behind the valve of the leak
    effect = why(plan, 1).effect
    assert "The leak loses" in effect
    assert "Stopping it saves" in effect
    assert "with 1 valve (right at A). That shuts off 1 customer" in effect


def test_a_scenario_keeps_the_isolations_and_what_was_minimised(plan):
    opened = open_scenario(save_scenario(plan)).plan
    assert (opened.tasks, opened.minimised, opened.isolations) == (
        plan.tasks,
        plan.minimised,
        plan.isolations,
    )


def edited(plan, change):
    return score_edited(plan, "tasks.csv", change(task_table(plan)).to_csv(index=False).encode())


def test_an_edited_schedule_may_drop_the_isolation_of_a_leak_but_not_of_a_break(plan):
    assert "the same as the plan" in verdict(plan, edited(plan, lambda table: table))[0]
    scored = edited(plan, lambda table: table.query("not (id == 'right' and task == 'isolate')"))
    assert scored.minimised.terms.leaked > plan.minimised.terms.leaked
    assert any("By EPANET, with the aim save-water" in line for line in verdict(plan, scored))
    with pytest.raises(InputError, match="the isolation of water link left is missing"):
        edited(plan, lambda table: table.query("not (id == 'left' and task == 'isolate')"))


def test_the_replay_refuses_a_repair_before_its_isolation(plan):
    late = bookings_of(plan) | {("water", "isolate", "left"): Booking(6000, 6015, ("water-1",))}
    with pytest.raises(InputError, match="before it is isolated at hour 100"):
        score_bookings(plan.city, plan.damage, plan.settings, late)


def test_a_replan_keeps_shut_valves_shut_unless_told_otherwise(plan):
    later = replan(plan, Update(0.5 / 12))
    assert later.tasks[:2] == plan.tasks[:2]
    assert open_scenario(save_scenario(later)).plan.tasks == later.tasks
    marks = read_marks(
        "news.csv", plan, plan.damage, data=b"layer,id,task,status\nwater,right,isolate,not started\n"
    )
    assert replan(plan, Update(0.5 / 12, marks)).isolated_hours[1] >= 0.75


def test_the_command_line_lists_the_valves_to_shut(town, tmp_path, capsys):
    write_city(town, tmp_path / "town")
    (tmp_path / "damage.csv").write_text("layer,id,failure,hours,isolate_hours\nwater,left,break,6,0.5\n")
    flags = "--model operations --crews 1 --time-limit 0 --aim save-water --fire water:C --required-m 20"
    main(
        [
            "plan",
            *flags.split(),
            "--damage",
            f"{tmp_path}/damage.csv",
            "--out",
            f"{tmp_path}/out",
            f"{tmp_path}/town",
        ]
    )
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out/tasks.csv").read_text("utf-8-sig"))))
    assert [(row["task"], row["work_hours"], row["valves"]) for row in rows] == [
        ("isolate", "0.5", "left at A"),
        ("repair", "6.0", "left at A"),
    ]
    assert json.loads((tmp_path / "out/summary.json").read_text())["minimised"]["by_epanet"]
    said = capsys.readouterr().out
    assert "Leaks lose" in said
    assert "The fire at water:C has had its water" in said
