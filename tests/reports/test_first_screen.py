"""What a reader meets first, on a laptop and on a phone."""

import re
import zipfile
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim import figures, tables
from chauc_sim.analysis import savings
from chauc_sim.analysis.money import dollars
from chauc_sim.cases.teaching import teaching_case
from chauc_sim.reports import plan_tables, plan_words
from chauc_sim.reports.page import Page
from chauc_sim.reports.setting_names import _NAMES, setting_name, warning_in_words
from chauc_sim.reports.sweep_report import write_sweep_report
from chauc_sim.reports.table import Table, run_savings, sweep_differences
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support import typed
from chauc_sim.support.layers import dotted

PHONE = {"width": 390, "height": 844}
KEY = re.compile(r"\b(dlr|real_time|world|market)\.[a-z_]+")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored/version3.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        out = tmp_path_factory.mktemp("plans") / "quick"
        return cs.plan(case=teaching_case(days=1), quick=True, out=out, workers=1)


def words_of(html):
    return unescape(re.sub("<[^>]*>", " ", html.split("<body>")[1]))


def headings_in_sight(page):
    return page.eval_on_selector_all(
        ".table",
        """tables => tables.map(table => [...table.querySelectorAll("th")]
            .filter(th => th.offsetLeft + th.offsetWidth <= table.clientWidth + 1)
            .map(th => th.textContent.split(",")[0]))""",
    )


def test_a_phone_shows_the_key_columns_and_a_cue_where_there_are_more(page, hot_run, stored, plan):
    sweep, made = cs.read_sweep(stored / "sweep"), Page("A title")
    made.table(run_savings(hot_run, savings.against(hot_run, "slr")))
    made.table(sweep_differences(sweep.differences, sweep.swept))
    made.table(plan_tables.options_in_short(plan))
    page.set_viewport_size(PHONE)
    page.goto(made.write(stored / "phone.html").as_uri())
    page.wait_for_selector(".scrolls")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    in_sight = headings_in_sight(page)
    assert {"Strategy", "Saving", "95 % from", "To", "Verdict"} <= set(in_sight[0])
    assert {"Strategy", "Difference", "95 % from", "To", "Verdict"} <= set(in_sight[1])
    assert {"Option", "Capital", "Net benefit", "Benefit/cost"} <= set(in_sight[2])
    assert [cue.is_visible() for cue in page.locator(".cue").all()] == [True, True, False]


@pytest.mark.parametrize(
    ("usd", "text"),
    [(640.2, "640 $"), (-99_999, "-99,999 $"), (990_312, "0.990 M$"), (-0.2, "0 $")],
)
def test_a_small_amount_is_in_dollars(usd, text):
    assert dollars(usd) == text


def test_a_tables_amounts_share_a_unit_that_suits_the_largest():
    def cells(**amounts):
        return Table("t", pd.DataFrame([amounts])).text().split()[-4:]

    assert cells(saving_usd=640.0, total_usd=9e4) == ["$", "$", "640", "90,000"]
    assert cells(saving_usd=640.0, total_usd=6.5e6) == ["M$", "M$", "0.001", "6.500"]


def test_the_plans_headline_and_its_table_give_one_ratio_and_the_worst_case(plan):
    said = " ".join(plan_words.answer(plan.summary))
    times = re.search(r"benefits are (\S+) times its costs", said)[1]
    exact = plan.options.set_index("option")["benefit_cost_ratio"]["sensors"]
    assert float(times.replace(",", "")) == float(f"{exact:.3g}")
    assert re.search(rf"^sensors  .* {times}$", plan_tables.options(plan).text(), re.MULTILINE)
    worst = plan.what_ifs.iloc[1:].nsmallest(1, "net_usd_per_year")["if"].item()
    assert f"In the worst case tried, with {worst}," in said


@pytest.mark.usefixtures("unpainted")
def test_a_sweep_names_its_settings_in_words_and_gives_their_keys_last(stored):
    sweep = cs.read_sweep(stored / "sweep")
    first, last = words_of(write_sweep_report(sweep).read_text()).split("What shaped this sweep")
    assert not KEY.search(first) and "Sweep over day-ahead derating factor" in first
    assert "Day-ahead derating factor is the setting dlr.margin" in last


