"""The map and its answers in real browsers, on a crowded grid with a line whose name is markup."""

from itertools import combinations, product

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.reports import explorer
from tests.builders import case_of

NAME = '<img src=x onerror="document.title=1"><a href="x">b</a></script>'
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 740}
SIDE, CALM_HOUR = 5, 15
BOXES = "found => found.map(each => each.getBoundingClientRect().toJSON())"
# For each trace of the chart, the share of its path that lies inside its axes.
TRACES_IN_VIEW = """[...document.querySelectorAll('#series .subplot .js-line')].map(path => {
  const axes = document.querySelector(
    `#series .nsewdrag[data-subplot=${path.closest('.subplot').classList[1]}]`
  ).getBoundingClientRect();
  const inside = [...Array(20).keys()].filter(n => {
    const at = path.getPointAtLength(path.getTotalLength() * (n + 0.5) / 20);
    const {x, y} = new DOMPoint(at.x, at.y).matrixTransform(path.getScreenCTM());
    return x >= axes.left && x <= axes.right && y >= axes.top && y <= axes.bottom;
  });
  return path.getBoundingClientRect().width > axes.width / 2 ? inside.length / 20 : 0;
})"""


def lattice():
    """Buses that crowd towards the load, with weak lines, a double circuit and a transformer."""
    offsets = [0, 0.9, 1.6, 1.85, 2.0]
    buses = [
        Bus(str(n), 31 + north, -100 + east, name=f"Town {n}")
        for n, (north, east) in enumerate(product(offsets, offsets))
    ]
    ends = [(n, n + 1) for n in range(SIDE**2) if (n + 1) % SIDE]
    ends += [(n, n + SIDE) for n in range(SIDE**2 - SIDE)]
    lines = {
        (a, b): Line(f"{a}-{b}", str(a), str(b), 0.1, 100 if b >= 18 else 400) for a, b in ends
    }
    lines[1, 2] = attrs.evolve(lines[1, 2], id=NAME)
    lines[5, 6] = attrs.evolve(lines[5, 6], id="transformer", conductor=NO_CONDUCTOR)
    lines[1, 0] = Line("second circuit", "1", "0", 0.1, 400)
    units = (
        Unit("cheap", "0", 0, 900, linear_usd_per_mwh=10),
        Unit("dear", buses[-1].id, 0, 900, linear_usd_per_mwh=50),
    )
    return Grid(tuple(buses), tuple(lines.values()), units)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    wind_m_s = np.where(np.arange(48) == CALM_HOUR, 0.1, 3)[:, None]
    return cs.run(
        case=case_of(lattice(), 600 + np.arange(48.0), wind_m_s=wind_m_s, air_c=40),
        days=2,
        strategies=["slr", "dlr"],
        settings={"forecaster": "perfect", "reserve.value_at_risk": 0, "dlr.lines": ["23-24"]},
        out=tmp_path_factory.mktemp("runs") / "lattice",
        workers=1,
    )


@pytest.fixture(scope="module")
def report(run):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        return cs.report(run)


@pytest.fixture(scope="module")
def life(run):
    return tables.conductor_life(run).query("strategy == 'slr'").set_index("line")


