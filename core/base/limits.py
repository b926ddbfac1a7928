"""The largest input that Mendmap accepts. Each is well above a real city's."""

FILE_BYTES = 200 * 2**20
UNPACKED_BYTES = 1000 * 2**20
NODES = 250_000
LINKS = 500_000
REPAIRS = 50_000
HORIZON = 1_000
DURATION = 1_000
CREWS = 1_000
LAYERS = 20
ROWS = 1_000_000  # in a table, or features in a GIS file
ZIP_FILES = 1_000
PLACE_KM2 = 10_000  # of a place whose roads are fetched
