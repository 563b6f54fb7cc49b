import base64
import re
from html.parser import HTMLParser

import attrs
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

import chauc_sim as cs
from chauc_sim import figures, tables
from chauc_sim.reports.style import choose_fonts
from chauc_sim.reports.verdict import answer


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_the_report_opens_with_the_answer_and_needs_nothing_else(hot_run):
    html = cs.report(hot_run.path).read_text()
    first, second = hot_run.totals["total_usd"].nsmallest(2).items()
    assert re.search('<p class="answer">[^<]*' + first[0].upper(), html.split("<details")[0])
    assert f"{1 - first[1] / second[1]:.2%}) below {second[0].upper()}" in html
    assert "test (synthetic)" in html
    links = [
        value
        for _, each in Tags(html).found
        for key, value in each.items()
        if key in ("src", "href")
    ]
    assert len(links) > 15
    assert all(link.startswith("data:") for link in links)


@pytest.mark.parametrize(
    ("gap_usd", "verdict"),
    [(0, "exceeds the solver's optimality gap"), (1e9, "within the solver's optimality gap")],
)
def test_the_answer_weighs_the_difference_against_the_gap(hot_run, gap_usd, verdict):
    run = cs.read_run(hot_run.path)
    run.costs["gap_usd"] = gap_usd
    assert verdict in answer(run)


@pytest.mark.filterwarnings("ignore:No installed font")
def test_users_names_stay_text_in_the_page_the_figures_and_the_csv(simulate, corridor):
    name = "=<script>$\\frac$&線"
    lines = (attrs.evolve(corridor.grid.lines[0], id=name), *corridor.grid.lines[1:])
    case = attrs.evolve(
        corridor, name=name, source=name, grid=attrs.evolve(corridor.grid, lines=lines)
    )
    html = cs.report(
        simulate(case=case, settings={"preset": "paper", "dlr": {"lines": [name], "margin": 1}})
    ).read_text()
    assert [tag for tag, _ in Tags(html).found].count("script") == 4  # the page's own
    saved = base64.b64decode(
        re.search(r'download="lots_by_line.csv" href="[^,]*,([^"]*)"', html)[1]
    ).decode()
    assert f"dlr,'{name}," in saved


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_a_figure_saves_in_each_format(hot_run, tmp_path, suffix, mark):
    figure = figures.line_temperature(hot_run, "a")
    assert (
        figure.axes[1].lines[0].get_ydata().max()
        == hot_run.temperatures.query("strategy == 'dlr'")["temperature_c"].max()
    )
    figure.savefig(tmp_path / f"figure.{suffix}")
    assert mark in (tmp_path / f"figure.{suffix}").read_bytes()[:400]


def test_tables_agree_with_the_frames(hot_run):
    seasons = tables.cost_by_season(hot_run).query("strategy == 'dlr'")
    assert seasons["season"].tolist() == ["Winter", "All"]
    assert seasons["total_usd_per_day"].tolist() == pytest.approx(
        [hot_run.totals["total_usd"]["dlr"] / 3] * 2
    )
    assert (
        tables.eto(hot_run).query("lines == 'all lines'")["eto_line_hours"].tolist()
        == hot_run.totals["eto_line_hours"].tolist()
    )
    lots = hot_run.lots.query("strategy == 'dlr' and line == 'a'")
    years = (10 - lots["lots_pct"].iloc[-1]) / (lots["lots_lost_pct"].sum() * 365 / 3)
    assert (
        tables.lots_by_line(hot_run).query("strategy == 'dlr' and line == 'a'")["years_left"].item()
        > years
    )  # annealing slows with age
    fit = (
        tables.scenario_fit(hot_run).set_index("statistic").loc["total wind error, deviation (MW)"]
    )
    assert fit["scenarios"] == pytest.approx(fit["errors_met"], rel=0.4)


def test_a_character_is_drawn_in_a_font_that_has_it_or_else_named():
    figure = Figure()
    text = figure.text(0, 0, "\u00e9 \u2a0c \u23dc \U0010fffd")
    assert choose_fonts(figure) == "\U0010fffd"  # from a private use plane
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in text.get_fontfamily()]
    assert not fonts[0].get_char_index(0x23DC)
    assert any(font.get_char_index(0x23DC) for font in fonts[1:])


@pytest.mark.usefixtures("unpainted")
def test_the_report_names_all_that_shaped_the_run_and_counts_hot_hours_once(simulate):
    class Capped(cs.SystemOperator):
        pass

    def guard(context):
        yield context.until("2019-01-05T09:00")
        context.publish(cs.LineOutage(at=context.now, line="b", planned=False))

    run = simulate(
        cs.Strategy("mine", settings={"dlr.margin": 1}),
        days=1,
        agents={"operator": Capped, "guard": guard},
        events=[cs.HeatWave(at="2019-01-05T10:00", rise_c=10)],
        settings={"preset": "paper", "conductor.inertia": True, "dlr.cap": 2, "world.variation": 1},
    )
    shaped = cs.report(run).read_text().split("What shaped this run")[1].split("</details>")[0]
    for words in (
        *("preset is paper", "dlr.cap = 2", "world.variation = 1", "heat wave (rise_c 10)"),
        *("operator is replaced by", "Capped", "by agent guard under mine: line outage"),
        *("mine: like DLR, dlr.margin = 1", "capped at 2 times", "none has sections"),
    ):
        assert words in shaped
    bands = tables.conductor_life(run).filter(like="hours_")
    assert bands.sum(axis=1).tolist() == pytest.approx([24] * 3)
    hot_h = run.totals["eto_line_hours"].item()
    assert hot_h % 1 and bands.iloc[:, 2:].to_numpy().sum() == pytest.approx(hot_h)
