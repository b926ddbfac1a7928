"""The largest input that Mendmap accepts. Each is well above a real city's."""

FILE_BYTES = 200 * 2**20
UNPACKED_BYTES = 1000 * 2**20
NODES = 250_000
LINKS = 500_000
REPAIRS = 50_000
HORIZON = 1_000
DURATION = 1_000
CREWS = 1_000
