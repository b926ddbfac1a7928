"""The game inside a coalition. Each pair of members is a route through the key, worth its weaker end."""

import math
from collections.abc import Sequence


def strengths(flows: Sequence[float | None], weighting: str) -> list[float]:
    """Return each member's strength, from its flow to the key. A co-located member's flow is None."""
    known = [flow for flow in flows if flow is not None]
    most = max(known, default=0.0)

    def strength(flow: float) -> float:
        if weighting == "printed":
            return 1 / (1 + flow)
        return flow / most if most else 1.0

    greatest = max(map(strength, known), default=1.0)
    return [greatest if flow is None else strength(flow) for flow in flows]


def shapley_values(strength: Sequence[float]) -> list[float]:
    """Return each member's Shapley value: half the worth of every route that it is an end of."""
    if len(strength) == 1:
        return [1.0]
    return [
        math.fsum(min(own, other) for j, other in enumerate(strength) if j != i) / 2
        for i, own in enumerate(strength)
    ]
