"""The thesis's study, repeated on the built-in Tampa: python -m benchmarks.study

It prints Tables 1 and 2, and writes Figures 3 to 5 as one HTML page. It takes about 6 minutes.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from benchmarks.tables import Row, print_table
from core import City, Plan, Settings, load_city, make_plan, random_damage
from core.game.coalitions import form_coalitions
from core.report.map.colours import SERIES

PERCENTS = (5, 10, 12, 15)
LOCAL_WORK = 2
RULES = {
    "central": Settings(method="central"),
    "coalition": Settings(method="coalition"),
    f"coalition, local work {LOCAL_WORK}": Settings(method="coalition", local_work=LOCAL_WORK),
}
Plans = dict[tuple[int, str], Plan]


def coalition_rows(city: City) -> Iterator[Row]:
    """Yield the largest coalition of a water junction, of a road junction, and of a tank, pump or reservoir."""
    largest = {}
    for coalition in sorted(form_coalitions(city, Settings()), key=lambda each: len(each.members)):
        layer, kind = city.nodes.loc[coalition.key, ["layer", "kind"]]
        largest[layer, layer == "road" or kind == "junction"] = coalition
    for coalition in largest.values():
        members = (f"{city.label(member.node)} {member.shapley:.3f}" for member in coalition.members)
        yield {
            "Key node": coalition.name,
            "Members in order of repair, with Shapley values": "; ".join(members),
        }


def result_rows(city: City, seconds: float, plans: Plans) -> Iterator[Row]:
    for percent in PERCENTS:
        damage = random_damage(city, Settings(disruption=percent))
        for name, settings in RULES.items():
            plan = plans[percent, name] = make_plan(
                city, damage, replace(settings, time_limit=seconds), by_pressure=False
            )
            yield {
                "Damage": f"{percent}%",
                "Method": name,
                "Served": f"{plan.served:.2f}",
                "Lost": f"{plan.lost:.2f}",
                "Seconds": f"{plan.seconds:.0f}",
                "`gap`": f"{plan.gap:.2%}",
            }


def figures(city: City, plans: Plans) -> go.Figure:
    titles = ["3. Service given, of 60", "4. Water demand met, 5% damage", "5. Road demand met, 5% damage"]
    figure, labels = make_subplots(cols=3, subplot_titles=titles), [f"{percent}%" for percent in PERCENTS]
    for name, colour, dash in zip(RULES, SERIES, ("solid", "dash", "dot"), strict=False):
        served, line = [plans[percent, name].served for percent in PERCENTS], {"color": colour, "dash": dash}
        figure.add_trace(go.Bar(x=labels, y=served, name=name, marker_color=colour), 1, 1)
        for column, layer in enumerate(("water", "road"), 2):
            share = plans[PERCENTS[0], name].service.share[:9, city.layers.index(layer)]
            curve = go.Scatter(y=share, line=line, line_shape="hv", mode="lines", showlegend=False)
            figure.add_trace(curve, 1, column).update_yaxes(tickformat=".1~%", col=column)
    figure.update_xaxes(title="Period (12 hours)").update_xaxes(title="Links damaged", col=1)
    return figure.update_layout(
        template="plotly_white", height=360, margin={"t": 30}, legend={"orientation": "h", "y": -0.25}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=30.0, metavar="SECONDS")
    parser.add_argument("--out", type=Path, default=Path("out/study.html"), metavar="FILE")
    options, city = parser.parse_args(), load_city("tampa")
    plans: Plans = {}
    print_table("Table 1", coalition_rows(city))
    print_table("Table 2", result_rows(city, options.time_limit, plans))
    options.out.parent.mkdir(parents=True, exist_ok=True)
    figures(city, plans).write_html(options.out)
    print(f"\nFigures 3 to 5 are in {options.out}.")


if __name__ == "__main__":
    main()
