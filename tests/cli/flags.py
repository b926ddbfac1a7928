"""Polygon files and command lines for the tests of hazards and priorities."""

import argparse
import json
import shlex

import shapely


def strips(path, *features):
    """A GeoJSON file of (west, east, properties), each a strip across the latitude of the test cities."""
    items = [
        {"type": "Feature", "properties": own, "geometry": shapely.box(west, 27, east, 29).__geo_interface__}
        for west, east, own in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return path


def parsed(command, line):
    parser = argparse.ArgumentParser()
    command.add_options(parser)
    return parser.parse_args(shlex.split(line))
