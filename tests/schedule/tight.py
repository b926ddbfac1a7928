"""Cases too large to enumerate, in which capacity is what runs short."""

from dataclasses import replace

import numpy as np
import pandas as pd

from core import City, Settings, random_damage
from tests.cities import grid_city

NEEDS = [("needs", "road", "1-1", "water", "1-2"), ("needs", "water", "2-1", "road", "0-1")]


def tight_case(seed, size=4, longest=3, needs=NEEDS, **changes):
    random, grid = np.random.default_rng(seed), grid_city(size, seed)
    capacity = grid.nodes["demand"].sum() / 2 * random.choice([0.05, 0.15, 0.5, 1.2], len(grid.links))
    city = City(
        grid.nodes.assign(weight=random.choice([1, 1, 1, 10], len(grid.nodes))),
        grid.links.assign(capacity=capacity),
        pd.concat([grid.dependencies, pd.DataFrame(needs, columns=grid.dependencies.columns)]),
    )
    settings = Settings(method="exact", crews=1, horizon=6, disruption=25, seed=seed, time_limit=120)
    settings = replace(settings, **changes)
    damage = tuple(
        each._replace(duration=int(random.integers(1, longest + 1))) for each in random_damage(city, settings)
    )
    return city, damage, settings
