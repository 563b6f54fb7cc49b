"""The order of a RAW file's tables, and of the fields in their records, in each version.

Fields have PSS/E's own names, and a list stops at the last that is used. The layouts agree with
the readers of PowSyBl (32, 33 and 35) and VeraGrid, and with the headers that PSS/E writes.
"""

VERSIONS = range(29, 37)

BUSES, LOADS, SHUNTS, GENERATORS = "buses", "loads", "fixed shunts", "generators"
BRANCHES, SWITCHES, TRANSFORMERS = "branches", "switching devices", "transformers"
RATING_SETS, CORRECTIONS = "switching devices' rating sets", "impedance correction tables"
TWO_TERMINAL, VSC, MULTI_TERMINAL = "two-terminal DC lines", "VSC lines", "multi-terminal DC lines"
FACTS, GNE, MOTORS, SUBSTATIONS = (
    "FACTS devices",
    "GNE devices",
    "induction machines",
    "substations",
)
INTERFACES, INTERFACE_ELEMENTS = "interfaces", "interface elements"
BEYOND = "rows after the last table"
TEXT_FIELDS = "NAME", "ID", "CKT", "MODEL", "RSETNAM", "DESC", "VECGRP"
BUS_FIELDS, BUS_NAME_LENGTH = ("I", "J", "K"), 12

# Each table, with the first and the last version that has it in this place.
_ORDER = (
    (BUSES, 29, 36),
    (LOADS, 29, 36),
    (SHUNTS, 31, 36),
    ("voltage droop controls", 36, 36),
    (GENERATORS, 29, 36),
    (RATING_SETS, 36, 36),
    (BRANCHES, 29, 36),
    (SWITCHES, 34, 36),
    (TRANSFORMERS, 29, 36),
    ("areas", 29, 36),
    (TWO_TERMINAL, 29, 36),
    (VSC, 29, 36),
    ("switched shunts", 29, 30),
    (CORRECTIONS, 29, 36),
    (MULTI_TERMINAL, 29, 36),
    ("multi-section line groups", 29, 36),
    ("zones", 29, 36),
    ("inter-area transfers", 29, 36),
    ("owners", 29, 36),
    (FACTS, 29, 36),
    ("switched shunts", 31, 36),
    (GNE, 32, 36),
    (MOTORS, 33, 36),
    ("load types", 36, 36),
    (INTERFACES, 36, 36),
    (INTERFACE_ELEMENTS, 36, 36),
    (SUBSTATIONS, 34, 36),
)
_RATES_12 = " ".join(f"RATE{n}" for n in range(1, 13))
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"

# The layouts of each kind of row, by the first version that has them. Ratings A to C of the
# earlier versions go by their later names.
_FIELDS = {
    "case": {29: "IC SBASE REV"},
    BUSES: {29: "I NAME BASKV IDE GL BL AREA", 31: "I NAME BASKV IDE AREA"},
    LOADS: {
        29: "I ID STATUS AREA ZONE PL QL IP IQ YP",
        34: "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENM",
    },
    SHUNTS: {31: "I ID STATUS GL"},
    GENERATORS: {
        29: "I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB",
        35: "I ID PG QG QT QB VS IREG NREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB",
    },
    RATING_SETS: {36: "RSETNAM DESC RATE1 RATE2"},
    BRANCHES: {
        29: "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT LEN",
        31: "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT MET LEN",
        34: f"I J CKT R X B NAME {_RATES_12} GI BI GJ BJ STAT MET LEN",
        36: f"I J CKT R X B NAME {_RATES_12} GI BI GJ BJ STAT BP MET LEN",
    },
    SWITCHES: {34: f"I J CKT X {_RATES_12} STAT", 36: "I J CKT X RSETNAM STAT"},
    TRANSFORMERS: {
        29: "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT",
        35: f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD",
    },
    "impedances": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1"},
    "winding": {
        29: "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB",
        34: f"WINDV NOMV ANG {_RATES_12} COD CONT RMA RMI VMA VMI NTP TAB",
        35: f"WINDV NOMV ANG {_RATES_12} COD CONT NOD RMA RMI VMA VMI NTP TAB",
    },
    "areas": {29: "I ISW PDES PTOL NAME"},
    "zones": {29: "I NAME"},
    "owners": {29: "I NAME"},
    TWO_TERMINAL: {29: "NAME MDC RDC SETVL VSCHD"},
    VSC: {29: "NAME MDC"},
    "converter": {29: "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX"},
    MULTI_TERMINAL: {29: "NAME NCONV NDCBS NDCLN MDC"},
    FACTS: {29: "NAME I J MODE"},
    GNE: {32: "NAME MODEL NTERM"},
    MOTORS: {33: "I ID STAT SCODE DCODE AREA ZONE OWNER TCODE BCODE MBASE RATEKV PCODE PSET"},
    SUBSTATIONS: {34: "IS NAME LATI LONG"},
    "node": {34: "NI NAME I STATUS"},
    "node switch": {34: "NI NJ CKT NAME TYPE STATUS"},
    "terminal": {34: "I NI TYPE"},
}


def tables(version: int) -> list[str]:
    return [name for name, first, last in _ORDER if first <= version <= last]


def fields(kind: str, version: int) -> dict[str, int]:
    """The position of each field in a kind of row."""
    layouts = [names for first, names in _FIELDS.get(kind, {}).items() if first <= version]
    return {name: n for n, name in enumerate(layouts[-1].split())} if layouts else {}
