"""The model by brute force, sharing no code with the solver, and tiny random cases to use it on."""

from collections import Counter
from functools import cache
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linprog

from core.base.settings import Settings
from core.city.model import City
from core.damage.model import Repair
from core.schedule.model.situation import Begun, Situation

LATE = 1000
HORIZON = 5


def tiny_case(seed, **changes):
    """A city, damage and settings that between them use every rule of the model."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    layers, size = ("water", "road", "power")[: pick(2, 2, 3)], pick(4, 5)
    pairs = [(int(random.integers(node)), node) for node in range(1, size)]
    pairs += [tuple(random.choice(size, 2, replace=False).tolist()) for _ in range(pick(0, 1, 2))]
    nodes, links = [], []
    for layer in layers:
        for node in range(size):
            supply = pick(12, 40) if node == 0 else pick(0, 0, 0, 0, 0, 3)
            facts = {"supply": supply, "demand": pick(1, 2, 5, 8) * (node > 0), "weight": pick(1, 1, 1, 4)}
            place = {"lon": -82 + node / 100, "lat": 28 + node % 2 / 100, "capacity": pick(*[np.nan] * 7, 9)}
            nodes.append({"layer": layer, "id": f"n{node}", **facts, **place})
        for link, (one, two) in enumerate(pairs):
            ends = {"from": f"n{one}", "to": f"n{two}", "directed": random.random() < 0.15}
            links.append({"layer": layer, "id": f"l{link}", "capacity": pick(3, 7, 30, 30), **ends})
    ties = [("under", "water", f"l{link}", "road", f"l{link}") for link in range(len(pairs)) if pick(0, 1)]
    ties += [("beside", "water", f"n{node}", "road", f"n{node}") for node in range(size)]
    for _ in range(pick(0, 1, 2)):
        child, parent = random.choice(layers, 2, replace=False).tolist()
        ties.append(("needs", child, f"n{random.integers(size)}", parent, f"n{random.integers(1, size)}"))
    columns = ["kind", "layer", "id", "other_layer", "other_id"]
    city = City(pd.DataFrame(nodes), pd.DataFrame(links), pd.DataFrame(ties, columns=columns))

    assets = [
        (row["layer"], kind, row["id"])
        for kind, rows in (("link", links * 3), ("node", nodes))
        for row in rows
    ]
    broken = list(dict.fromkeys(assets[place] for place in random.permutation(len(assets))))[:5]
    settings = {
        "crews": pick(
            1, 1, {"water": 2, "road": 1, "power": 1} if "power" in layers else {"water": 1, "road": 2}
        ),
        "horizon": HORIZON,
        "betweenness": pick(0.1, 0.45),
        "valve_degree": 3,
        "weighting": pick("flow", "printed"),
        "order_scope": pick("coalition", "city"),
        "local_work": pick(0, 0, 0, 2),
        "objective": pick("share", "share", "demand"),
        "layer_weights": pick({}, {"water": 2.5}),
    }
    return city, tuple(Repair(*asset, pick(1, 1, 2, 3)) for asset in broken), Settings(**settings | changes)


def day_two(plan, seed):
    """Period 1 of a plan: what has begun stays, one repair is postponed, and the last one may be pinned."""
    keys, random = [repair.key for repair in plan.damage], np.random.default_rng(seed)
    begun = {
        key: Begun(0, crew) for key, start, crew in zip(keys, plan.start, plan.crew, strict=True) if not start
    }
    left = [repair for repair in plan.damage if repair.key not in begun]
    postponed = {repair.key: int(random.integers(4)) for repair in left[:1]}
    pinned = {repair.key: HORIZON - repair.duration for repair in left[1:2] if seed % 2}
    return Situation(1, begun, pinned, postponed)


class Oracle:
    """For the case of a plan, with the ranks that it kept and the work that it gave to local crews."""

    def __init__(self, plan):
        self.plan, self.settings, self.damage = plan, plan.settings, plan.damage
        city = plan.city
        self.nodes = {(row["layer"], row["id"]): row for row in city.nodes.to_dict("records")}
        self.links = {(row["layer"], row["id"]): row for row in city.links.to_dict("records")}
        self.ties = {
            kind: [
                (tuple(row[1:3]), tuple(row[3:])) for row in city.dependencies.to_numpy() if row[0] == kind
            ]
            for kind in ("under", "needs")
        }
        self.value, self.drivable = cache(self._value), cache(self._drivable)
        self.intact = self.value(frozenset())

    def lost(self, finish):
        return sum(self.intact - self.value(self._broken(finish, time)) for time in range(1, HORIZON + 1))

    def least_lost(self):
        situation, choices = self.plan.situation, []
        for repair in self.damage:
            fixed = situation.begun.get(repair.key, [situation.pinned.get(repair.key)])[0]
            first = max(situation.now, situation.postponed.get(repair.key, 0)) + repair.duration
            choices.append([*range(first, HORIZON + 1), LATE] if fixed is None else [fixed + repair.duration])
        return min(self.lost(finish) for finish in product(*choices) if self.allows(finish))

    def allows(self, finish):
        plan, busy = self.plan, Counter()
        end = {repair.key: time for repair, time in zip(self.damage, finish, strict=True)}
        for one, repair in enumerate(self.damage):
            if finish[one] == LATE:
                continue
            start, local = finish[one] - repair.duration, plan.crew[one].startswith("local-")
            for time in range(start, finish[one]):
                busy[pool := (plan.crew[one] if local else repair.layer, time)] += 1
                if busy[pool] > (1 if local else self.settings.crews_of(repair.layer)):
                    return False
            for (layer, lower), upper in self.ties["under"]:
                if (upper[0], "link", upper[1]) == repair.key and end.get((layer, "link", lower), 0) > start:
                    return False
            for two in range(len(finish) if self.settings.keeps_ranks else 0):
                together = self.settings.order_scope == "city" or plan.coalition[one] == plan.coalition[two]
                if together and 0 < plan.rank[two] < plan.rank[one] and finish[two] > finish[one]:
                    return False
            if self.settings.access and not self._site(repair) & self.drivable(self._broken(finish, start)):
                return False
        return True

    def _broken(self, finish, time):
        return frozenset(repair.key for repair, end in zip(self.damage, finish, strict=True) if end > time)

    def _site(self, repair):
        """Every layer has its nodes in the same places, under the same ids."""
        ends = {key: {link["from"], link["to"]} for key, link in self.links.items() if key[0] == repair.layer}
        if repair.type == "link":
            return ends[repair.layer, repair.id]
        return set().union(*(pair for pair in ends.values() if repair.id in pair))

    def _open_links(self, broken, dead=()):
        shut = {(layer, name) for layer, kind, name in broken if kind == "link"}
        shut |= {upper for lower, upper in self.ties["under"] if lower in shut}
        dead = {*dead, *((layer, name) for layer, kind, name in broken if kind == "node")}
        ends = {key: ((key[0], link["from"]), (key[0], link["to"])) for key, link in self.links.items()}
        return {key: pair for key, pair in ends.items() if key not in shut and not dead & set(pair)}, dead

    def _drivable(self, broken):
        roads = nx.Graph([pair for key, pair in self._open_links(broken)[0].items() if key[0] == "road"])
        roads.add_edges_from(
            ("in", key) for key, node in self.nodes.items() if key[0] == "road" and node["supply"]
        )
        return {key[1] for key in nx.descendants(roads, "in")}

    def _value(self, broken):
        parents = sorted({parent for _, parent in self.ties["needs"]})
        choices = product((True, False), repeat=len(parents))
        return max(self._best_flow(broken, dict(zip(parents, choice, strict=True))) for choice in choices)

    def _best_flow(self, broken, served):
        links, dead = self._open_links(
            broken, [child for child, parent in self.ties["needs"] if not served[parent]]
        )
        if any(served.get(node) for node in dead):
            return -np.inf
        arcs = [(*pair, self.links[key]["capacity"]) for key, pair in links.items()]
        arcs += [
            (*pair[::-1], self.links[key]["capacity"])
            for key, pair in links.items()
            if not self.links[key]["directed"]
        ]
        alive = {key: node for key, node in self.nodes.items() if key not in dead}
        arcs += [(None, key, node["supply"]) for key, node in alive.items()]
        arcs += [(key, None, node["demand"]) for key, node in alive.items()]
        enters = np.array([[head == key for _, head, _ in arcs] for key in alive], dtype=float)
        leaves = np.array([[tail == key for tail, _, _ in arcs] for key in alive], dtype=float)
        result = linprog(
            [0 if head else -self._worth(tail) for tail, head, _ in arcs],
            A_ub=enters,
            b_ub=np.nan_to_num([node["capacity"] for node in alive.values()], nan=1e6),
            A_eq=enters - leaves,
            b_eq=np.zeros(len(alive)),
            bounds=[(most if not head and served.get(tail) else 0, most) for tail, head, most in arcs],
        )
        return -result.fun if result.success else -np.inf

    def _worth(self, key):
        whole = sum(
            node["weight"] * node["demand"] for node in self.nodes.values() if node["layer"] == key[0]
        )
        unit = (
            self.nodes[key]["weight"] / whole
            if self.settings.objective == "share"
            else self.nodes[key]["weight"]
        )
        return unit * self.settings.layer_weights.get(key[0], 1)
