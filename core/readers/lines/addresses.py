"""The house numbers along each street, from the address ranges that centrelines carry."""

import re

import numpy as np
import pandas as pd

from ...base.arrays import Ints
from ...formats.fields import Fields
from .net import Net

_WORD = "(add|addr|address|hn|num|no|range)?"
_SIDES = {"left": "(l|lt|left)", "right": "(r|rt|right)"}
_ENDS = {"from": "(f|fr|from|lo|low)", "to": "(t|to|hi|high)"}
# L_F_ADD, LFROMHN, FromAddr_L, ADDR_LF, LO_NUM_L and the like
HEADINGS = {
    f"{side}_{end}": re.compile(f"(?=....){_WORD}({a}{_WORD}{b}|{b}{_WORD}{a}){_WORD}")
    for side, a in _SIDES.items()
    for end, b in _ENDS.items()
}


def address_ranges(fields: Fields) -> pd.DataFrame:
    """Return the house numbers at each line's start and end, of both sides together. No columns if it has none."""
    if not any(fields.matching([own]) or fields.chosen(role) for role, own in HEADINGS.items()):
        return pd.DataFrame(index=fields.table.index)
    found = pd.DataFrame({role: fields.figures(fields.find([own], role)) for role, own in HEADINGS.items()})
    found = found.where(found > 0)
    starts, ends = found[["left_from", "right_from"]], found[["left_to", "right_to"]]
    rising = ends.mean(axis=1) >= starts.mean(axis=1)
    low, high = found.min(axis=1), found.max(axis=1)
    return pd.DataFrame({"first_house": low.where(rising, high), "last_house": high.where(rising, low)})


def numbered(net: Net) -> Net:
    """Return `net` with each line's range of house numbers shared out over its segments, by length."""
    if "first_house" not in (rows := net.segments):
        return net
    along = pd.Series(net.length_m + 1e-9, rows.index).groupby(rows["line"])
    end, step = along.cumsum() / along.transform("sum"), net.length_m / along.transform("sum")
    first, span = rows["first_house"], rows["last_house"] - rows["first_house"]
    return net.with_segments(
        rows.assign(first_house=first + span * (end - step), last_house=first + span * end)
    )


def house_numbers(parts: pd.DataFrame, starts: Ints) -> list[str]:
    """Return the house numbers at each link's two ends, such as `100-198` or `198-100`, or "".

    `parts` are the links' segments in order, each with its `link`. `starts` are the vertices that they leave.
    """
    forward = parts["tail"].to_numpy() == starts
    first, last = (parts[end].where(parts["name"] != "").to_numpy() for end in ("first_house", "last_house"))
    ends = pd.DataFrame({"in": np.where(forward, first, last), "out": np.where(forward, last, first)})
    each = ends.groupby(parts["link"].to_numpy())
    return [
        "" if np.isnan(one) else f"{one:.0f}-{other:.0f}"
        for one, other in zip(each["in"].first(), each["out"].last(), strict=True)
    ]
