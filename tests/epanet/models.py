"""Small EPANET models, written for these tests."""

from scipy.optimize import brentq

from core.epanet import process
from core.readers.epanet import read_epanet

# R --main-- A --left-- B, and A --right-- C. In litres a second, metres and millimetres.
FORK = {
    "JUNCTIONS": ["A 0 0", "B 0 10", "C 0 5"],
    "RESERVOIRS": ["R 60"],
    "PIPES": ["main R A 1000 300 120", "left A B 500 200 120", "right A C 500 150 120"],
    "OPTIONS": ["Units LPS"],
    "COORDINATES": ["R 0 0", "A 1000 0", "B 1300 400", "C 1300 -400"],
}
LPS = 86.4  # m3/day
PSI_20 = 14.0688  # metres


def model(**changes):
    """The fork's text. A section in capitals is replaced; one in lower case gets more rows."""
    sections = dict(FORK)
    for name, rows in changes.items():
        sections[name.upper()] = rows if name.isupper() else [*sections.get(name.upper(), ()), *rows]
    return "".join(f"[{name}]\n" + "".join(f"{row}\n" for row in rows) for name, rows in sections.items())


def read(text, crs=None):
    """The nodes and links by id, the notes as one text, and the city."""
    city, notes = read_epanet("town.inp", crs, data=text.encode() if isinstance(text, str) else text)
    return city.nodes.set_index("id"), city.links.set_index("id"), " ".join(notes), city


def twin_mains(units="metric"):
    """10 L/s through a wide and a thin main, 2 km from a reservoir that stands 20 m higher."""
    metre, millimetre, flow = (1 / 0.3048, 1 / 25.4, 15.850323) if units == "US" else (1, 1, 1)
    mains = (("wide", 400), ("thin", 100))
    return model(
        JUNCTIONS=[f"A 0 {10 * flow}"],
        RESERVOIRS=[f"R {20 * metre}"],
        PIPES=[f"{name} R A {2000 * metre} {size * millimetre} 120" for name, size in mains],
        OPTIONS={"metric": ["Units LPS"], "kPa": ["Units LPS", "Pressure KPA"], "US": ["Units GPM"]}[units],
    )


def through_the_thin_main(required=PSI_20, minimum=0.0):
    """The fraction of 10 L/s that arrives, and its pressure."""

    def pressure(part):
        return 20 - 10.667 * 2000 * (part / 100) ** 1.852 / (120**1.852 * 0.1**4.871)

    part = brentq(lambda part: pressure(part) - minimum - (required - minimum) * part**2, 0, 1)
    return part, pressure(part)


def break_epanet(monkeypatch, folder, fault):
    """Make each solve of any new worker process hang, crash or fail to converge."""
    body = {"hang": "__import__('time').sleep(600)", "crash": "os._exit(9)", "diverge": "return False"}[fault]
    head = "    def _converges(self) -> bool:\n"
    text = process.PROGRAM.read_text()
    assert head in text
    (folder / "worker.py").write_text(text.replace(head, f"{head}        {body}\n"))
    monkeypatch.setattr(process, "PROGRAM", folder / "worker.py")
