"""A plan's headline figures, as the small HTML table that web/figures.css styles."""

from html import escape

from ...schedule.model.plan import Plan
from .. import figures
from ..map.colours import layer_colours
from ..map.scene import layer_title


def headline_html(plan: Plan) -> str:
    city, days = plan.city, figures.days_to(plan)
    weighted = city.nodes.loc[city.nodes["demand"] > 0, "weight"].nunique() > 1
    label = "Back to 90% after" + (" <small>(weighted)</small>" if weighted else "")
    recovery = {
        label: [figures.counted(n, "day") if n else "<small>stays above</small>" for n in days.values()]
    }
    if city.people.any():
        rows = {
            "People cut off": [f"{people:,.0f}" for people in figures.people_without(plan).iloc[0]],
            **recovery,
            "Person-days lost": [rounded(lost) for lost in figures.person_days_lost(plan).values()],
        }
    else:
        rows = {"Demand met at first": [f"{share:.0%}" for share in plan.service.share[0]], **recovery}
    heads = "".join(
        f'<th style="color:{colour}">{escape(layer_title(layer))}</th>'
        for layer, colour in layer_colours(city.layers).items()
    )
    body = "".join(
        f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for label, cells in rows.items()
    )
    return f'<table class="figures"><thead><tr><th></th>{heads}</tr></thead><tbody>{body}</tbody></table>'


def work_sentence(plan: Plan) -> str:
    repairs, days = figures.counted(len(plan.damage), "repair"), figures.days_of_work(plan)
    crews = figures.counted(len(set(plan.crew)), "crew")
    return f"{repairs} by {crews}, all done in {figures.counted(days, 'day')}."


def rounded(number: float) -> str:
    """Format a number as `845,210`, or from a million up as `1.25 M`."""
    return f"{number:,.0f}" if abs(number) < 1e6 else f"{number / 1e6:,.2f} M"
