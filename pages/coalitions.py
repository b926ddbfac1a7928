"""Key nodes, their coalitions and each one's Shapley order."""

import streamlit as st

from core.game.coalitions import form_coalitions
from pages.parts.coalitions import coalition, keys
from pages.parts.map import show_map
from pages.parts.shell.frame import open_page
from pages.parts.widgets.text import stopping_on_error

work = open_page(
    "Coalitions",
    "A coalition is a key node and its neighbours. Their Shapley values set the order of its repairs.",
)
with stopping_on_error():
    coalitions, damage = form_coalitions(work.city, work.settings), work.damage
node = keys.chosen_node(work, "coalitions")
chosen = coalition.containing(coalitions, node)

left, right = st.columns([11, 9])
with left:
    focus = [chosen.key, *(member.node for member in chosen.members)] if chosen else []
    marks = keys.coalition_marks(work.city, coalitions, chosen, node)
    show_map(
        work.city, marks, key="coalitions", hint="Click a coalition or a junction", focus=focus, room=170
    )
with right:
    keys.show_threshold(work, coalitions)
    if node is not None:
        keys.show_choice(work, node, chosen)
    if chosen:
        coalition.show_members(work, chosen)
    elif coalitions:
        keys.show_list(work, coalitions, damage)
    else:
        st.info(
            "There are no key nodes, so there are no coalitions. Lower the threshold, or click a junction."
        )
    keys.show_edits(work)
if chosen:
    coalition.show_timeline(work, chosen)
