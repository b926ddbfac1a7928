"""Lower bounds on the loss of any plan. `schedule/solve.py` uses these two functions, and nothing else here."""

from ...base.arrays import Floats
from ...service.contraction import ContractedNetwork
from ..model.decoder import Decoder
from ..model.incumbent import Incumbent
from ..model.problem import Problem
from .prover import Prover


def initial_bounds(problem: Problem, contracted: ContractedNetwork) -> Floats:
    """Return a bound on each period's loss: its loss if every repair had a crew of its own."""
    return contracted.true_losses(problem.earliest, problem.settings.horizon)


def raise_bound(decoder: Decoder, incumbent: Incumbent, bounds: Floats) -> None:
    """Raise the incumbent's bound from these initial ones, until the solve is over or no more can be proven.

    The incumbent is the only channel to the search. The proof reads its best schedule and kept arcs, and
    writes bounds, better schedules and the LP's solution.
    """
    Prover(decoder, incumbent, bounds).run()
