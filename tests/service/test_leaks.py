"""Leaks, shut segments and fires, in EPANET and in the quick solver."""

from dataclasses import replace

import numpy as np
import pytest

from core.base.errors import InputError
from core.city.segments import segment_of
from core.damage.leaks import isolate_hours, leak_coefficient
from core.damage.model import Repair, check_damage
from core.service.evaluator import WITHOUT
from core.service.harm import harm_of
from core.service.hydraulic import HydraulicEvaluator
from core.service.kernels.simd import LANES
from core.service.quick import QuickRuns, clock_of
from core.service.reduced import FIRE_MARGIN_HOURS, ReducedModel
from tests.epanet.models import model, read, twin_mains

VALVES = (("left", "A"), ("right", "A"))


def pipe(name, failure="leak", **details):
    return Repair("water", "link", name, 1).with_details(failure=failure, **details)


def run(city, damage, finish, hours, isolated=None, **options):
    with HydraulicEvaluator(city, damage, **options) as evaluator:
        return evaluator.evaluate(np.array(finish), hours, isolated_hours=isolated and np.array(isolated))


@pytest.mark.parametrize("units", ["metric", "kPa", "US"])
def test_a_leak_loses_its_coefficient_times_the_root_of_its_pressure(units):
    delivery = run(read(twin_mains(units))[3], (pipe("wide", leak_coefficient=2.0),), [2.5], 5)
    an_hour = 3.6 * 2 * 10**0.5  # its ground is half way up to the reservoir
    assert delivery.leak_m3_by_hour == pytest.approx(np.array([1, 1, 0.5, 0, 0]) * an_hour, rel=0.01)
    assert delivery.leaked_m3 == pytest.approx([2.5 * an_hour], rel=0.01)
    assert delivery.undelivered.sum() == 0


def test_a_leak_lowers_the_pressure_that_others_get():
    small, large = (
        run(read(twin_mains())[3], (pipe("wide", leak_coefficient=size),), [9], 1) for size in (1, 400)
    )
    assert (small.below[0], large.below[0]) == (0, 1)


def test_isolating_stops_the_leak_and_shuts_off_the_segment():
    city = replace(read(model())[3], valves=VALVES)
    delivery = run(city, (pipe("left"),), [5], 7, [2])
    assert (delivery.leak_m3_by_hour > 0).tolist() == [True] * 2 + [False] * 5
    assert delivery.hours_by_state()[:, WITHOUT].tolist() == [3, 0]
    assert delivery.first_hour(WITHOUT)[0] == 2


@pytest.mark.parametrize(("size", "hours"), [(100, 3), (200, 0)])
def test_a_break_parts_only_a_narrow_pipe(size, hours):
    text = model(PIPES=["main R A 1000 300 120", f"left A B 50 {size} 120", "right A C 500 150 120"])
    delivery = run(read(text)[3], (pipe("left", "break"),), [3], 5)
    assert delivery.hours_by_state()[:, WITHOUT].tolist() == [hours, 0]
    assert delivery.leaked_m3[0] > 0


def test_a_segment_reaches_as_far_as_the_valves():
    city = read(model())[3]
    main, left = (city.link_at["water", name] for name in ("main", "left"))
    assert segment_of(city, left) == (((left, city.tail[left]), (left, city.head[left])), (left,), ())
    city = replace(city, valves=(("main", "R"), ("right", "A"), ("left", "B")))
    segment = segment_of(city, left)
    assert (set(segment.links), segment.nodes) == ({main, left}, (city.node_at["water", "A"],))
    assert len(segment.valves) == 3
    assert isolate_hours(city, pipe("left")) == 0.75


def test_a_blank_coefficient_follows_the_size_and_the_failure():
    city = read(model())[3]
    found = [leak_coefficient(city, pipe("left", failure)) for failure in ("closed", "leak", "break")]
    assert found == pytest.approx([0, 0.773, 2.429], abs=1e-3)


def test_a_fire_draws_until_it_has_had_its_water():
    delivery = run(read(model())[3], (pipe("left", "closed"),), [2], 12, fire=["water:B"], critical=["B"])
    assert delivery.fire_out_hours == pytest.approx([8])
    assert delivery.critical_hours == 4


@pytest.mark.parametrize(
    ("options", "words"),
    [({"fire": ["water:Z"]}, "'water:Z' is not a water node"), ({"critical": ["water:R"]}, "is a reservoir")],
)
def test_a_wrong_place_is_named(options, words):
    with pytest.raises(InputError, match=words):
        HydraulicEvaluator(read(model())[3], (), **options)


def test_only_a_pipe_can_leak():
    with pytest.raises(InputError, match="not a water pipe"):
        check_damage(read(model())[3], (Repair("water", "node", "A", 1).with_details(failure="leak"),))


PLANTS = {
    "tank": {"tanks": ["T 40 4 0 5 12 0"], "pipes": ["riser T A 300 200 120"]},
    "pump": {
        "RESERVOIRS": ["R 5"],
        "junctions": ["S 0 0"],
        "PIPES": ["main S A 1000 300 120", "left A B 900 100 120", "right A C 500 150 120"],
        "pumps": ["P R S HEAD duty"],
        "curves": ["duty 25 30"],
    },
    "reducing valve": {"junctions": ["D 5 6"], "valves": ["V C D 150 PRV 9 0"]},
    "flow valve": {"junctions": ["D 5 6"], "valves": ["V C D 150 FCV 4 0"]},
    "check valve": {"reservoirs": ["Q 15"], "pipes": ["back Q B 900 100 120 0 CV"]},
    "pattern": {"patterns": ["1 0.5 1 4 9 2 1"]},
    "rough walls": {
        "PIPES": ["main R A 1000 150 1", "left A B 900 100 1", "right A C 500 150 1"],
        "options": ["Headloss D-W"],
    },
}


@pytest.mark.parametrize("plant", PLANTS)
def test_the_quick_solver_agrees_with_epanet_in_every_lane(plant):
    city = replace(read(model(**PLANTS[plant]))[3], valves=VALVES)
    damage = pipe("main", "closed"), pipe("left", "break"), pipe("right")
    finish = np.array([[4.0, 18, 12], [12, 6, 20]])
    isolated = np.array([[np.inf, 7, np.inf], [np.inf, 2, 15]])
    with HydraulicEvaluator(city, damage, fire=["C"]) as evaluator:
        runs = QuickRuns(reduced := ReducedModel(evaluator))
        runs.set_schedules(*(np.tile(hours, (LANES // 2, 1)) for hours in (finish, isolated)))
        runs.run.fire_left[:] -= FIRE_MARGIN_HOURS
        runs.settle(clock := clock_of(reduced, np.arange(25.0)))
        runs.advance(clock, 0, 24)
        for lane in range(2):
            true = harm_of(city, evaluator.evaluate(finish[lane], 24, isolated_hours=isolated[lane]))
            undelivered, _, without, long_without, leaked, _ = runs.harm[lane]
            assert [undelivered, leaked] == pytest.approx([true.undelivered, true.leaked], rel=0.06, abs=0.3)
            assert without == pytest.approx(true.without, abs=1.5)
            assert long_without == pytest.approx(true.long_without)
            assert (runs.harm[lane::2] == runs.harm[lane]).all()
