"""Background solves on the page: their progress, a Stop button, and a rerun when there is something new."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

import streamlit as st

from core.report.assess import by_one_model, known_outcome, same_standard
from core.report.figures import gap_sentence, proof_words
from core.report.outcome import Outcome
from core.schedule.model.plan import Plan
from core.workspace.jobs import Job, can_improve
from core.workspace.outcomes import is_assessed, shown_plan
from core.workspace.workspace import Workspace
from pages.parts.shell.state import ASSESSOR, POOL
from pages.parts.widgets.text import plain, show_error

PATIENCE_SECONDS = 2.0  # for a first plan, before the page is drawn without it
SLOW_SECONDS = 6.0  # after which the wait for a first plan is explained
REDRAW_SECONDS = 4.0  # between two redraws for better plans
PROOF_HELP = (
    "Service here is what the search aims at: the demand that the pipes and roads have room for, "
    "added up to the horizon. The proof does not cover pressure."
)


def current_plan(work: Workspace) -> Plan:
    """Return the newest plan, with a line on how its solve stands. Ends the run with a sentence if there is none.

    While the plan for changed settings is on its way, the old one is returned and marked as out of date.
    """
    plan = newest_plan(work)
    if plan is None:
        st.stop()
    return plan


def newest_plan(work: Workspace, *, waits: bool = True) -> Plan | None:
    """Return `current_plan`, for a page that can go on without one. It `waits` a moment for a first plan."""
    with st.container(key="status", gap="xxsmall", vertical_alignment="center"):
        job = work.solve()
        job.wait(PATIENCE_SECONDS if waits else 0)
        if job.error and job.plan is None:
            show_error(job.error)
            return None
        drawn = _Drawn([job])
        plan = work.plan if drawn.plans[0] is None else drawn.plans[0]
        st.fragment(_show_status, run_every=drawn.interval)(work, job, drawn)
    return plan


def stop_until_planned(work: Workspace) -> NoReturn:
    """End a page that was drawn without a plan. If one comes soon, draw it again at once."""
    job = work.solve()
    if job.wait(PATIENCE_SECONDS) and job.plan:
        st.rerun()
    st.stop()


def outcomes_with(other: Plan, plan: Plan) -> list[Outcome]:
    """Return the outcomes of `other` and of the page's `plan`, by the model that the page shows for `plan`."""
    plans = [same_standard(other, plan), plan]
    if not known_outcome(plan):
        return by_one_model(plans, known_outcome)
    with st.spinner("Checking pressure…"):
        return by_one_model(plans)


def watch(jobs: Iterable[Job], key: str = "extra", *, outcomes: bool = True) -> None:
    """Show the progress of extra solves, and rerun as their plans arrive. Call it before reading them.

    With `outcomes`, those are worked out too, and a job's plan should be read through `shown_plan`.
    """
    drawn = _Drawn(list(jobs), outcomes=outcomes)
    with st.container():
        for error in dict.fromkeys(job.error for job in drawn.jobs if job.error):
            show_error(error)
        if drawn.interval:
            st.fragment(_show_extras, run_every=drawn.interval)(drawn, key)
        elif stopped := [job for job in drawn.jobs if job.stopped]:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.caption("Stopped early, so these plans have not all had the same time.")
                if st.button("Go on", icon=":material/play_arrow:", key=f"go-on-{key}"):
                    for job in stopped:
                        job.go_on()
                    st.rerun()


