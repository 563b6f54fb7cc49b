"""Pages printed with a browser's defaults, which leave out backgrounds, and read by Poppler."""

import base64
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from chauc_sim.reports.page import Interval, Page
from chauc_sim.reports.table import Table

pytestmark = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler on the path")
CHARTS, ROWS, COLUMNS = 3, 24, 14
RED, BLUE = (1, 0, 0), (0, 0, 1)


@pytest.fixture(
    scope="module", params=["chromium", pytest.param("firefox", marks=pytest.mark.thorough)]
)
def pdf(request, tmp_path_factory):
    """Charts and a wide table, in a section that is closed on the screen."""
    folder, page = tmp_path_factory.mktemp("printed"), Page("A title")
    with page.folded("Closed"):
        rows = [
            Interval("significant", 3, 2, 4, "3", "#ff0000", significant=True),
            Interval("not so", 1, 0, 4, "1", "#0000ff", significant=False),
        ]
        page.intervals(rows, "A caption")
        wide = {f"quantity{n:02}": [1000 + n] for n in range(COLUMNS)}
        page.table(Table("wide", pd.DataFrame(wide)))
        for n in range(CHARTS):  # each is over half a page high
            page.intervals([Interval(f"chart{n}", 1, 0, 2, "1", "#000", True)] * ROWS, "A chart")
    address, browser = page.write(folder / "page.html").as_uri(), request.param
    if browser == "firefox":
        driver = request.getfixturevalue(browser)
        driver.get(address)
        content = base64.b64decode(driver.print_page())
    else:
        with request.getfixturevalue(browser).new_page() as opened:
            opened.goto(address)
            content = opened.pdf()
            assert not opened.locator("details[open]").count()
    (folder / "page.pdf").write_bytes(content)
    return folder / "page.pdf"


def poppler(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_a_printed_page_keeps_its_intervals_and_fills_only_the_significant_point(pdf):
    poppler("pdftoppm", "-png", "-singlefile", "-r", "192", pdf, pdf.with_suffix(""))
    pixels = imread(pdf.with_suffix(".png"))[..., :3]
    widths, filled = {}, {}
    for colour in RED, BLUE:
        ink = np.abs(pixels - colour).max(axis=2) < 0.3
        rows, columns = np.nonzero(ink)
        widths[colour] = np.ptp(columns)
        # The point is the tallest mark. A filled one has ink all the way down its middle.
        middle = int(np.median(columns[rows == rows.min()]))
        filled[colour] = ink[rows.min() + 1 : rows.max(), middle].all()
    assert widths[RED] > 300
    assert widths[BLUE] / widths[RED] == pytest.approx((4 - 0) / (4 - 2), rel=0.02)
    assert filled == {RED: True, BLUE: False}


def test_a_closed_section_and_every_column_of_a_wide_table_are_printed(pdf):
    text = poppler("pdftotext", pdf, "-")
    assert all(f"1,0{n:02}" in text for n in range(COLUMNS))
    assert "Scroll" not in text and "Save as CSV" not in text


def test_no_chart_is_split_across_pages(pdf):
    pages = poppler("pdftotext", pdf, "-").split("\f")
    rows = np.array([[text.count(f"chart{n}") for text in pages] for n in range(CHARTS)])
    assert rows.max(axis=1).tolist() == [ROWS] * CHARTS
    assert len(set(rows.argmax(axis=1))) > 1
