"""Proof of how little any plan can lose."""

from .best import Best
from .decoder import Decoder
from .problem import Problem
from .reduction import Reduction


def earliest_bound(problem: Problem, reduction: Reduction) -> float:
    """The loss if every repair had a crew of its own."""
    return float(
        Reduction(problem.network, reduction.kept).losses(problem.earliest, problem.settings.horizon).sum()
    )


def prove(decoder: Decoder, best: Best) -> None:
    pass
