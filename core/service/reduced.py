"""A damaged EPANET model, reduced to the arrays that the quick solver reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, indices, ints
from ..epanet.holes import FIRE_LPS, LPS, emitter_unit_m
from ..epanet.laws import PIPE_EXPONENT, Laws, LevelControl, level_controls, link_laws
from ..epanet.network import HOUR
from .damaged import FIRE_M3, DamagedModel
from .evaluator import Closure
from .harm import customer_weights
from .kernels.gradient import NONE, Layout, Links, Outlets, Singles
from .kernels.recovery import Stakes, Stores, Switches
from .skeleton import Skeleton, minimum_degree, skeleton

BAND_M = 2.0  # customers of one node whose ground is in one such band are taken together
STILL = 0.03  # of a link's usual flow: below it, its law is taken as straight
LEAST_SLOPE = 1e-3  # metres for each L/s, which single precision can bear
ALWAYS, NEVER, FINISH = range(3)  # the first rows of a run's hours; then each repair's finish, and so on
SAMPLES_AN_HOUR = 4
FIRE_MARGIN_HOURS = 1.0  # or a search would shut a fire's main in the very minute that it should be out


def singles(values: Any) -> Singles:
    return np.ascontiguousarray(np.clip(values, -NONE, NONE), dtype=np.float32)


class ReducedModel:
    """Read-only, so threads can share it. `closures` are shut at the same times whatever the schedule."""

    def __init__(self, model: DamagedModel, closures: Sequence[Closure] = ()) -> None:
        self.model, network = model, model.network
        laws, controls = link_laws(network), level_controls(network)
        fixed = [(link, *closure[1:]) for closure in closures for link in model.links_of(closure.link)]
        self.fixed_hours = np.array([closure[1:] for closure in fixed]).reshape(-1)
        self.isolated_row, self.stopped_row, self.fixed_row = (FINISH + model.repairs * n for n in (1, 2, 3))
        fixed_start = self.fixed_row + 2 * np.arange(len(fixed))
        switched = np.r_[model.closed_link, model.valve_link, ints(closure[0] for closure in fixed)]
        start = np.r_[np.full(len(model.closed_by), ALWAYS), self.isolated_row + model.valve_by, fixed_start]
        end = np.r_[FINISH + model.closed_by, FINISH + model.valve_by, fixed_start + 1]

        used, special = ~network.shut, network.one_way | (network.link_kind != "pipe")
        used[np.r_[model.spills, model.hydrants]] = False  # their outlets are put where these links start
        special[np.r_[switched, ints(control.link for control in controls)]] = True
        self.special: Ints = np.flatnonzero(special & used)
        self.stores: Ints = np.flatnonzero(network.node_kind != "junction")
        self._emitters = {
            network.node_at[row.fields[0]]: float(row.fields[1])
            for row in network.inp.sections["EMITTERS"]
            if model.node_rows[network.node_at[row.fields[0]]] >= 0
        }
        kept = np.zeros(len(network.nodes), dtype=bool)
        kept[np.r_[network.tail[self.special], network.head[self.special], self.stores]] = True
        kept[np.r_[model.holes, model.fires, model.critical, ints(self._emitters)]] = True
        demand = network.demand / LPS * (model.node_rows >= 0)
        bones = skeleton(network, laws, used & ~special, kept, demand)
        links = self._links(laws, bones, kept)
        outlets = self._outlets(bones, demand)
        heads = network.elevation * network.metres
        inflow = np.bincount(self.place[self.place >= 0], -demand.clip(max=0)[self.place >= 0], self.nodes)
        highest = float(heads.max() + 100 + 3 * laws.lift.max())
        stores = indices(self.place[self.stores])
        self.layout = Layout(
            links, outlets, self._factor, singles(inflow), stores, float(heads.min() - 50), highest
        )

        self.special_at = np.full(len(network.links), -1)
        self.special_at[self.special] = np.arange(len(self.special))
        live = self.special_at[switched] >= 0
        self.switches = Switches(*(indices(part[live]) for part in (self.special_at[switched], start, end)))
        self.closes: Bools = np.bincount(model.closed_by, minlength=model.repairs) > 0  # by repair
        self._set_stores([control for control in controls if self.special_at[control.link] >= 0])

    def factors(self, edges: Floats) -> Singles:
        """Return each pattern's mean between these hours, by [cell, pattern]."""
        network = self.model.network
        hours = np.linspace(edges[:-1], edges[1:], 2 * SAMPLES_AN_HOUR * int(np.diff(edges).max() + 1) + 1)[
            1::2
        ]
        steps = ((hours * HOUR + network.inp.time("PATTERN START")) // network.pattern_step).astype(np.int64)
        means = [each[steps % len(each)].clip(min=0).mean(axis=0) for each in self.patterns]
        return singles(np.transpose(means))

    def _links(self, laws: Laws, bones: Skeleton, kept: Bools) -> Links:
        network, special = self.model.network, self.special
        tail, head = np.r_[bones.tail, network.tail[special]], np.r_[bones.head, network.head[special]]
        nodes = np.unique(np.r_[tail, head, np.flatnonzero(kept), bones.home[self.model.customers]])
        place, self._factor, entry = minimum_degree(len(kept), nodes, tail, head)
        self.place, self.nodes = place[bones.home], len(nodes)  # by node of the network; -1 if it is left out
        plain = len(bones.tail)
        order = np.r_[np.argsort(entry[:plain], kind="stable"), np.arange(plain, len(tail))]
        resistance, flow, exponent = (
            np.r_[own, whole[special]][order]
            for own, whole in (
                (bones.resistance, laws.resistance),
                (bones.usual_flow, laws.usual_flow),
                (np.full(plain, PIPE_EXPONENT), laws.exponent),
            )
        )
        still = np.r_[np.full(plain, STILL), np.where(laws.lift[special] > 0, 0.3, STILL)] * flow
        self.first_flow = singles(0.3 * flow)
        return Links(
            indices(place[tail][order]),
            indices(place[head][order]),
            indices(entry[order]),
            singles(resistance),
            singles(exponent),
            singles(np.maximum(exponent * resistance * still ** (exponent - 1), LEAST_SLOPE)),
            plain,
            singles(laws.lift[special]),
            singles(np.where(network.one_way[special], 0.0, -NONE)),
            singles(laws.most[special]),
            singles(laws.setting[special]),
        )

    def _outlets(self, bones: Skeleton, demand: Floats) -> Outlets:
        """Return the outlets, and set `patterns` and `stakes`."""
        model, network, rule = self.model, self.model.network, self.model.rule
        ground, span = network.elevation * network.metres, rule.required_m - rule.minimum_m
        bases = network.base_demands.tocoo()
        drawn = (bases.data > 0) & (demand[bases.row] > 0)
        dry = model.critical[demand[model.critical] <= 0]  # these draw a trickle, so that they can be judged
        node = np.r_[bases.row[drawn], dry]
        base = np.r_[bases.data[drawn] / LPS, np.full(len(dry), 0.01)]
        columns, row = np.unique(
            np.r_[bases.col[drawn], np.full(len(dry), bases.shape[1] - 1)], return_inverse=True
        )
        every = [*network.patterns.values(), np.ones(1)]
        self.patterns = [every[column] for column in columns.tolist()] + [np.ones(1)]
        mean = base * np.array([pattern.mean() for pattern in self.patterns])[row]
        whole = np.bincount(node, mean, len(ground))[node].clip(min=1e-12)
        share, count = np.zeros((2, len(ground)))
        share[model.customers], count[model.customers] = customer_weights(
            model.city, model.node_rows[model.customers]
        )

        spans = span + 1.3 * bones.branch_loss[node]  # a branch's loss acts as more pressure to be found
        alone = np.where(np.isin(node, model.critical), node, -1)
        kinds = np.c_[self.place[node], row, (ground[node] + spans / 2) // BAND_M, alone]
        kinds, group = np.unique(kinds.astype(np.int64), axis=0, return_inverse=True)
        total = np.bincount(group, base)
        level, spans = (np.bincount(group, base * values) / total for values in (ground[node], spans))
        critical = np.flatnonzero(kinds[:, 3] >= 0)
        self.stakes = Stakes(
            singles(np.bincount(group, share[node] * base / whole)),
            singles(np.bincount(group, count[node] * mean / whole)),
            indices(critical),
            singles(np.bincount(group, mean / whole)[critical]),
            indices(self.stopped_row + model.leaking),
            len(model.fires),
            FIRE_M3 * 1000 / FIRE_LPS / HOUR + FIRE_MARGIN_HOURS,
            max(float(demand.clip(min=0).sum()), 1e-9),
        )

        emitters, steady = ints(self._emitters), len(self.patterns) - 1
        per_root_m = (
            np.array([*self._emitters.values()]) * network.m3_day / LPS / emitter_unit_m(network) ** 0.5
        )
        leak_rows, fire_rows = np.split(
            steady + 1 + np.arange(len(model.holes) + len(model.fires)), [len(model.holes)]
        )
        holes, fires = model.holes, model.fires
        parts: list[tuple[Any, ...]] = [
            (kinds[:, 0], kinds[:, 1], total, level + rule.minimum_m, 1 / spans, 1.0),
            (self.place[holes], leak_rows, model.coefficient * span**0.5, ground[holes], 1 / span, NONE),
            (self.place[fires], fire_rows, FIRE_LPS, ground[fires] + rule.minimum_m, 1 / span, 1.0),
            (self.place[emitters], steady, per_root_m * span**0.5, ground[emitters], 1 / span, NONE),
        ]
        table = np.concatenate([np.broadcast_arrays(*part) for part in parts], axis=1)
        return Outlets(indices(table[0]), indices(table[1]), *map(singles, table[2:]))

    def _set_stores(self, controls: Sequence[LevelControl]) -> None:
        network = self.model.network
        ground = network.elevation[self.stores]
        sizes = np.zeros((len(self.stores), 4))  # the first, least and greatest levels, and the area
        for at, store in enumerate(self.stores.tolist()):
            row = network.nodes[store]
            if network.node_kind[store] == "reservoir":
                pattern = network.patterns.get(row.fields[2]) if row.word(2) else None
                ground[at] *= 1.0 if pattern is None else pattern.mean()
                continue
            first, low, high, diameter = map(float, row.fields[2:6])
            sizes[at] = (first, low, high, np.pi / 4 * diameter**2) if diameter else (first, first, first, 0)
            if diameter and row.word(7) and (curve := network.curves.get(row.fields[7])) is not None:
                sizes[at, 3] = np.ptp(np.interp([low, high], *curve.T)) / max(high - low, 1e-6)
        self.first_level, least, most = (singles((ground + level) * network.metres) for level in sizes.T[:3])
        area = np.where(least < most, sizes[:, 3].clip(min=1e-3) * network.metres**2 * 1000 / HOUR, NONE)
        link, tank, shut_m, open_m = np.array(controls).reshape(-1, 4).T
        ruled = (
            indices(self.special_at[link.astype(np.int64)]),
            indices(ints(np.searchsorted(self.stores, tank.tolist()))),
        )
        self.storage = Stores._make([singles(area), least, most, *ruled, singles(shut_m), singles(open_m)])
