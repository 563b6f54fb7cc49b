"""How large an input may be. `docs/tables.md` states these, and a test holds the two together."""

TABLE_BYTES = 2**29
TABLE_CELLS = 250_000_000
TABLE_COLUMNS = 100_000
LINE_CHARACTERS = 2**23
ASSET_ROWS = 20_000  # the PTDF matrix is dense, so memory grows with lines times buses
SETTINGS_BYTES = 2**24
NESTING = 32
DOWNLOAD_UNPACKED_BYTES = 50_000_000
NAME_CHARACTERS = 80
SWEEP_CELLS = 100_000
DAYS = 36_600
ERROR_SCENARIOS = 10_000
QRF_TREES = 5_000
QRF_LEAF_SIZE = 1_000_000
SECTIONS = 50_000
RAW_BYTES = 2**26
GRIDDED_VALUES = 20_000_000  # times by points
TYPICAL_YEAR_BYTES = 2**24
