"""The tables of a MATPOWER case file, checked for shape."""

from pathlib import Path

import attrs
import numpy as np

from chauc_sim.importers.matpower.statements import Field, read_fields
from chauc_sim.reading.text import read_text
from chauc_sim.support import limits
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.rules import require

_WIDTHS = {"bus": 10, "branch": 11, "gen": 10, "gencost": 5}
_OPTIONAL_WIDTHS = {"dcline": 17, "dclinecost": 5}
_WHOLE_COLUMNS = {"dcline": [0, 1], "dclinecost": [0, 3]}
_WHOLE_COLUMNS |= {"bus": [0, 6], "branch": [0, 1], "gen": [0], "gencost": [0, 3]}
_FUEL_OF_TYPE = {"WT": "wind", "WS": "wind", "PV": "solar"} | {f"W{n}": "wind" for n in range(1, 5)}
_FUEL_OF_TYPE |= {"HY": "hydro"} | dict.fromkeys(("NB", "NG", "NH", "NP"), "nuclear")


@attrs.frozen(eq=False)
class Tables:
    base_mva: float
    bus: Floats
    branch: Floats
    gen: Floats
    gencost: Floats  # short rows end in NaN
    fuels: list[str]
    dcline: Floats
    dclinecost: Floats
    named: list[str]  # every field that the file sets


def read_tables(path: Path) -> Tables:
    text = read_text(path, limits.TABLE_BYTES)
    with within(path):
        fields = read_fields(text, {*_WIDTHS, *_OPTIONAL_WIDTHS, "baseMVA", "genfuel", "gentype"})
        for name in (*_WIDTHS, "baseMVA"):
            require(name in fields, f"mpc.{name}: is missing")
        tables = {name: _matrix(name, fields.get(name)) for name in _WIDTHS | _OPTIONAL_WIDTHS}
        base = [value for row in fields["baseMVA"].rows() for value in row.tolist()]
        require(len(base) == 1 and 0 < base[0] < np.inf, "mpc.baseMVA: must be one number above 0")
        count = len(tables["gen"])
        require(len(tables["gencost"]) >= count, "mpc.gencost: needs a row for each generator")
        fuels = [""] * count
        if given := fields.get("genfuel"):
            fuels = [fuel.strip().lower() for fuel in given.texts()]
        elif given := fields.get("gentype"):
            fuels = [_FUEL_OF_TYPE.get(kind.strip().upper(), "") for kind in given.texts()]
        require(len(fuels) == count, f"{given and given.name}: needs an entry for each generator")
        costed = len(tables["dclinecost"]) in (0, len(tables["dcline"]))
        require(costed, "mpc.dclinecost: needs a row for each DC line")
    return Tables(base[0], fuels=fuels, named=list(fields), **tables)


def _matrix(name: str, field: Field | None) -> Floats:
    rows, width = field.rows() if field else [], (_WIDTHS | _OPTIONAL_WIDTHS)[name]
    matrix = np.full((len(rows), max(map(len, rows), default=width)), np.nan)
    for number, row in enumerate(rows, 1):
        place = f"mpc.{name}: row {number}"
        require(len(row) >= width, f"{place}: needs at least {width} columns")
        # A row of costs says how many numbers count. In others, one left out shifts the rest.
        require(
            name.endswith("cost") or len(row) == len(rows[0]),
            f"{place}: has {len(row)} columns, and row 1 has {len(rows[0])}",
        )
        matrix[number - 1, : len(row)] = row
    for row_index in np.flatnonzero(np.isnan(matrix[:, :width]).any(axis=1))[:1]:
        raise InputError(f"mpc.{name}: row {row_index + 1}: a value is missing")
    whole = matrix[:, _WHOLE_COLUMNS[name]]
    for row_index in np.flatnonzero((np.isinf(whole) | (whole != whole.round())).any(axis=1))[:1]:
        raise InputError(f"mpc.{name}: row {row_index + 1}: an id or a count is not a whole number")
    return matrix


def bus_id(number: float) -> str:
    return str(int(number))
