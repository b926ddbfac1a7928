"""Factors on the jobs' prices that bias greedy dispatch, which by itself looks only one path ahead."""

import numpy as np

from ...base.arrays import Floats
from ...city.flows import link_flows
from ...damage.model import by_repair
from ..model.decoder import Decoder
from ..model.incumbent import Candidate
from .heuristics import Heuristics

FAVOUR = 0.3  # the factor on the price of a repair that the incumbent needs


class CostBias:
    def __init__(self, decoder: Decoder) -> None:
        self.decoder, self.problem = decoder, decoder.problem
        city, damage = self.problem.city, self.problem.damage
        flows, most = link_flows(city), np.zeros(len(city.layers))
        np.maximum.at(most, city.link_layer, flows)
        self._busy = np.zeros(decoder.count)
        self._busy[: len(damage)] = by_repair(city, damage, flows / most.clip(min=1e-12)[city.link_layer])

    def by_flow(self, strength: float) -> Floats:
        """Return factors that favour the links that carry most on an ordinary day."""
        return np.asarray((self._busy + 0.01) ** -strength)

    def by_relaxation(self, done: Floats, random: np.random.Generator) -> Floats:
        """Return factors that favour the jobs that the proof's LP does early, or by a random period."""
        if random.random() < 0.5:
            return np.asarray((done.mean(axis=1) + 0.02) ** -random.uniform(0.3, 0.7))
        period = random.integers(done.shape[1] // 4, done.shape[1])
        return np.asarray((done[:, period] + 0.05) ** -random.uniform(0.4, 1.0))

    def by_incumbent(self, plan: Candidate, heuristics: Heuristics, random: np.random.Generator) -> Floats:
        """Return factors that favour the repairs that a plan has done by a random period, and still needs.

        That leaves out the stopgaps which a later repair makes needless.
        """
        jobs, losses = self.decoder.jobs, plan.losses
        period = int(random.integers(2, np.count_nonzero(losses > 0.01 * losses[0]) + 3))
        done, value = plan.finish <= period, heuristics.value_function()
        least = losses[min(period, len(losses)) - 1] / 30 + losses[0] / 300 * random.random()
        done[self.decoder.repairs :] = False
        before, free = value(done), np.flatnonzero(done & (jobs.fixed_start < 0))
        for repair in free[np.argsort(self._busy[free] * random.random(len(free)), kind="stable")].tolist():
            done[repair] = False
            if (after := value(done)) > before - least * jobs.duration[repair]:
                before = after
            else:
                done[repair] = True
        return np.where(done, FAVOUR, 1.0)
