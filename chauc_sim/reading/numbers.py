"""Numbers in a table: decimal points and commas, and the codes for a missing value."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chauc_sim.reading.table import StoredNumber, Table, as_text, listed
from chauc_sim.support.arrays import Bools, Floats, Ints

_PADDING = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2019": " ", "'": " "})
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand or about one
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([ {group}]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CURRENCY = re.compile(r"US\$|USD|EUR|[$\u20ac\u00a3\u00a5]")
_OF_MONEY = re.compile(r"usd|\$|cost|price", re.IGNORECASE)
_ANYWHERE = -999, -999.9, -999.99, -9900, -9999, -9999.9, -99999, -999999
# These are possible amounts of power, and no weather that a line has ever met.
_IN_WEATHER = {
    "air_temperature_c": (-99, -99.9, 99.9, 999, 999.9, 9999, 9999.9),
    "wind_speed_m_s": (-99, -99.9, 99, 99.9, 99.99, 999, 999.9, 9999),
    "wind_direction_deg": (-99, 999, 9999),
    "wind_angle_deg": (999, 9999),
    "irradiance_w_m2": (-99, 9999, 99999),
}


def numbers(table: Table, headers: Sequence[str], *, blanks: bool = False) -> Floats:
    """Some columns as an array. A cell with no number is NaN, and an error unless `blanks`."""
    values = np.empty((len(table.cells), len(headers)))
    mark = ""
    for n, header in enumerate(headers):
        column = _fast_path(table, header)
        if column is None:
            mark = mark or _decimal_mark(table, headers)
            codes, texts = _spellings(table, header)
            column = np.array([_number(text, mark) for text in texts], dtype=float)[codes]
            _warn_of_currency(table, header)
        wrong = ~np.isfinite(column)
        if wrong.any():
            _report(table, header, np.flatnonzero(wrong), blanks)
        values[:, n] = np.where(wrong, np.nan, column)
    return values


def has_numbers(table: Table, header: str) -> bool:
    texts = _spellings(table, header)[1]
    return any(form.fullmatch(text) for text in texts for form in _FORMS.values())


def _fast_path(table: Table, header: str) -> Floats | None:
    """The fast path, for columns that hold only plain numbers."""
    cells = table.cells[header]
    if pd.api.types.is_numeric_dtype(cells.dtype):
        return np.asarray(cells.to_numpy(dtype=float, na_value=np.nan))
    if table.delimiter != "," or table.reading.decimal == "comma":
        return None
    try:
        texts = pa.array(cells, pa.string())
        texts = pc.if_else(pc.equal(texts, ""), pa.scalar(None, pa.string()), texts)
        values = np.asarray(texts.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowException:
        return None
    # 1.234 may be a thousand, if another column of the table has decimal commas.
    return None if _has_decimal_commas(table) else values


def _has_decimal_commas(table: Table) -> bool:
    """Whether a comma-separated file also uses commas, in quotes, as decimal marks."""
    if "decimal_commas" not in vars(table):
        texts = table.cells.head(1000).select_dtypes(exclude="number").to_numpy().ravel()
        vars(table)["decimal_commas"] = not table.reading.decimal and any(
            "," in text and _FORMS[","].fullmatch(text) and not _FORMS["."].fullmatch(text)
            for text in texts
            if isinstance(text, str)
        )
    return bool(vars(table)["decimal_commas"])


def _spellings(table: Table, header: str) -> tuple[Ints, list[str]]:
    """As `Table.distinct`, without padding or currency. A workbook's numbers stay as they are."""
    if table.delimiter:
        codes, texts = table.distinct(header)
    else:
        codes, texts = np.arange(len(table.cells)), table.text(header)
    money = _OF_MONEY.search(header)
    for n, text in enumerate(texts):
        if not isinstance(text, StoredNumber):
            texts[n] = (_without_currency(text) if money else text).translate(_PADDING).strip()
    return codes, texts


def _without_currency(text: str) -> str:
    bare = _CURRENCY.sub("", text, count=1).strip()
    if bare == text:
        return text
    if bare == "-":  # a spreadsheet's accounting format
        return "0"
    # Dollars are written with a decimal point, so $40,000 leaves no doubt.
    return (
        bare.replace(",", "")
        if text.startswith("$") and "," in bare and _EITHER.fullmatch(bare)
        else bare
    )


def _warn_of_currency(table: Table, header: str) -> None:
    signs = (_CURRENCY.search(text) for text in table.distinct(header)[1])
    if other := next((s[0] for s in signs if s and "$" not in s[0] and s[0] != "USD"), None):
        table.warn(f"column {header!r}: amounts in {other} are shown as dollars, and not converted")


def _report(table: Table, header: str, wrong: Ints, blanks: bool) -> None:
    codes, cells = pd.factorize(table.cells[header].iloc[wrong], use_na_sentinel=False)
    texts = [as_text(cell) for cell in cells.tolist()]
    empty, rows = np.array([not text for text in texts])[codes], table.cells.index[wrong]
    if not empty.all():
        table.errors(rows[~empty], header, f"{next(filter(None, texts))[:80]!r} is not a number")
    if empty.any() and not blanks:
        when = table.column("time")
        at = f" at {as_text(table.cells[when].iloc[wrong[empty.argmax()]])}" if when else ""
        table.errors(rows[empty], header, f"the value{at} is missing")


def _decimal_mark(table: Table, headers: Sequence[str]) -> str:
    if table.reading.decimal:
        return "." if table.reading.decimal == "point" else ","
    doubtful = None
    for header in headers:
        if pd.api.types.is_numeric_dtype(table.cells[header].dtype):
            continue
        codes, texts = _spellings(table, header)
        for code, cell in enumerate(texts):
            if isinstance(cell, StoredNumber):
                continue
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
            if (
                not doubtful
                and _EITHER.fullmatch(cell)
                and ("," in cell or table.delimiter in (";", ""))
            ):
                doubtful = table.first_row(codes == code), header, cell
    if doubtful:
        row, header, cell = doubtful
        table.error(
            row,
            header,
            f"{cell!r} may hold a decimal mark or a thousands mark; "
            'set reading.decimal in case.toml to "point" or "comma"',
        )
    return "."


def _number(cell: str, mark: str) -> float:
    if isinstance(cell, StoredNumber):
        return float(cell)
    if not _FORMS[mark].fullmatch(cell):
        return np.nan
    return float(cell.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))


def is_missing_code(name: str, values: Floats) -> Bools:
    """Which values are codes for missing data. They are tested before any unit conversion."""
    own = _IN_WEATHER.get(name, ())
    if name == "air_temperature_c" and (np.abs(values - 99.9) < 5).sum() > (values == 99.9).sum():
        own = tuple(code for code in own if code != 99.9)  # a hot day in Fahrenheit
    return np.isin(values, [*_ANYWHERE, *own])


def without_codes(table: Table, name: str, header: str, values: Floats, *, gaps: bool) -> Floats:
    """A column with NaN for each missing-value code. Each is an error unless `gaps` allows it."""
    coded = is_missing_code(name, values)
    if not coded.any():
        return values
    said, rows = f"{values[coded][0]:g} is a code for a missing value", table.cells.index[coded]
    if table.findings.earlier_format:
        table.warn(
            f"column {header!r}, row {listed(rows, 5)}: {said}, but is read as it stands; with "
            "format_version = 3 in case.toml it is a gap"
        )
        return values
    if not gaps:
        fills = "; reading.fill_hours in case.toml fills short gaps" * (name in _IN_WEATHER)
        table.errors(rows, header, said + fills)
    return np.where(coded, np.nan, values)
