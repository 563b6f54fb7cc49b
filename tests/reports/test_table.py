"""Tables as people see them: alike at the terminal and on a page, and in the field's words."""

import re
import zipfile
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.reports.abbreviations import ABBREVIATIONS
from chauc_sim.reports.page import Page
from chauc_sim.reports.table import Table, run_totals, sweep_differences

STORED = sorted((Path(__file__).parents[1] / "stored").glob("version?.zip"))
PARTS = ["day_ahead_usd", "redispatch_usd", "load_shed_usd", "depreciation_usd"]


def html_rows(table):
    rows = re.findall("<tr>(.*?)</tr>", table.html())
    return [[unescape(cell) for cell in re.findall("<t[hd][^>]*>(.*?)</t", row)] for row in rows]


def text_rows(table):
    return [re.split(" {2,}", line.strip()) for line in table.text().splitlines()]


def test_the_terminal_and_the_page_render_the_same_cells():
    data = pd.DataFrame(
        {
            "strategy": ["dlr", "<mine>"],
            "days": [3, 1200],
            "saving_usd": [1.5e6, np.nan],
            "shown": [True, False],
        }
    )
    table = Table("t", data, page_only=["days"])
    assert html_rows(table) == [
        ["Strategy", "Days", "Saving, M$", "Verdict"],
        ["DLR", "3", "1.500", "significant"],
        ["<mine>", "1,200", "-", "not significant"],
    ]
    assert "<mine>" not in table.html()
    assert table.text().splitlines() == [
        "Strategy  Saving  Verdict",
        "              M$",
        "DLR        1.500  significant",
        "<mine>         -  not significant",
    ]


def test_a_swept_value_is_not_rounded():
    numbers = "difference_usd low_usd high_usd gap_usd solver_usd capital_usd_per_year seeds"
    row = dict.fromkeys([*numbers.split(), "more_true_insecure_mwh", "break_even_usd_per_mwh"], 0)
    row |= {"solver.gap": 0.001, "strategy": "cha", "baseline": "dlr"}
    row |= {"verdict": "cannot be told from zero"}
    table = sweep_differences(pd.DataFrame([row]), ["solver.gap"])
    assert html_rows(table)[1][:2] == text_rows(table)[2][:2] == ["CHA", "0.001"]
    assert text_rows(table)[2][5] == "not significant"


def test_people_see_only_the_twin_and_the_parts_add_up_once(hot_run):
    seasons = tables.cost_by_season(hot_run)
    assert seasons["redispatch_usd_per_day"].equals(seasons["reserve_usd_per_day"])
    assert html_rows(Table("t", seasons))[0][3:8] == [
        f"{part}, M$ a day"
        for part in ("Day-ahead", "Redispatch", "Unserved energy", "Loss of life", "Total")
    ]
    assert len(html_rows(Table("t", seasons))[0]) == len(seasons.columns) - 1

    table = run_totals(hot_run)
    assert text_rows(table)[1:] == html_rows(table)[1:]
    *parts, total = (float(row[2]) for row in html_rows(table) if row[0].endswith("M$"))
    assert len(parts) == 4 and parts[1] > 0.002
    assert sum(parts) == pytest.approx(total, abs=0.002)

    for frame in tables.rating_limits(hot_run), hot_run.table("rating_report_line"):
        assert frame["max_ratio"].max() > frame["mean_ratio"].max() > 1
        assert frame["mean_ratio"].equals(frame["mean_rise"])
        assert frame["max_ratio"].equals(frame["most_rise"])


@pytest.mark.parametrize("archive", STORED, ids=lambda path: path.stem)
def test_folders_of_every_version_get_the_twins_on_reading(archive, tmp_path):
    with zipfile.ZipFile(archive) as stored:
        stored.extractall(tmp_path)
    run, sweep = cs.read_run(tmp_path / "run"), cs.read_sweep(tmp_path / "sweep")
    for frame in run.totals, run.costs, tables.totals(run), sweep.members:
        assert len(frame) and frame["redispatch_usd"].equals(frame["reserve_usd"])
        assert frame[PARTS].sum(axis=1).tolist() == pytest.approx(frame["total_usd"].tolist())
    savings, limits = tables.savings(run), tables.rating_limits(run)
    assert len(savings) and savings["days_cheaper"].equals(savings["days_ahead"])
    assert limits["mean_ratio"].equals(limits["mean_rise"])
    assert limits["max_ratio"].equals(limits["most_rise"])


def test_a_page_spells_out_an_abbreviation_where_a_reader_first_meets_it(tmp_path):
    page = Page("A title")
    page.paragraph("DLR is cheapest.")
    page.paragraph("DLR costs some loss of tensile strength (LoTS).")
    with page.folded("Closed"):
        page.table(Table("t", pd.DataFrame({"option": ["ACSS"], "lots_pct": [1.0]})))
    page.paragraph("ACSS again.")
    html = page.write(tmp_path / "page.html").read_text()
    notes = re.findall('<p class="terms">(.*?)</p>', html)
    assert notes == ["DLR: dynamic line rating.", *[f"ACSS: {ABBREVIATIONS['ACSS']}."] * 2]
    assert html.index("DLR is cheapest") < html.index(notes[0]) < html.index("DLR costs")
