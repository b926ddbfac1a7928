"""The colours of maps and charts, after Okabe and Ito's palette for colour-blind viewers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...city.schema import ROAD, WATER
from ...service.evaluator import REDUCED, WITHOUT
from ..outcome import BOIL

INK = "#1c2733"
MUTED = "#5d6b79"
BROKEN = "#d55e00"
UNDER_REPAIR = "#f5c400"
RESTORED = "#009e73"
CUT_OFF = "#8a63b8"
STATE_COLOURS = {WITHOUT: "#54278f", REDUCED: "#d27fb4", BOIL: "#cdb567"}  # from dark to light, as they ease
LEAK = "#00a5e0"
COALITION = "#e69f00"
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2733")  # for lines in a chart
RAMP = ("#fde7a8", "#f0a13a", "#c8501e", "#5e1a3c")  # from little to much

_KNOWN_LAYERS = {WATER: "#0072b2", ROAD: "#59636e"}
_FURTHER_LAYERS = ("#b8538c", "#b07a00", "#3aa0dc", "#6b7d1f", "#7a4b2a")


def layer_colours(layers: Sequence[str]) -> dict[str, str]:
    further = [layer for layer in layers if layer not in _KNOWN_LAYERS]
    return {
        layer: _KNOWN_LAYERS.get(layer) or _FURTHER_LAYERS[further.index(layer) % len(_FURTHER_LAYERS)]
        for layer in layers
    }


def ramp(shares: ArrayLike) -> list[str]:
    """Return a colour of `RAMP` for each share from 0 to 1."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP])
    places = np.linspace(0, 1, len(RAMP))
    channels = [np.interp(np.nan_to_num(np.asarray(shares, dtype=float)), places, one) for one in stops.T]
    return ["#" + bytes(colour).hex() for colour in np.column_stack(channels).astype(int).tolist()]
