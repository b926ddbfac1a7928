"""Placing a report by its street and cross streets, or its house number, from the city's own names."""

import difflib
import heapq
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..city.model import City
from ..city.schema import HOUSE_NUMBERS, ROAD

_SUFFIXES = (
    "st street str,ave avenue av,rd road,blvd boulevard bl bv,dr drive,ln lane,ct court,pl place,hwy highway,"
    "pkwy parkway py,cir circle,ter terrace terr,trl trail,way wy,cres crescent,sq square,expy expressway,"
    "fwy freeway,cswy causeway,aly alley,loop,pike"
)
_COMPASS = "n north,s south,e east,w west,ne northeast,nw northwest,se southeast,sw southwest"
_OTHERS = (
    "st saint,mt mount,ft fort,jr junior,1 first,2 second,3 third,4 fourth,5 fifth,6 sixth,7 seventh,8 eighth,"
    "9 ninth,10 tenth,11 eleventh,12 twelfth"
)
SHORT = {
    word: own.split()[0] for own in f"{_SUFFIXES},{_COMPASS},{_OTHERS}".split(",") for word in own.split()
}
SUFFIXES, COMPASS = ({own.split()[0] for own in listed.split(",")} for listed in (_SUFFIXES, _COMPASS))
_FROM = r"(.+?)(?:,? (?:between|btwn?|bet|b/w|from) | ?[(:] ?(?:between |from )?)"
BETWEEN = re.compile(f"{_FROM}(.+?) (?:and|&) (.+)"), re.compile(f"{_FROM}(.+?) (?:to|-) (.+)")
CORNER = re.compile(r" ?[&@/] ?| (?:and|at|near|x) ")
HOUSE = re.compile(r"(\d{1,7})[a-z]?(?: ?- ?\d+)?,? (?:(?:block|blk)\.? (?:of )?)?(.+)")
BLOCK = re.compile(r"\d*00 (block|blk)\b")
LEAD = re.compile(r"^(?:(?:at|on|near|opposite|outside|in front of|the|corner of|intersection of) )+")
UNIT = re.compile(r" (?:apt|unit|suite|ste|#) ?\w+$")
LONGEST = 200  # characters
SPELLED_ALIKE = 0.82


class Name(NamedTuple):
    """A street's name, in parts that reports often leave out or shorten."""

    compass: str
    base: str
    suffix: str


class Spot(NamedTuple):
    """Where an address is: on these links or, if `node` is given, at the junction where they end."""

    links: list[int]
    node: int | None = None
    doubt: str = ""
    share: float = 0.5  # of the way along a lone link
    is_stretch: bool = False


