"""A town with an EPANET model: 1,000 people at A, at the end of a wide and a thin main, and a clinic beyond."""

from dataclasses import replace

from tests.epanet.models import model, read


def valley(clinic_height=0, **more):
    """With only the thin main, A has water at low pressure. The clinic, with 30 people, hangs on `spur`."""
    pipes = ["wide R A 2000 400 120", "thin R A 2000 110 120", "spur A B 100 200 120", *more.pop("pipes", ())]
    text = model(JUNCTIONS=["A 0 10", f"B {clinic_height} 0.3"], RESERVOIRS=["R 20"], PIPES=pipes, **more)
    city = read(text.replace("C 1300 -400\n", ""))[3]
    facts = {
        "population": {"A": 1000, "B": 30},
        "kind": {"B": "hospital"},
        "name": {"B": "Clinic"},
        "district": {"A": "Town", "B": "Hill"},
    }
    ids = city.nodes["id"]
    return replace(
        city, nodes=city.nodes.assign(**{k: ids.map(v).fillna(city.nodes[k]) for k, v in facts.items()})
    )
