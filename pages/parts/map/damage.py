"""Damage as marks on the map."""

from core.city.schema import ROAD
from core.damage.model import row_of
from core.report.figures import counted
from core.report.map.colours import BROKEN, layer_colours
from core.workspace.workspace import Workspace
from pages.parts.map import Marks


def damage_marks(work: Workspace, only_layer: str | None = None) -> list[Marks]:
    """Return the damage as marks. Roads come first and wider, so that a main shows on top of its street."""
    city, foremost, marks = work.city, only_layer or ROAD, []
    period = work.settings.period_hours
    colours = layer_colours(city.layers) | {foremost: BROKEN}
    for layer in [only_layer] if only_layer else sorted(city.layers, key=lambda layer: layer != ROAD):
        for kind, size in (("link", 4 if layer == foremost else 2.8), ("node", 6)):
            own = [repair for repair in work.damage if (repair.layer, repair.type) == (layer, kind)]
            hours = (
                round(one.hours(period), 1) if work.settings.operational else one.duration * period
                for one in own
            )
            notes = [f"Broken: {counted(each, 'hour')} to repair" for each in hours]
            rows, label = [row_of(city, repair) for repair in own], f"Broken {layer} {kind}s"
            marks.append(
                Marks("links" if kind == "link" else "nodes", rows, label, colours[layer], notes, size)
            )
    return marks
