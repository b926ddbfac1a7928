"""The headings that agencies and their programs give to columns. Each pattern matches a whole `spelled` heading."""

import re
from typing import Any

from ..base.names import heading

_NUMBER = "(id|ids|no|num|nbr|number|identifier|uid|key|code|ref|tag)"
_ASSET = "asset|facility|fac|link|line|segment|seg|edge|unit|comp|entity|feature|element|gis|legacy|unique"
_MAIN = "(w|wat|water)?(main|pipe|pipeline|line)(seg|segment)?|wm|wmn"
_ROAD = "(road|rd|street|st)(seg|segment|link)?|(road|street)?(centerline|centreline|cl)|bridge|physical|tl"
_WORK = (
    "(repair|est|estimated?|work|duration|dur|time|fix|to|in|of|for|expected|planned|required|needed|total|job"
    "|approx|remaining|restore|restoration|complete|clear|reopen)"
)
_OF_POINT = (
    "(gps|point|geo|loc|location|break|site|start|begin|from|map|gis|wo|sr|coord|incident|stateplane|sp)?"
)
_SYSTEM = "(dd|deg|degrees|decimaldegrees|wgs84|wgs|coord|coords|coordinate|coordinat)?"
_GRID = "(coord|coords|coordinate|coordinat|coordina|cord)?(stateplane|utm|ft|feet|m)?"

# A shapefile cuts headings to ten letters, so FACILITY_ID arrives as FACILITY_I.
ASSET_ID = re.compile(f"({_ASSET}){_NUMBER}|facilityi|assetnumb|assetnumbe|muid")
MAIN_ID = re.compile(f"({_MAIN})(asset)?{_NUMBER}")
ROAD_ID = re.compile(f"({_ROAD}){_NUMBER}|linearid|osmid|cnn")
ROW_NUMBER = re.compile(
    r"(esri|ogc)?(objectid|oid|fid)\d*(key)?|row(id|no|num|number)?|index|unnamed0|#|no|sno|seq"
)
REPORT_NUMBER = re.compile(
    f".*(break|leak|report|incident|event|ticket|case|request|order|job|permit|closure|complaint){_NUMBER}"
    f"|(wo|sr){_NUMBER}|uniquekey"
)
LON = re.compile(f"{_OF_POINT}(lon|long|lng|longitud|longitude){_SYSTEM}|xlon(g|gitude)?|lon(g|gitude)?x")
LAT = re.compile(f"{_OF_POINT}(lat|latitud|latitude){_SYSTEM}|ylat(itude)?|lat(itude)?y")
X = re.compile(f"{_OF_POINT}(x|easting){_GRID}")
Y = re.compile(f"{_OF_POINT}(y|northing){_GRID}")
END_LON = re.compile("(end|to)(lon|long|lng|longitude|x)")
END_LAT = re.compile("(end|to)(lat|latitude|y)")
GEOMETRY = re.compile("(the)?geom(etry)?|wkt(geom)?|shape|point|(geo)?coord(inate)?s|latlo?ng?|geolocation")
HOURS = re.compile(f"{_WORK}{{0,4}}(hours?|hrs?){_WORK}{{0,3}}|{_WORK}{{1,4}}h|estdur")
MINUTES = re.compile(f"{_WORK}{{0,4}}(minutes|mins){_WORK}{{0,3}}|{_WORK}{{1,4}}min")
WORK_TIME = re.compile(
    f"{_WORK}{{0,4}}(duration|dur|days|weeks){_WORK}{{0,3}}|{_WORK}{{1,3}}time|timeto{_WORK}"
)
STATUS = re.compile(
    "(current|repair|work|wo|workorder|sr|request|ticket|case|job|break|leak|incident|report|closure|road|street"
    "|st|rd|seg|segment|asset|facility|main|pipe|service|op|oper|operating|operational|life|lifecycle|initial"
    "|const|construction|feature|shelter)?(status|stat)(desc|description|code|name|type)?|lifecycle|lifecycles"
)


def spelled(name: Any) -> str:
    """Return a heading in lower case, with only its letters and digits."""
    return heading(name).replace("_", "")
