import math
from itertools import combinations, permutations

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core import City, InputError, Repair, Settings, random_damage
from core.city.betweenness import node_betweenness
from core.game.coalitions import form_coalitions
from core.game.keys import key_nodes
from core.game.ranks import claims, rank_repairs
from core.game.shapley import shapley_values, strengths
from tests.cities import grid_city

flows = st.lists(st.none() | st.just(0.0) | st.floats(0, 1e4), min_size=2, max_size=6)
weightings = st.sampled_from(["flow", "printed"])


def worth(strength, members):
    return sum(min(strength[one], strength[two]) for one, two in combinations(members, 2))


@given(flows, weightings)
def test_shapley_values_are_the_mean_gain_over_all_orders(flows, weighting):
    strength, gains = strengths(flows, weighting), [0.0] * len(flows)
    for order in permutations(range(len(flows))):
        for place, member in enumerate(order):
            gains[member] += worth(strength, order[: place + 1]) - worth(strength, order[:place])
    assert shapley_values(strength) == pytest.approx([gain / math.factorial(len(flows)) for gain in gains])


@given(flows, weightings)
def test_efficiency_symmetry_and_the_null_player(flows, weighting):
    strength = strengths(flows, weighting)
    strength = [*strength, strength[0], 0.0]
    values = shapley_values(strength)
    assert sum(values) == pytest.approx(worth(strength, range(len(strength))))
    assert values[-2] == values[0]
    assert values[-1] == 0


def star(ties=()):
    """The tank K feeds a, b and c, and the tank L feeds c. The road node x is beside K."""
    water = [{"layer": "water", "id": name, "kind": "tank" if name.isupper() else ""} for name in "KLabcd"]
    nodes = pd.DataFrame(water + [{"layer": "road", "id": name, "kind": ""} for name in "xy"])
    nodes = nodes.assign(
        lon=range(8), lat=0, supply=[9, 9, 0, 0, 0, 0, 9, 0], demand=[0, 0, 1, 1, 1, 1, 0, 1]
    )
    pipes = {"Ka": 10, "Kb": 40, "Kc": 20, "Lc": 5, "ad": 1, "xy": 1}
    links = pd.DataFrame(
        {
            "layer": "road" if name == "xy" else "water",
            "id": name,
            "from": name[0],
            "to": name[1],
            "flow": flow,
        }
        for name, flow in pipes.items()
    )
    rows = [("beside", "water", "K", "road", "x"), *ties]
    return City(
        nodes,
        links.assign(capacity=9),
        pd.DataFrame(rows, columns=["kind", "layer", "id", "other_layer", "other_id"]),
    )


def members(city, **settings):
    ids = city.nodes["id"]
    found = form_coalitions(city, Settings(**settings))
    return {each.name: {ids[member.node]: member.shapley for member in each.members} for each in found}


def test_members_join_the_key_with_most_flow_and_come_in_shapley_order():
    found = members(star())
    assert list(found["water:K"].items()) == [("x", 0.875), ("b", 0.875), ("c", 0.625), ("a", 0.375)]
    assert found["water:L"] == {}


def test_the_printed_weighting_puts_the_least_flow_first():
    assert list(members(star(), weighting="printed")["water:K"]) == ["x", "a", "c", "b"]


def test_key_nodes_can_be_added_and_removed():
    found = members(star(), add_keys=("water:a",), remove_keys=("water:K",))
    assert {name: sorted(own) for name, own in found.items()} == {"water:L": ["c"], "water:a": ["K", "d"]}
    with pytest.raises(InputError, match="Did you mean water:"):
        members(star(), add_keys=("water:aa",))


def test_the_threshold_filters_exact_betweenness():
    city = grid_city(5)
    roads = (city.nodes["layer"] == "road").to_numpy()
    counts = [roads[key_nodes(city, Settings(betweenness=level))].sum() for level in (0, 0.15, 1)]
    assert counts[0] > counts[1] > counts[2] == 0
    assert counts[1] == (node_betweenness(city) > 0.15).sum()


def ranks_of(city, names):
    damage = tuple(
        Repair("road" if name == "xy" else "water", "node" if len(name) == 1 else "link", name, 1)
        for name in names
    )
    ranks = rank_repairs(city, damage, form_coalitions(city, Settings()), "coalition")
    return dict(zip(names, ranks.rank.tolist(), strict=True)), ranks.notes


def test_ranks_are_the_key_then_its_links_then_each_member():
    ranks, notes = ranks_of(star(), ["ad", "a", "xy", "Ka", "Kb", "K", "d"])
    assert ranks == {"K": 1, "Kb": 2, "Ka": 3, "xy": 4, "a": 5, "ad": 5, "d": 0}
    assert not notes


def test_a_pipe_moves_up_to_the_rank_of_the_road_above_it():
    ranks, notes = ranks_of(star([("under", "water", "ad", "road", "xy")]), ["Kb", "xy", "ad"])
    assert ranks == {"Kb": 1, "xy": 2, "ad": 2}
    assert "water link ad" in notes[0]


def test_random_damage_follows_the_seed_and_falls_half_in_coalitions():
    city, settings = grid_city(12), Settings(disruption=10, valve_degree=5, betweenness=0.08)
    damage = random_damage(city, settings)
    claimed = claims(city, form_coalitions(city, settings))
    assert len(damage) == round(len(city.links) / 10)
    assert (
        sum(("link", city.link_at[repair.layer, repair.id]) in claimed for repair in damage)
        >= len(damage) / 2
    )
    assert (
        damage
        == random_damage(city, settings)
        != random_damage(city, Settings(**settings.as_dict() | {"seed": 2}))
    )
