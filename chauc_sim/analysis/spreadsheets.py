"""Frames as CSV, in which users' text cannot become a formula."""

from os import PathLike

import pandas as pd

from chauc_sim.reading.table import as_inert_text


def save_csv(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a table so that a spreadsheet shows its text as text.

    Args:
        table: Any frame. Its index is left out.
        path: The file to write.

    Example:
        >>> cs.tables.save_csv(cs.tables.totals(run), "totals.csv")
    """
    with open(path, "w", encoding="utf-8", newline="") as file:  # noqa: PTH123
        file.write(csv_text(table))


def csv_text(table: pd.DataFrame) -> str:
    def inert(cell: object) -> object:
        return as_inert_text(cell) if isinstance(cell, str) else cell

    table = table.copy()
    for n, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(n, table.iloc[:, n].astype(object).map(inert))  # type: ignore[arg-type]
    return table.rename(columns=inert).to_csv(index=False, lineterminator="\n")