def test_every_setting_has_a_name_of_its_own_in_words():
    keys = [key for key in dotted(typed.plain(Scenario())) if "." in key]
    names = [setting_name(key) for key in keys]
    assert len(set(names)) == len(keys) > 70
    assert not [name for name in names if re.search("[._]|usd", name)]
    assert {key for key in _NAMES if "." in key} <= set(keys)


@pytest.mark.usefixtures("unpainted")
def test_a_run_keeps_keys_for_the_end_and_sets_its_ranking_beside_the_simulation(hot_run):
    text = words_of(re.sub("(?s)<script.*?</script>", "", cs.report(hot_run).read_text()))
    first, last = text.split("What shaped this run")
    assert not KEY.search(first) and KEY.search(last)
    estimated_usd = tables.sensor_ranking(hot_run).set_index("line")["saving_usd"]["a"]
    saved_usd = hot_run.totals["total_usd"]["slr"] - hot_run.totals["total_usd"]["dlr"]
    assert f"is {dollars(estimated_usd)}, and in this run DLR saved {dollars(saved_usd)}" in text


def test_a_negative_cost_is_drawn_left_of_zero_and_hides_no_other():
    parts = {"day_ahead_usd": 9e6, "redispatch_usd": -3e6, "load_shed_usd": 0.0}
    run = SimpleNamespace(
        totals=pd.DataFrame(parts | {"depreciation_usd": 6e6, "days": 3}, ["dlr"])
    )
    (axis,) = figures.daily_cost(run).axes
    spans = {bars.get_label(): sorted(bars[0].get_bbox().intervalx) for bars in axis.containers}
    assert spans == {
        "Day-ahead": [0, 3],
        "Redispatch": [-1, 0],
        "Unserved energy": [3, 3],
        "Loss of life": [3, 5],
    }
    assert axis.get_xlim()[0] < -1 and axis.texts[0].get_text() == r"total 4.000 M\$"
    assert set(axis.lines[0].get_xdata()) == {4}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("unpainted")
def test_a_sweep_over_two_settings_fits_a_phone_and_warns_in_words(page, corridor_folder, tmp_path):
    vary = {"dlr.margin": [0.8, 0.95], "market.lost_load_usd_per_mwh": [3500, 9000]}
    settings = {"case": str(corridor_folder), "start": "2019-01-05", "days": 1, "dlr.lines": ["a"]}
    asked = {"strategies": ["slr", "dlr"], "vary": vary, "settings": settings}
    report = write_sweep_report(cs.sweep(asked, out=tmp_path / "sweep", workers=1))
    first, last = words_of(report.read_text()).split("What shaped this sweep")
    assert not KEY.search(first) and "“value of lost load, $/MWh”: 9000 is not below" in first
    assert "market.lost_load_usd_per_mwh: 9000 is not below market.overload_usd_per_mwh" in last
    assert "with the value of lost load, $/MWh at 3500, paired" in first

    page.set_viewport_size(PHONE)
    page.goto(report.as_uri())
    *comparisons, _members = headings_in_sight(page)
    assert len(comparisons) == 6  # by kind and in total: against the baseline, and by each setting
    assert all({"Difference", "95 % from", "To"} <= set(each) for each in comparisons)
    assert all("Verdict" in each for each in comparisons[1::2])


@pytest.mark.parametrize(
    ("warning", "said"),
    [
        ("real_time.starts: no unit can", "About “real-time starts”: no unit can."),
        ("strategy.my_rule: dlr.cap is off.", "About “my_rule”: “cap on dynamic ratings” is off."),
        ("conductor 'dlr.x' has no mass", "Conductor 'dlr.x' has no mass."),
    ],
)
def test_a_warning_on_a_page_is_a_sentence_that_keeps_the_users_names(warning, said):
    assert warning_in_words(warning) == said
