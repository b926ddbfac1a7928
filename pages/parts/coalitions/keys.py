"""Choosing key nodes: by the threshold, and one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from core.city.betweenness import node_betweenness
from core.city.model import City, points_m
from core.city.schema import ROAD
from core.damage.model import Damage
from core.game.coalitions import Coalition
from core.game.keys import key_nodes
from core.game.ranks import rank_repairs
from core.report.figures import counted
from core.report.map.colours import BROKEN, COALITION, INK, MUTED, layer_colours
from core.report.map.scene import layer_title
from core.report.places import node_name
from core.workspace.workspace import Workspace
from pages.parts.map import Marks, map_click
from pages.parts.shell.sidebar import bound, threshold_slider, threshold_top
from pages.parts.shell.state import view
from pages.parts.widgets.charts import show_chart
from pages.parts.widgets.tables import selected_row, show_table
from pages.parts.widgets.text import plain

BARS = 50


@dataclass
class CoalitionView:
    node: int | None = None  # the one last clicked


def chosen_node(work: Workspace, map_key: str) -> int | None:
    """Return the node last clicked, or the nearer end of the link. A click on open ground lets go of it."""
    if click := map_click(map_key):
        city, node = work.city, click.row if click.type == "node" else None
        if click.type == "link":
            ends = np.array([city.tail[click.row], city.head[click.row]])
            offsets = city.points[ends] - points_m(np.array([click.lon]), np.array([click.lat]))
            node = int(ends[np.linalg.norm(offsets, axis=1).argmin()])
        view(CoalitionView).node = node
    return view(CoalitionView).node


def coalition_marks(
    city: City, coalitions: Sequence[Coalition], chosen: Coalition | None, node: int | None
) -> list[Marks]:
    colours = list((layer_colours(city.layers) | {ROAD: INK}).values())
    keys, links = (
        [each.key for each in coalitions],
        [link for each in coalitions for link in _links(city, each)],
    )
    marks = [Marks("links", links, "Coalitions", COALITION, size=4)]
    for at, layer in enumerate(city.layers):
        own = [key for key in keys if city.node_layer[key] == at]
        marks.append(Marks("nodes", own, f"Key nodes: {layer}", colours[at], ["Key node"] * len(own), size=5))
    if chosen:
        members = [member.node for member in chosen.members]
        order = [str(place) for place in range(1, len(members) + 1)]
        marks += [
            Marks("links", _links(city, chosen), "Chosen coalition", BROKEN, size=5),
            Marks("nodes", members, "Members, in order", BROKEN, size=6, pins=order),
            Marks("nodes", [chosen.key], "Its key node", INK, size=8),
        ]
    elif node is not None:
        marks.append(Marks("nodes", [node], "Chosen junction", BROKEN, size=7))
    return marks


def _links(city: City, coalition: Coalition) -> list[int]:
    members = {member.node for member in coalition.members}
    at_key = city.links_of[coalition.key]
    return [link for link in at_key if city.tail[link] in members or city.head[link] in members]


def show_threshold(work: Workspace, coalitions: Sequence[Coalition]) -> None:
    city = work.city
    counts = np.bincount(city.node_layer[[each.key for each in coalitions]], minlength=len(city.layers))
    by_layer = ", ".join(f"{count:,} {layer}" for layer, count in zip(city.layers, counts, strict=True))
    with st.container(gap="xxsmall"):
        st.markdown(f"**{counted(len(coalitions), 'key node')}:** {plain(by_layer)}")
        if ROAD in city.layers:
            threshold_slider(work, "coalitions-betweenness")
            show_chart(
                _betweenness_chart(work), key="betweenness", height=110, margin={"l": 0, "r": 0, "t": 0}
            )
        if work.source.hazard is None and (work.source.listed is None or work.source.held_at is not None):
            bound(
                st.toggle,
                "Hold the damage fixed",
                work.source.listed is not None,
                lambda hold: work.hold_damage() if hold else work.release_damage(),
                "hold-damage",
                help="Random damage favours the coalitions, so it changes with them unless it is held.",
            )


def _betweenness_chart(work: Workspace) -> go.Figure:
    """Return how many junctions have each betweenness, on the same scale as the slider."""
    values = node_betweenness(work.base_city)[work.city.nodes["layer"] == ROAD]
    threshold, top = work.settings.betweenness, threshold_top(work)
    edges = np.linspace(0, top, BARS + 1)
    bars = [
        go.Bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=np.sqrt(
                counts := np.histogram(own, edges)[0]
            ),  # most junctions are quiet, and would hide the rest
            customdata=counts,
            marker_color=colour,
            hovertemplate=f"%{{customdata:,}} {words} near %{{x:.3f}}<extra></extra>",
        )
        for own, colour, words in (
            (values[values <= threshold], "#c3ccd4", "junctions"),
            (values[values > threshold], INK, "key nodes"),
        )
    ]
    note = {
        "text": "Road junctions, by betweenness",
        "font": {"color": MUTED, "size": 13},
        "showarrow": False,
    }
    layout = {
        "barmode": "overlay",
        "bargap": 0.15,
        "showlegend": False,
        "xaxis": {"range": (0, top), "showgrid": False, "fixedrange": True},
        "yaxis": {"visible": False, "fixedrange": True},
        "shapes": [
            {
                "type": "line",
                "x0": threshold,
                "x1": threshold,
                "y0": 0,
                "y1": 1,
                "yref": "paper",
                "line": {"color": BROKEN},
            }
        ],
        "annotations": [note | {"x": 1, "y": 1, "xref": "paper", "yref": "paper"}],
    }
    return go.Figure(bars, layout)


def show_list(work: Workspace, coalitions: Sequence[Coalition], damage: Damage) -> None:
    city = work.city
    belongs = rank_repairs(city, damage, coalitions, "coalition").coalition
    table = pd.DataFrame(
        {
            "Key node": [node_name(city, each.key) for each in coalitions],
            "Layer": [layer_title(city.layers[city.node_layer[each.key]]) for each in coalitions],
            "Members": [len(each.members) for each in coalitions],
            "Repairs": np.bincount(belongs[belongs >= 0], minlength=len(coalitions)),
        },
        index=[each.key for each in coalitions],
    ).sort_values("Repairs", ascending=False, kind="stable")

    def choose() -> None:
        if (row := selected_row("coalition-list")) is not None:
            view(CoalitionView).node = int(table.index[row])

    show_table(
        table, rows=9, key="coalition-list", on_select=choose, selection_mode="single-cell", wide="Key node"
    )


def show_choice(work: Workspace, node: int, coalition: Coalition | None) -> None:
    """Show what was clicked, with the button that makes it a key node or an ordinary one."""
    city, is_key = work.city, coalition is not None and coalition.key == node
    with st.container(gap="xxsmall"):
        st.subheader(plain(node_name(city, node)))
        if coalition is None:
            role = "in no coalition"
        else:
            role = "a key node" if is_key else f"in the coalition around {node_name(city, coalition.key)}"
        st.caption(plain(f"{city.label(node)} is {role}."))
        with st.container(horizontal=True):
            label, icon = ("Remove key node", "remove") if is_key else ("Make it a key node", "add")
            st.button(label, icon=f":material/{icon}:", on_click=_set_key, args=(work, node, not is_key))
            st.button(
                "All coalitions",
                icon=":material/list:",
                on_click=setattr,
                args=(view(CoalitionView), "node", None),
            )


def _set_key(work: Workspace, node: int, is_key: bool) -> None:
    name, settings = work.city.label(node), work.settings
    added, removed = (
        [key for key in keys if key != name] for keys in (settings.add_keys, settings.remove_keys)
    )
    if (node in key_nodes(work.city, replace(settings, add_keys=(), remove_keys=()))) != is_key:
        (added if is_key else removed).append(name)
    work.change(add_keys=added, remove_keys=removed)


def show_edits(work: Workspace) -> None:
    added, removed = len(work.settings.add_keys), len(work.settings.remove_keys)
    if added or removed:
        st.button(
            f"Undo your changes to key nodes ({added} added, {removed} removed)",
            icon=":material/undo:",
            type="tertiary",
            on_click=lambda: work.change(add_keys=(), remove_keys=()),
        )
