"""The pages without a browser: empty cases, odd cities and links."""

from dataclasses import replace
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from core.base.clock import parse_start
from core.base.settings import Settings
from core.planner import random_damage
from tests.cities import grid_city, line_city
from tests.workspace.workspaces import finished, workspace

ROOT = Path(__file__).parents[2]
PATIENCE = 120
TABS = {
    "plan": ("plan-tab", ["Schedule", "Crews", "Who waits", "Save and share"]),
    "damage": ("damage-source", ["Random", "Ready", "Hazard", "By hand", "Upload"]),
    "coalitions": ("none", [""]),
    "compare": ("compare-tab", ["Methods", "One more crew", "Kept scenarios", "The thesis's four scenarios"]),
}


def run(page, work=None, *, state=(), link=(), wait=True):
    """The page once its solves have an answer."""
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=PATIENCE)
    for key, value in (({"workspace": work} if work else {}) | dict(state)).items():
        app.session_state[key] = value
    app.switch_page(f"pages/{page}.py").query_params.update(link)
    app.run()
    work = app.session_state["workspace"]
    if wait and (
        jobs := [
            job for job in work.plans._jobs if job._asked > 0 and not (job.done and app.get("plotly_chart"))
        ]
    ):
        assert all(finished(job) for job in jobs)
        app.run()
    assert [error.value for error in app.exception] == []
    return app


def words(app):
    texts = (item.value for kind in (app.main.info, app.main.error, app.main.caption) for item in kind)
    return " ".join(texts).replace("\\", "")


@pytest.mark.parametrize(
    ("page", "settings", "sentence"),
    [
        ("plan", {"disruption": 0}, "Nothing is damaged"),
        ("compare", {"disruption": 0}, "Nothing is damaged"),
        ("plan", {"crews": 0}, "Give at least one crew"),
        ("compare", {"crews": {"water": 0}}, "There are no water crews"),
        ("coalitions", {"betweenness": 1, "valve_degree": 9, "remove_keys": ["water:0-0"]}, "no key nodes"),
    ],
)
def test_an_empty_case_gets_a_sentence(page, settings, sentence):
    assert sentence in words(run(page, workspace(grid_city(3), **settings)))


def with_power(city):
    """A third layer in place of the roads, with no people counted anywhere and no place on Earth."""
    nodes, links, ties = (
        table.replace("road", "<b>power") for table in (city.nodes, city.links, city.dependencies)
    )
    return replace(city, nodes=nodes.drop(columns="population"), links=links, dependencies=ties, placed=False)


@pytest.mark.parametrize("page", TABS)
@pytest.mark.parametrize(
    "work",
    [
        lambda: workspace(line_city([10, 20, 30])),
        lambda: workspace(with_power(grid_city(3)), local_work=2),
        lambda: workspace(grid_city(3), disruption=0, crews=0),
        lambda: workspace(grid_city(3), model="operations"),
    ],
    ids=["water alone", "another layer", "no damage or crews", "operations"],
)
def test_every_tab_draws_for_an_unusual_city(page, work):
    (key, labels), work = TABS[page], work()
    for label in labels:
        app = run(page, work, state={key: label})
        assert (len(app.title), len(app.main.error)) == (1, 0)


def test_a_link_sets_the_settings_and_names_what_it_leaves_out():
    link = {"disruption": "0", "crews": "water:2,road:3", "horizon": "soon", "units": "metric", "access": "1"}
    app = run("compare", link=link | {"add_keys": "road:nowhere", "scenario": "locusts"})
    work = app.session_state["workspace"]
    assert work.settings == Settings(disruption=0, crews={"water": 2, "road": 3}, access=True)
    assert not work.us_units
    toasts = [warning.value for warning in app.main.warning]
    assert [any(name in toast for toast in toasts) for name in ("soon", "nowhere", "surge")] == [True] * 3
    again = run("compare", link=app.query_params).session_state["workspace"]
    assert (again.settings, again.us_units) == (work.settings, False)


def test_held_damage_stays_while_the_threshold_moves():
    work = workspace(grid_city(5), disruption=10, valve_degree=9, coalition_share=1)
    damage, app = work.damage, run("coalitions", work)
    app.main.toggle(key="hold-damage").set_value(True).run()
    app.main.slider[0].set_value(0.12).run()
    assert (work.settings.betweenness, work.damage) == (0.12, damage)
    assert app.sidebar.slider[0].value == 0.12
    app.main.toggle(key="hold-damage").set_value(False).run()
    assert work.damage == random_damage(work.city, work.settings) != damage


def test_an_old_plan_says_that_it_is_out_of_date_and_cannot_be_downloaded(monkeypatch):
    work = workspace(grid_city(3))
    run("plan", work)
    old = work.plan
    work.change(crews=1)
    monkeypatch.setattr(work.plans.pool, "resume", lambda job: None)  # a busy server
    monkeypatch.setattr("pages.parts.shell.progress.PATIENCE_SECONDS", 0)
    app = run("plan", work, wait=False)
    assert (work.plan, work.is_stale(old)) == (old, True)
    assert any("out of date" in text.value for text in app.markdown)
    assert app.button(key="schedule-csv").disabled


def test_a_replan_survives_a_change_of_the_date_and_the_period():
    work = workspace(grid_city(3))
    app = run("field", work, state={"field-tab": "Replan"})
    app.main.selectbox[0].select_index(1)
    work.set_start(parse_start("2031-01-01"))
    work.change(period_hours=6)
    finished(work.solve())
    app.session_state["field-tab"] = "Replan"
    app.run()
    app.session_state["field-tab"] = "Replan"
    next(button for button in app.main.button if button.label == "Replan").click().run()
    assert ([error.value for error in app.exception], work.source.replanned) == ([], True)
    assert app.sidebar.number_input(key="sidebar-period_hours").disabled


def test_a_stress_test_says_that_own_damage_is_not_used():
    work = workspace(grid_city(3))
    work.set_damage(work.damage[:1])
    assert "Your damage (Your list) is one storm, so it is not used" in words(run("stress", work))


def test_the_field_and_the_roster_draw_for_the_operations_model():
    work = workspace(grid_city(3), model="operations", access=True)
    for tab in ("Access", "Who comes first", "Replan", "Check a schedule", "Why this repair?"):
        assert not run("field", work, state={"field-tab": tab}).main.error
    assert "your roster" in words(run("stress", work))
    work.change(roster=work.inputs.roster[:1])
    assert "road" in words(run("roster", work))
