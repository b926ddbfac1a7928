"""What a sweep tells a planner, on storms whose outcomes are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from core.base.errors import InputError
from core.base.settings import Settings
from core.damage.durations import DurationRule
from core.damage.hazard import circle
from core.planner import make_plan, random_damage
from core.sweep.answers import EVERY_LAYER, Target, crew_table, fewest_crews, price_table, recovery_table
from core.sweep.hardening import hardening_geojson, hardening_table
from core.sweep.journal import Journal
from core.sweep.results import read_results
from core.sweep.run_result import RunResult, storm_damage
from core.sweep.summary import findings, inputs_sentence, summary_files
from tests.cities import grid_city, line_city
from tests.sweep.sweeps import small_sweep, swept

ONE_PERIOD_EACH = Settings(time_limit=0, crews=1, horizon=6, period_hours=24)


def succeeded(run, lost, curves):
    return RunResult(run, "", "feasible", repairs=0, lost=lost, served=0, last_finish=0, curves=curves)


def recorded(folder, sweep, outcomes):
    journal = Journal(folder, line_city([1]), sweep)
    with journal.writing() as record:
        for outcome in outcomes:
            record(outcome)
    return read_results(journal)


def test_a_wholly_broken_main_needs_two_crews_to_be_back_in_two_days(tmp_path):
    sweep = small_sweep(settings=ONE_PERIOD_EACH, disruptions=(100,), crews=(4, 1, 2), seeds=2)
    results, target = swept(tmp_path, line_city([25] * 4), sweep), Target(days=2)
    rows = crew_table(results, target).query("layer == 'water'")
    assert rows[["crews", "lost_mean", "days_median", "chance_late"]].to_numpy().tolist() == [
        ["4", 0, 1, 0],
        ["1", 1.5, 4, 1],
        ["2", 0.5, 2, 0],
    ]
    assert fewest_crews(results, rows) == "2"
    assert "in 9 of 10 storms: 2 crews in each layer" in " ".join(findings(results, target))
    assert "No crew count" in " ".join(findings(results, Target(days=0.5)))
    curve = recovery_table(results).query("crews == '1'")["median"]
    assert curve.tolist() == [0, 0.25, 0.5, 0.75, 1, 1, 1]


def test_bands_and_the_chance_of_being_late(tmp_path):
    # Storm k leaves k tenths of the service for k periods of half a day.
    outcomes = [succeeded(k, k, [[k / 20] * k + [1]]) for k in range(11)]
    results = recorded(tmp_path, small_sweep(seeds=11), outcomes)
    first = recovery_table(results).iloc[0]
    assert [first.p10, first["median"], first.p90] == pytest.approx([0.1, 0.3, 0.5])
    row = crew_table(results, Target(days=4, storms=80)).set_index("layer").loc[EVERY_LAYER]
    interval = stats.binomtest(2, 11).proportion_ci(method="wilson")
    assert [row.chance_late, row.chance_late_low, row.chance_late_high] == pytest.approx(
        [2 / 11, *interval], abs=1e-5
    )
    assert row.meets_target
    assert not crew_table(results, Target(days=4))["meets_target"].any()


def test_the_price_is_paired_and_leaves_out_a_storm_with_a_failed_run(tmp_path):
    central, ranked = [10.0, 20.0, 40.0, 5.0], [11.0, 23.0, 42.0, 99.0]
    lost = np.column_stack([ranked, central]).ravel().tolist()
    outcomes = [succeeded(run, value, [[1]]) for run, value in enumerate(lost[:-1])]
    sweep = small_sweep(methods=("coalition", "central"))
    (row,) = price_table(recorded(tmp_path, sweep, [*outcomes, RunResult(7, "It failed.")])).itertuples()
    interval = stats.ttest_rel(ranked[:3], central[:3]).confidence_interval()
    assert [row.storms, row.price, row.price_low, row.price_high] == pytest.approx([3, 2, *interval], 1e-5)
    assert row.percent_low < row.percent == pytest.approx(100 * 6 / 70)


def test_a_run_is_the_plan_of_its_settings_and_a_storm_is_the_same_for_every_case(tmp_path):
    city = grid_city(4)
    sweep = small_sweep(
        seeds=2, disruptions=(20, 30), thresholds=(0.3, 0.05), methods=("coalition", "random")
    )
    runs = swept(tmp_path, city, sweep).runs
    assert len(runs.drop_duplicates(["seed", "disruption", "betweenness", "method"])) == len(runs) == 16
    for row in runs.itertuples():
        storm = replace(sweep.settings, seed=row.seed, disruption=row.disruption, betweenness=0.3)
        settings = replace(storm, betweenness=row.betweenness, method=row.method)
        assert row.lost == pytest.approx(make_plan(city, random_damage(city, storm), settings).lost)


def test_links_rank_by_their_mean_share_with_its_standard_error(tmp_path):
    # One link breaks in each storm, and cuts off everyone beyond it for one period.
    city, settings = (
        line_city([10, 20, 30, 40]),
        replace(ONE_PERIOD_EACH, period_hours=6, disruption=25, coalition_share=0),
    )
    sweep = small_sweep(settings=settings, seeds=24)
    results = swept(tmp_path, city, sweep)
    broken = np.array([storm_damage(city, sweep, 25, seed)[0].id for seed in range(1, 25)])
    table = hardening_table(results)
    for name, cut_off in {"p1": 1, "p2": 0.9, "p3": 0.7, "p4": 0.4}.items():
        samples, row = cut_off * (broken == name), table.set_index("id").loc[name]
        assert [row.share, row.standard_error] == pytest.approx([samples.mean(), stats.sem(samples)])
    assert table["share"].is_monotonic_decreasing
    assert table["share"].sum() == pytest.approx(results.runs["lost"].mean())
    features = json.loads(hardening_geojson(results, table, ""))["features"]
    assert [feature["properties"]["id"] for feature in features] == table["id"].tolist()


def test_a_hazard_breaks_only_links_in_its_footprint(tmp_path):
    hazard = circle(-82.5 + 0.005, 27.9, 0.05, 100)  # the middle of p3
    results = swept(
        tmp_path, line_city([1] * 4), small_sweep(hazard=hazard, settings=Settings(period_hours=6))
    )
    assert hardening_table(results)[["id", "chance_broken"]].to_numpy().tolist() == [["p3", 1]]
    assert results.runs["disruption"].isna().all()
    assert findings(results, Target())[0] == "Circle of 0.05 km:"


def test_storms_that_lose_nothing_and_a_sweep_with_no_runs_yet(tmp_path):
    sweep = small_sweep(disruptions=(0,), methods=("coalition", "central"), seeds=1)
    for results, words in (
        (swept(tmp_path / "calm", line_city([1]), sweep), "No service was lost"),
        (recorded(tmp_path / "new", sweep, []), "No links are ranked yet"),
    ):
        assert words in findings(results, Target())[-1]
        assert summary_files(results, Target())["hardening.csv"].count(b"\n") == 1


@pytest.mark.parametrize("target", [{"service": 0}, {"storms": 101}, {"days": -1}, {"days": float("nan")}])
def test_an_impossible_target_is_refused(target):
    with pytest.raises(InputError, match=next(iter(target))):
        Target(**target)


@pytest.mark.parametrize("objective", ["share", "demand"])
def test_each_layer_s_row_has_that_layer_s_loss(tmp_path, objective):
    city, weights = grid_city(4), {"water": 3.0, "road": 1.0}
    settings = Settings(
        time_limit=0, crews=1, horizon=4, disruption=60, layer_weights=weights, objective=objective
    )
    sweep = small_sweep(settings=settings, seeds=1)
    lost = crew_table(swept(tmp_path, city, sweep), Target()).set_index("layer")["lost_mean"]
    plan = make_plan(city, storm_damage(city, sweep, 60, 1), settings)
    for at, layer in enumerate(city.layers):
        demand = city.nodes["demand"][city.node_layer == at].sum() if objective == "demand" else 1
        own = weights[layer] * demand * (1 - plan.service.share[1:5, at]).sum()
        assert 0 < lost[layer] == pytest.approx(own, rel=1e-4)
    assert lost[EVERY_LAYER] == pytest.approx(plan.lost) == lost["water"] + lost["road"]


def test_results_say_what_they_are_for(tmp_path):
    city = grid_city(3)
    city = replace(city, nodes=city.nodes.assign(weight=[1.0] * 16 + [10.0] * 2))
    settings = Settings(time_limit=0, seed=5, horizon=9, access=True, layer_weights={"water": 2})
    rules = (DurationRule("", "link", "", 0, 20, 0),)
    sweep = small_sweep(settings=settings, seeds=2, disruptions=(10, 20), crews=(1, 2), durations=rules)
    about = inputs_sentence(city, sweep)
    assert about == (
        "These results are for Grid: 10% or 20% of links broken at random, 2 seeds from 5; 1 crew in each layer or "
        "2 crews in each layer; the coalition method; your own repair times; priorities at 1 node; horizon 9; "
        "layer weights water 2; access on. Service is by the flow model: pressure not checked. "
        "Synthetic layers of Grid: water, road."
    )
    files = summary_files(swept(tmp_path, city, sweep), Target())
    assert about in files["findings.txt"].decode()
    assert about in files["hardening.geojson"].decode()
    assert files["crews.csv"].endswith(b",Grid,random\r\n")
