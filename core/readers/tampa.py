"""Tampa with its real streets, in place of the built-in city's simplified ones."""

from ..city.model import City
from ..city.schema import ROAD, WATER
from .recipe import Facilities, File, Recipe

PEOPLE = 385_000  # the 2020 census, rounded
COLUMNS = ["name", "kind", "lon", "lat", "people"]


def real_tampa(built_in: City) -> Recipe:
    """Return a recipe that fetches the streets, and takes hospitals, plant and tanks from `built_in`."""
    nodes = built_in.nodes.assign(people=built_in.nodes["demand"].round())
    hospitals = nodes[(nodes["layer"] == ROAD) & (nodes["kind"] == "hospital")]
    sources = nodes[(nodes["layer"] == WATER) & nodes["kind"].isin(("reservoir", "tank"))]
    facilities, plants = (
        File(f"the built-in {what}.csv", rows[COLUMNS].to_csv(index=False).encode())
        for what, rows in (("hospitals", hospitals), ("sources", sources))
    )
    return Recipe(
        name="Tampa, real streets",
        place="Tampa, Florida",
        people=PEOPLE,
        facilities=(Facilities(facilities),),
        water_sources=plants,
    )