class _Drawn:
    """How some jobs stood when the page was last drawn in full."""

    def __init__(self, jobs: list[Job], *, outcomes: bool = True) -> None:
        self.jobs, self.at, self._outcomes = jobs, time.monotonic(), outcomes
        self.stages, self.checks = self._stages(), self._checks()
        self.plans = self._plans()
        self.schedules = _schedules(self.plans)
        self._ticks = 0

    @property
    def interval(self) -> float | None:
        if all(done for done, _ in self.stages):
            return None if all(self.checks) else 0.5
        return 1.0 if all(planned for _, planned in self.stages) else 0.5

    def _stages(self) -> list[tuple[bool, bool]]:
        return [(job.done, job.plan is not None) for job in self.jobs]

    def _checks(self) -> list[bool]:
        """Return whether each job has an outcome to show: that of its last plan, once it is done."""
        return [
            not self._outcomes or is_assessed(job) or (job.assessed is not None and not job.done)
            for job in self.jobs
        ]

    def _plans(self) -> list[Plan | None]:
        return [shown_plan(job) if self._outcomes else job.plan for job in self.jobs]

    def tick(self) -> None:
        for job in self.jobs:
            POOL.resume(job)
            if self._outcomes:
                ASSESSOR.want(job)
        self._ticks += 1
        if self._ticks == 1:  # the page is still being drawn, and a rerun now would lose a click
            return
        is_better = (
            time.monotonic() - self.at > REDRAW_SECONDS and _schedules(self._plans()) != self.schedules
        )
        if self._stages() != self.stages or self._checks() != self.checks or is_better:
            st.rerun()


def _schedules(plans: list[Plan | None]) -> list[bytes | None]:
    return [plan.start_hours.tobytes() if plan else None for plan in plans]


def _show_status(work: Workspace, job: Job, drawn: _Drawn) -> None:
    drawn.tick()
    done, planned = drawn.stages[0]
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if not planned or job.plan is None:
            with st.container(key="out-of-date"):
                old = " What you see is out of date." if work.plan else ""
                with st.container(key="stopped" if done else "pending", gap=None):
                    st.markdown(f":orange[**{'Stopped.' if done else 'Planning…'}{old}**]")
                    if not done and job.seconds > SLOW_SECONDS:
                        st.caption(
                            "A large city takes a while, and so does each model's first plan after installing."
                        )
        else:
            shown = drawn.plans[0] or job.plan
            if not done or not drawn.checks[0]:
                shown = replace(shown, lost_bound=job.plan.lost_bound)
            with st.container(gap="xxsmall"):
                _show_proof(job, shown, done=done, checked=drawn.checks[0])
                if not done:
                    st.progress(job.progress)
        if not done:
            st.button("Stop", icon=":material/stop_circle:", on_click=job.stop, key="stop")
        elif job.plan is None or (can_improve(job.plan) and work.settings.time_limit > 0):
            label = "Keep improving" if job.plan else "Plan again"
            if st.button(label, key="again", icon=":material/refresh:"):
                work.solve_again()
                st.rerun()


def _show_proof(job: Job, plan: Plan, *, done: bool, checked: bool) -> None:
    doing = "Improving" if job.running or job.seconds < PATIENCE_SECONDS else "Waiting for a turn"
    state = f"**{doing}.** " if not done else "Stopped. " if job.stopped else plain(f"{job.error} ".lstrip())
    with st.container(horizontal=True, vertical_alignment="center", gap="small", key="proof"):
        st.caption(state + plain(proof_words(plan)), width="content")
        if plan.damage:
            with st.popover("Details", type="tertiary"):
                if plan.settings.operational:  # its last notes compare it with a rule of thumb
                    st.markdown("\n\n".join(map(plain, plan.notes)) or plain(gap_sentence(plan)))
                else:
                    st.markdown(plain(gap_sentence(plan)))
                    st.caption(PROOF_HELP)
        if not checked and plan.city.epanet:
            st.container(key="checking", width="content").caption("Checking pressure…")


def _show_extras(drawn: _Drawn, key: str) -> None:
    drawn.tick()
    jobs = drawn.jobs
    ready = sum(job.plan is not None or job.done for job in jobs)
    with st.container(horizontal=True, vertical_alignment="center"):
        if any(stage == (False, False) for stage in drawn.stages):
            with st.container(key=f"pending-{key}"):
                st.progress(ready / len(jobs), f"Planning: {ready} of {len(jobs)} ready.")
        elif all(done for done, _ in drawn.stages):
            st.caption("Checking pressure, so these figures may change.")
            return
        else:
            progress = sum(job.progress for job in jobs) / len(jobs)
            st.progress(progress, "Still improving, so these figures may change.")
        if st.button("Stop", icon=":material/stop_circle:", key=f"stop-{key}"):
            for job in jobs:
                job.stop()
            st.rerun()
