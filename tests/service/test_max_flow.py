"""Who is served when supply runs short, in cases that can be worked out on paper."""

import numpy as np
import pandas as pd
import pytest

from core import City, Settings
from core.service.max_flow import MaxFlowEvaluator
from tests.cities import line_city

NO_REPAIRS = np.zeros(0, dtype=bool)


def short_of_water(weights):
    """Two customers who each want all 10 units of the supply."""
    city = line_city([10, 10])
    return city.nodes.assign(supply=[10, 0, 0], weight=[1, *weights]), city.links


@pytest.mark.parametrize(("weights", "met"), [((1, 4), [0, 10]), ((4, 1), [10, 0])])
def test_the_greater_weight_is_served_first(weights, met):
    evaluator = MaxFlowEvaluator(City(*short_of_water(weights)), (), Settings())
    assert evaluator.met(NO_REPAIRS)[1:].tolist() == met
    assert evaluator.intact == pytest.approx(0.8)


@pytest.mark.parametrize(("power_weight", "met"), [(1, [10, 0, 5]), (0.5, [0, 10, 0])])
def test_a_parent_is_served_only_if_its_child_gains_more_than_that_costs(power_weight, met):
    """A power plant needs the lesser customer's water. Serving that one costs 0.6 of the water layer."""
    (nodes, links), power = short_of_water((1, 4)), line_city([5])
    city = City(
        pd.concat([nodes, power.nodes.assign(layer="power")]),
        pd.concat([links, power.links.assign(layer="power")]),
        pd.DataFrame(
            [{"kind": "needs", "layer": "power", "id": "0", "other_layer": "water", "other_id": "1"}]
        ),
    )
    evaluator = MaxFlowEvaluator(city, (), Settings(layer_weights={"power": power_weight}))
    assert evaluator.met(NO_REPAIRS)[[1, 2, 4]].tolist() == met
