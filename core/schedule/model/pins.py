"""What has to be done first, so that the pinned repairs can start on time."""

import numpy as np

from ...base.arrays import Ints, ints
from .decoder import Decoder
from .kernels.decode import NEVER


def before_pins(decoder: Decoder) -> Ints:
    """What the pinned repairs wait for, the soonest pin's first: pipes beneath, and roads to their sites."""
    problem, found = decoder.problem, dict[int, None]()
    access, fixed_start = problem.access, problem.fixed_start

    def add(job: int) -> None:
        work = np.where(fixed_start >= 0, 0, problem.duration)
        work[[each for each in found if each < decoder.repairs]] = 0
        late = (fixed_start >= 0) & (fixed_start + problem.duration > fixed_start[pin])
        cost = np.array(
            [np.where(late, NEVER, work)[list(each)].sum() for each in access.closers.repairs], float
        )
        least, via = access.ways(cost, float.__add__)
        sites = access.sites[job] if job < decoder.repairs else ()
        way = access.on_the_way(via, min(sites, key=least.__getitem__))[::-1] if sites else []
        found.update(dict.fromkeys(way))

    for pin in sorted(decoder.jobs.pinned.tolist(), key=fixed_start.__getitem__):
        for job in (*problem.precedence.pred[pin], pin):
            add(job)
            found[job] = None
    return ints(job for job in found if decoder.jobs.fixed_start[job] < 0)