@pytest.fixture(scope="module")
def screens(chromium, report):
    """The report on each screen, loaded once. It must need no network and raise no error."""
    pages, errors, requests = {}, [], []
    for name, more in (
        ("laptop", {"viewport": LAPTOP}),
        ("phone", {"viewport": PHONE, "has_touch": True, "is_mobile": True}),
    ):
        pages[name] = page = chromium.new_page(**more)
        page.on("console", lambda said: errors.append(said.text) if said.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        page.wait_for_selector("#explorer[data-ready]")
    yield pages
    assert not errors
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {report.as_uri()}


def showing(page, view="temperature"):
    page.select_option("#strategy", label="SLR")
    page.select_option("#view", view)
    return page


def boxes(page, selector):
    return page.eval_on_selector_all(selector, BOXES)


def overlap(a, b):
    across = a["left"] < b["right"] and b["left"] < a["right"]
    return across and a["top"] < b["bottom"] and b["top"] < a["bottom"]


def along(page, line, share):
    """A point between the markers of a line's buses."""
    page.locator("#map").scroll_into_view_if_needed()
    markers = boxes(page, "#map circle")
    one, other = (
        np.array([box["left"] + box["right"], box["top"] + box["bottom"]]) / 2
        for box in (markers[int(line.from_bus)], markers[int(line.to_bus)])
    )
    return one + share * (other - one)


def drawn(page):
    return {
        name: (x, y)
        for name, x, y in page.evaluate("series.data.map(each => [each.name, each.x, each.y])")
    }


@pytest.mark.parametrize("screen", ["laptop", "phone"])
def test_why_brings_the_answer_and_a_chart_of_that_moment_into_view(screens, run, life, screen):
    page, line = showing(screens[screen]), life["hottest_c"].idxmax()
    page.select_option("#line", label="0-5")
    page.evaluate("scrollTo(0, 0)")
    page.get_by_role("button", name="Why").first.click()
    page.wait_for_function(
        "['why', 'series'].every(id => { const box = document.getElementById(id)"
        ".getBoundingClientRect(); return box.top >= 0 && box.bottom <= innerHeight })"
    )
    assert page.evaluate(TRACES_IN_VIEW) == [1, 1, 1, 1]
    times, temperature_c = drawn(page)["temperature"]
    assert times[np.argmax(temperature_c)].endswith(f"{CALM_HOUR}:00")
    assert max(temperature_c) == pytest.approx(life["hottest_c"][line], abs=0.06)

    _, verdict, *details = run.explain(line, life["hottest_at"][line], "slr").splitlines()
    assert page.inner_text("#verdict") == verdict and life["cause"][line] in verdict
    assert page.inner_text("#why-details").split() == " ".join(details).split()
    cells = np.reshape(boxes(page, "#why-details :is(td, th)"), (-1, 3))
    assert len(cells) and all(len({cell["top"] for cell in row}) == 1 for row in cells)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


@pytest.mark.parametrize(
    ("name", "share"), [("0-5", 0.08), ("10-11", 0.9), ("12-17", 0.3), (NAME, 0.7)]
)
def test_a_click_anywhere_along_a_line_explains_its_hottest_moment(screens, run, life, name, share):
    page = showing(screens["laptop"])
    page.mouse.click(*along(page, run.grid.lines[run.grid.index("line", name)], share))
    hottest = life.loc[name]
    assert page.inner_text("#picked") == (
        f"Line {name} under SLR was hottest at {hottest['hottest_at']:%Y-%m-%d %H:%M}, "
        f"at {hottest['hottest_c']:.1f} °C."
    )
    assert page.inner_text("#verdict") in run.explain(name, hottest["hottest_at"], "slr")
    assert not page.locator("#explorer img, #explorer a[href='x']").count()


def test_each_circuit_of_two_can_be_picked_and_so_can_a_transformer(screens, run):
    page, picked = showing(screens["laptop"]), set()
    lines = {line.id: line for line in run.grid.lines}
    for aside in -3, 3:
        page.mouse.click(*along(page, lines["0-1"], 0.2) + np.array([0, aside]))
        picked.add(page.inner_text("#line option:checked"))
    assert picked == {"0-1", "second circuit"}
    phone = showing(screens["phone"])
    phone.touchscreen.tap(*along(phone, lines["transformer"], 0.3) + np.array([0, 12]))
    phone.get_by_text("Line transformer under SLR has no temperature.").wait_for()
    assert phone.locator("#series").is_hidden()


def test_the_chart_has_the_logs_values_near_the_moment_and_over_the_whole_run(screens, run):
    page = showing(screens["laptop"])
    page.select_option("#line", label=NAME)
    flows = run.flows.query("strategy == 'slr' and line == @NAME")
    flows = flows.set_index(flows["time"].dt.strftime("%Y-%m-%d %H:%M"))
    for steps, button in (CALM_HOUR + 25, "the whole run"), (48, "the hottest moment"):
        for name, column in ("flow", "flow_mw"), ("actual rating", "rating_mw"):
            (*times, _), (*values, at_the_end) = drawn(page)[name]
            assert len(times) == steps and at_the_end == values[-1]  # or it would have no width
            assert values == pytest.approx(flows[column][times].abs().tolist(), abs=0.06)
        page.get_by_role("button", name=button).click()


def test_the_views_name_the_lines_with_most_rent_and_the_buses_at_the_extremes(screens, run):
    """This preset does not price real time by fuel, so the map is of day-ahead prices."""
    page = showing(screens["laptop"], "rent")
    most = tables.congestion_rent(run, "day_ahead").query("strategy == 'slr'").iloc[0]
    said = f"{most['id']}: {most['congestion_rent_usd'] / 1e6:.3g} M$"
    assert page.locator("#top-lines button").first.inner_text() == f"Line {said}"
    assert said in page.locator("#map text").all_text_contents()

    prices = tables.lmp_components(run, "day_ahead").query("strategy == 'slr'")
    lmp = prices.groupby("bus")["lmp_usd_per_mwh"].mean()
    named = showing(page, "lmp").locator("#map text").all_text_contents()
    for bus in lmp.idxmin(), lmp.idxmax():
        assert f"Town {bus}: {lmp[bus]:.2f} $/MWh" in named
    widest = max(abs(lmp[line.from_bus] - lmp[line.to_bus]) for line in run.grid.lines)
    first = page.locator("#top-lines button").first.inner_text()
    assert float(first.split()[-3]) == pytest.approx(widest, abs=0.011)


@pytest.mark.parametrize("screen", ["laptop", "phone"])
def test_the_grid_fills_the_map_and_labels_cover_nothing(screens, screen):
    for view in "temperature", "rent", "lmp":
        page = showing(screens[screen], view)
        (frame,), labels, markers = (boxes(page, f"#map{s}") for s in ("", " text", " .marker"))
        assert np.ptp([box["left"] for box in markers]) > 0.85 * frame["width"]
        assert len(labels) > page.locator("#top-lines button").count() > 0
        assert not any(overlap(a, b) for a, b in combinations(labels, 2))
        assert not any(overlap(a, b) for a, b in product(labels, markers))
        assert all(frame["left"] <= a["left"] and a["right"] <= frame["right"] for a in labels)


def test_zoom_closes_in_on_the_picked_line_and_a_drag_picks_none(screens):
    page = showing(screens["laptop"])
    page.select_option("#line", label="23-24")
    (before,) = boxes(page, "#map .picked")
    page.click("#zoom-in")
    (after,), (frame,) = boxes(page, "#map .picked"), boxes(page, "#map")
    assert after["width"] == pytest.approx(2 * before["width"], rel=0.02)
    x, y = frame["left"] + frame["width"] / 2, frame["top"] + frame["height"] / 2
    assert after["left"] < x < after["right"]
    page.mouse.move(x - 80, y)
    page.mouse.down()
    page.mouse.move(x - 30, y, steps=2)
    page.mouse.up()
    assert boxes(page, "#map .picked")[0]["left"] == pytest.approx(after["left"] + 50, abs=2)
    assert page.inner_text("#line option:checked") == "23-24"
    page.click("#zoom-out")


@pytest.mark.parametrize("part", ["#map", "#series"])
def test_a_swipe_scrolls_the_page(screens, part):
    page = showing(screens["phone"])
    page.select_option("#line", label="0-5")
    page.eval_on_selector(part, "part => part.scrollIntoView({block: 'center'})")
    (box,), before = boxes(page, part), page.evaluate("scrollY")
    session = page.context.new_cdp_session(page)
    for n, kind in enumerate(["touchStart", *["touchMove"] * 5, "touchEnd"]):
        finger = [{"x": 200, "y": box["top"] + 100 + 25 * n}] * (kind != "touchEnd")
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": finger})
    page.wait_for_function(f"scrollY < {before - 60}")


def test_a_long_run_of_a_large_grid_still_gives_every_line_its_moment(run, life, monkeypatch):
    for name, value in ("_MOST_TIMES", 12), ("_MOST_NUMBERS", 200), ("_MOST_EXPLAINED", 20):
        monkeypatch.setattr(explorer, name, value)
    data = explorer._data(run.records, tables.conductor_life(run), NAME)
    slr, first = data["strategies"][0], run.grid.index("line", NAME)
    moments = {line.id: each for line, each in zip(run.grid.lines, slr["moments"], strict=True)}
    assert {line for line, moment in moments.items() if moment} == set(life.index)
    in_full = {line for line in life.index if "around" in moments[line]}
    assert len(in_full) == 11 and {NAME, life["hottest_c"].idxmax()} <= in_full
    assert all(life["cause"][n] in moments[n]["verdict"] for n in set(life.index) - in_full)
    assert data["wholeRun"]["lines"][0] == first and len(slr["wholeRun"]) == 2
    assert len(temperature_c := slr["wholeRun"][0]["temperature"]) == 12
    assert max(temperature_c) == moments[NAME]["hottest"]


@pytest.mark.thorough
def test_in_firefox_why_draws_the_chart_and_a_click_picks_a_line(firefox, report, life):
    def find(selector):
        return firefox.find_element("css selector", selector)

    firefox.set_window_size(**LAPTOP)
    firefox.get(report.as_uri())
    find("#explorer[data-ready]")
    find("#top-lines button").click()
    assert life["cause"][life["hottest_c"].idxmax()] in find("#verdict").text
    assert firefox.execute_script(f"return {TRACES_IN_VIEW}") == [1, 1, 1, 1]
    labels, markers = (
        firefox.execute_script(f"return ({BOXES})([...document.querySelectorAll('#map {part}')])")
        for part in ("text", ".marker")
    )
    assert labels and not any(overlap(a, b) for a, b in product(labels, markers))

    from selenium.webdriver import ActionChains

    corner = find("#map circle")  # bus 0, from which line 0-5 runs north
    firefox.execute_script("arguments[0].scrollIntoView({block: 'center'})", corner)
    ActionChains(firefox).move_to_element_with_offset(corner, 0, -40).click().perform()
    assert find("#picked").text.startswith("Line 0-5 under SLR was hottest")
