"""EPANET's verdict on plans, by the same objective as the search's."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import replace
from typing import Self

import numpy as np

from ...base.errors import InputError
from ...city.schema import WATER
from ...service.harm import Harm, Minimised, harm_of, water_weights
from ...service.hourly_flow import water_closures
from ...service.hydraulic import HydraulicEvaluator
from ...service.max_flow import MaxFlowEvaluator
from ..plan import OperationsPlan


class StoppedError(Exception):
    pass


class Judge:
    """Judges plans for the same repairs as `like`. It keeps EPANET open, so use it in a `with` block."""

    def __init__(self, like: OperationsPlan, stopped: Callable[[], bool] = bool) -> None:
        city, settings, self._stopped = like.city, like.settings, stopped
        self.model = HydraulicEvaluator(
            city, like.damage, settings.required_m or None, settings.fire, settings.critical
        )
        self._twin = self.model.twin()
        without_water = replace(settings, layer_weights={**settings.layer_weights, WATER: 0.0})
        self._others = MaxFlowEvaluator(city, like.damage, without_water) if len(city.layers) > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.model.close()
        self._twin.close()

    def value(self, plan: OperationsPlan, terms: Harm) -> float:
        """Return the objective: these terms for water, weighted, and the other layers' loss by max flow."""
        water = float(water_weights(plan.city, plan.settings) @ terms)
        finish, horizon = (plan.finish_hours * 60).round().astype(np.int64), round(plan.horizon_hours * 60)
        if not self._others:
            return water
        times, missing = self._others.missing(finish, horizon)
        return water + float(missing @ np.diff(times, append=horizon)) / 60

    def harms(self, plans: Sequence[OperationsPlan], pool: Executor) -> list[Harm | InputError]:
        """Return the harm of up to two plans, or why EPANET failed. Raise `StoppedError` if the solve is."""
        second = [pool.submit(self._tried, self._twin, plan) for plan in plans[1:2]]
        try:
            first = [self._tried(self.model, plan) for plan in plans[:1]]
        finally:
            wait(second)
        return first + [each.result() for each in second]

    def harm(self, plan: OperationsPlan, evaluator: HydraulicEvaluator | None = None) -> Harm:
        finish, hours = plan.finish_hours, math.ceil(plan.horizon_hours)
        closures = water_closures(plan.city, plan.damage, plan.settings, finish, hours)
        delivery = (evaluator or self.model).evaluate(
            finish, hours, closures, self._check, plan.isolated_hours
        )
        return harm_of(plan.city, delivery)

    def _tried(self, evaluator: HydraulicEvaluator, plan: OperationsPlan) -> Harm | InputError:
        try:
            return self.harm(plan, evaluator)
        except InputError as error:
            return error

    def _check(self, _: int) -> None:
        if self._stopped():
            raise StoppedError


def minimised_in(plan: OperationsPlan, stopped: Callable[[], bool] = bool) -> Minimised:
    """Return any operations plan's figures by the objective. Raise `InputError` if EPANET cannot run it."""
    with Judge(plan, stopped) as judge:
        terms = judge.harm(plan)
        return Minimised(judge.value(plan, terms), terms, None, True)
