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
COLUMNS = 16_384  # as in Excel
CELLS = 20_000_000
CELL_CHARACTERS = 32_767  # as in Excel; a geometry may fill a row
ROW_CHARACTERS = 4_000_000
FEATURE_CELLS = 50_000_000  # features times attributes, which exports of OpenStreetMap have by the hundred
JSON_MEMORY_BYTES = 1000 * 2**20
ZIP_FILES = 1_000
PLACE_KM2 = 10_000  # of a place whose roads are fetched
