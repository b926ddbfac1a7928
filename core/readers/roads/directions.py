"""Which roads are one-way, and which way, from the many codes that agencies use."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...formats.cells import NO, YES
from ...formats.fields import Fields
from ...formats.reading import quoted

ONE_WAY = (
    "oneway",
    "onewaydir",
    "directed",
    re.compile("(is)?oneway(dir|direction)?(code|ind|flag|type|yn)?"),
)
# These may instead be part of a street's name, so only their values can tell.
TRAVEL = re.compile(
    "(traf|traffic|travel|trav|flow|drive)?(dir|direction|directionality|flow)(of)?(travel|trav|traffic|code)?"
)
FORWARD = {"ft", "forward", "fromto", "with", "withdigitized", "positive"}
BACKWARD = {"-1", "tf", "reverse", "backward", "tofrom", "against", "againstdigitized", "negative"}
BOTH_WAYS = {
    "",
    "b",
    "both",
    "bothways",
    "twoway",
    "2way",
    "tw",
    "bd",
    "bi",
    "bidirectional",
    "reversible",
    "alternating",
}
COMPASS = {
    spelling: way
    for word, way in {"north": 1j, "south": -1j, "east": 1, "west": -1}.items()
    for spelling in (word[0], f"{word[0]}b", word, f"{word}bound")
}
ALONG = 0.3  # the least cosine between a road and the compass direction that it is said to run in


def directions(fields: Fields, one_way: bool, shapes: Any, notes: list[str]) -> tuple[pd.Series, pd.Series]:
    """Return masks of the one-way roads, and of those drawn against their traffic.

    `one_way` holds where a road does not say. `shapes`, if given, lets compass directions be read.
    """

    def gives_travel(key: str) -> bool:
        own = set(_codes(fields, key))
        return bool(own & (FORWARD | BACKWARD | {"oneway"})) or ("b" in own and bool(own & {"f", "t"}))

    column = fields.find([fields.find(ONE_WAY) or fields.find([TRAVEL], fits=gives_travel)], "one-way")
    words = _codes(fields, column)
    if (words == "b").any():  # Geofabrik's shapefiles: both, from the start, or towards it
        words = words.replace({"f": "ft", "t": "tf"})
    elif words.isin(["t", "f"]).any():
        notes.append(
            "In the one-way column T was read as true and F as false. For directions, write FT and TF."
        )
    if not column and not one_way:
        notes.append("No column marks one-way streets, so all are two-way.")
    if shapes is not None:
        words = _from_compass(words, shapes, notes)
    directed = words.isin(YES | FORWARD | BACKWARD | {"oneway"})
    if (unknown := ~directed & ~words.isin(BOTH_WAYS | NO)).any():
        notes.append(
            f"Roads whose one-way value is not known, such as {quoted(sorted(set(words[unknown]))[::-1], 4)}, are "
            f"two-way: {unknown.sum():,}. Write yes, no, FT or TF."
        )
    return directed | ((words == "") & one_way), words.isin(BACKWARD)


def _codes(fields: Fields, column: str) -> pd.Series:
    return fields.words(column).str.replace(r"[ _]|\b-", "", regex=True)


def _from_compass(words: pd.Series, shapes: Any, notes: list[str]) -> pd.Series:
    """Return the codes with compass directions as FT or TF. N means no, unless others show that it is north."""
    own = words.isin(COMPASS).to_numpy(copy=True)
    if not (own & (words != "n")).any():
        return words
    points, line = shapely.get_coordinates(shapes, return_index=True)
    starts = np.searchsorted(line, np.arange(len(words) + 1))
    first, last = points[starts[:-1]], points[starts[1:] - 1]
    run = (last - first)[:, 0] * np.cos(np.radians(first[:, 1])) + 1j * (last - first)[:, 1]
    way = np.array([COMPASS.get(word, 1) for word in words])
    cosine = (run / way).real / (np.abs(run) + 1e-12)
    fits, north = np.abs(cosine) > ALONG, (words == "n").to_numpy()
    if north.any() and (words.isin(YES).any() or fits[north].mean() < 0.8):
        notes.append("In the one-way column N was read as no, not as north.")
        own &= ~north
    if fits[own].mean() < 0.5:
        return words
    notes.append(f"One-way roads whose direction is given by the compass: {(own & fits).sum():,}.")
    words = words.mask(own & north & ~fits, "north")
    return words.mask(own & fits, pd.Series(np.where(cosine > 0, "ft", "tf"), words.index))