def parse_name(text: str) -> Name:
    letters = "".join(own for own in unicodedata.normalize("NFKD", text) if not unicodedata.combining(own))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|['’]", "", letters.casefold()))
    words, compass, suffix = [SHORT.get(word, word) for word in words], "", ""
    if len(words) > 1 and words[-1] in COMPASS and (len(words) > 2 or words[0] not in SUFFIXES):
        compass = words.pop()
    if len(words) > 1 and words[-1] in SUFFIXES:
        suffix = words.pop()
    if len(words) > 1 and words[0] in COMPASS:
        compass = words.pop(0) + compass
    return Name(compass, " ".join(words), suffix)


class Streets:
    """The named links of a city's roads or, if it has none, of its other layers."""

    def __init__(self, city: City) -> None:
        self.city = city
        named = city.links[city.links["name"] != ""]
        named = named[named["layer"] == ROAD] if (named["layer"] == ROAD).any() else named
        self.by_base: dict[str, dict[Name, list[int]]] = defaultdict(dict)
        for text, rows in named.groupby("name").groups.items():
            name = parse_name(text)
            self.by_base[name.base].setdefault(name, []).extend(rows)
        self._spots: dict[str, Spot | str] = {}

    def find(self, address: str) -> Spot:
        """Return the place of `A between B and C`, `A & B`, `120 A`, or a street of one link."""
        for exactly in (True, False):  # Ash St may be a street of its own, or short for W Ash St
            if isinstance(self._spots.get(address), Spot):
                break
            try:
                self._spots[address] = self._find(address, exactly)
            except InputError as error:
                self._spots[address] = str(error)
        if isinstance(spot := self._spots[address], str):
            raise InputError(f"{address[:LONGEST]!r} cannot be placed: {spot}. Give an id, or lon and lat.")
        return spot

    def _find(self, address: str, exactly: bool) -> Spot:
        if not self.by_base:
            raise InputError(f"{self.city.name} has no street names")
        doubts: list[str] = []
        text = LEAD.sub("", " ".join(address.replace("\n", ", ")[:LONGEST].casefold().split()))
        text = re.sub(r"^(\d+),", r"\1", text)
        house = HOUSE.fullmatch(text)
        if house and parse_name(text.partition(",")[0]).base in self.by_base:
            house = None  # such as 5 Ave
        if found := BETWEEN[0].fullmatch(text) or BETWEEN[1].fullmatch(text):
            street, one, other = (self._street(part, exactly, doubts) for part in found.groups())
            spot = self._between(street, self._meeting(street, one), self._meeting(street, other))
        elif len(parts := CORNER.split(text.partition(",")[0])) == 2 and not self._is_street(text):
            street, cross = (self._street(part, exactly, doubts) for part in parts)
            corners = self._meeting(street, cross)
            node = min(corners)
            if np.ptp(self.city.points[list(corners)], axis=0).max() > 100:
                doubts.append("the streets meet in several places")
            spot = Spot([link for link in self.city.links_of[node] if link in street], node)
        elif house:
            spot = self._house(
                int(house[1]) + 50 * bool(BLOCK.match(text)), self._street(house[2], exactly, doubts)
            )
        elif len(street := self._street(text, exactly, doubts)) == 1:
            spot = Spot([*street])
        else:
            raise InputError(
                f"that street has {len(street):,} links, so it needs a cross street or a house number"
            )
        return spot._replace(doubt="; ".join(filter(None, [*doubts, spot.doubt])))

    def _is_street(self, text: str) -> bool:
        return parse_name(text).base in self.by_base

    def _street(self, text: str, exactly: bool, doubts: list[str]) -> set[int]:
        """Return the links of the street that is meant. A town, a postcode or a house number is passed over."""
        text = UNIT.sub("", re.split("[,(]", text)[0].strip(" )"))
        if not self._is_street(text) and (house := HOUSE.fullmatch(text)) and self._is_street(house[2]):
            text = house[2]
        words = text.split()
        starts = (" ".join(words[:end]) for end in range(len(words) - 1, 1, -1))
        if not self._is_street(text):
            text = next((own for own in starts if parse_name(own).suffix and self._is_street(own)), text)
        name = parse_name(text)
        near = [name.base] if name.base in self.by_base else []
        if not near and not re.search(r"\d", name.base):
            near = difflib.get_close_matches(name.base, self.by_base, 1, SPELLED_ALIKE)
        if not near:
            raise InputError(f"{self.city.name} has no street {text!r}")
        known = self.by_base[near[0]]
        same = [own for own in known if name.suffix in ("", own.suffix) and name.compass in ("", own.compass)]
        same = [name] if exactly and name in known else same
        fitting = same or [
            own
            for own in known
            if len({name.suffix, own.suffix} - {""}) < 2 and len({name.compass, own.compass} - {""}) < 2
        ]
        if not fitting:
            others = " and ".join(self.city.links["name"].iat[rows[0]] for rows in [*known.values()][:3])
            raise InputError(f"{self.city.name} has no street {text!r}, only {others}")
        if near[0] != name.base:
            doubts.append(f"{text!r} was taken as {self.city.links['name'].iat[known[fitting[0]][0]]}")
        return {row for own in fitting for row in known[own]}

    def _ends(self, links: Collection[int]) -> set[int]:
        return {*self.city.tail[list(links)].tolist(), *self.city.head[list(links)].tolist()}

    def _meeting(self, street: set[int], cross: set[int]) -> set[int]:
        if not (corners := self._ends(street) & self._ends(cross - street)):
            raise InputError("those streets do not meet")
        return corners

    def _between(self, street: set[int], starts: set[int], ends: set[int]) -> Spot:
        """Return the shortest way along `street` from one of `starts` to one of `ends`."""
        city, seen = self.city, set[int]()
        waiting: list[tuple[float, int, list[int]]] = [(0.0, node, []) for node in sorted(starts)]
        while waiting:
            metres, node, path = heapq.heappop(waiting)
            if node in ends and path:
                others = [link for link in street - {*path} if self._ends([link]) <= self._ends(path)]
                several = bool(others) or max(len(starts), len(ends)) > 1
                return Spot(
                    path,
                    doubt="the street is divided there, or meets them more than once" * several,
                    is_stretch=True,
                )
            if node not in seen:
                seen.add(node)
                for link in street.intersection(city.links_of[node]):
                    if (other := int(city.tail[link] + city.head[link] - node)) not in seen:
                        heapq.heappush(waiting, (metres + city.length_m[link], other, [*path, link]))
        raise InputError("the street does not run from one of those to the other")

    def _house(self, number: int, street: set[int]) -> Spot:
        ranges = {}
        for link in sorted(street) if HOUSE_NUMBERS in self.city.links else ():
            if found := re.fullmatch(
                r"(\d{1,9}) ?- ?(\d{1,9})", str(self.city.links[HOUSE_NUMBERS].iat[link])
            ):
                ranges[link] = int(found[1]), int(found[2])
        if not ranges and len(street) == 1:
            return Spot([*street])
        if not ranges:
            raise InputError("the city has no house numbers for that street, so it needs a cross street")
        away = {link: max(min(ends) - number, number - max(ends), 0) for link, ends in ranges.items()}
        best = [link for link in away if away[link] == min(away.values())]
        first, last = ranges[best[0]]
        if away[best[0]] >= 100:
            raise InputError(
                f"the nearest house numbers on that street are {min(first, last)} to {max(first, last)}"
            )
        doubt = (
            "the number is in no range"
            if away[best[0]]
            else "several blocks have that number" * (len(best) > 1)
        )
        return Spot(
            best[:1], doubt=doubt, share=float(np.clip((number - first) / (last - first or 1), 0.05, 0.95))
        )
