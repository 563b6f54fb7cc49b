"""The report in a real browser, with a line whose name is markup."""

import re

import attrs
import pytest

import chauc_sim as cs
from chauc_sim.cases.teaching import teaching_case

NAME = '<img src=x onerror="document.title=1"><a href="x">b</a></script>'


def test_picking_a_line_shows_its_series_offline_and_at_phone_width(page, simulate, corridor):
    a, b, c = corridor.grid.lines
    grid = attrs.evolve(corridor.grid, lines=(a, attrs.evolve(b, id=NAME), c))
    run = simulate("slr", "dlr", case=attrs.evolve(corridor, grid=grid), days=1)
    report, errors, requests = cs.report(run), [], []
    page.on("console", lambda said: errors.append(said.text) if said.type == "error" else None)
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(report.as_uri())
    page.wait_for_selector("#explorer[data-ready]")
    assert page.inner_text("#picked") == "Line a under DLR."
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator(".answer").bounding_box()["y"] < 200

    marker = page.locator("#map .point").nth(1)
    marker.hover(force=True)
    assert NAME in page.locator("#map .hovertext").text_content()
    marker.click(force=True)
    page.wait_for_function("document.getElementById('line').value != '0'")
    page.select_option("#strategy", "slr")
    assert page.inner_text("#picked") == f"Line {NAME} under SLR."
    drawn = dict(page.evaluate("document.getElementById('series').data.map(t => [t.name, t.y])"))
    flows = run.flows.query("strategy == 'slr' and line == @NAME")
    assert drawn["flow"] == pytest.approx(flows["flow_mw"].abs().tolist(), abs=0.06)
    assert drawn["actual rating"] == pytest.approx(flows["rating_mw"].tolist(), abs=0.06)

    assert not page.locator("#explorer img, #explorer a[href='x']").count()
    assert not errors
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
    assert report.stat().st_size < 5e6


@pytest.fixture(scope="module")
def eight(tmp_path_factory):
    """Strategies on a line with sections, which the bolder ones heat."""
    margins = [
        cs.Strategy(f"at {n / 10}", settings={"real_time.margin": n / 10}) for n in range(4, 11)
    ]
    quick = {"real_time": {"step_minutes": 60, "look_ahead_minutes": 0}, "reserve.value_at_risk": 0}
    run = cs.run(
        case=teaching_case(days=6),
        start="2019-06-05",
        days=1,
        strategies=["aar", *margins],
        preset="realistic",
        settings=quick | {"dlr.lines": ["Valley"], "market.recommit_hours": []},
        out=tmp_path_factory.mktemp("runs") / "eight",
        workers=1,
    )
    return run, cs.report(run)


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (375, 740)])
@pytest.mark.thorough_after(1)
def test_the_first_screen_is_the_answer_and_a_hot_hour_leads_to_its_cause(
    page, eight, width, height
):
    run, report = eight
    page.set_viewport_size({"width": width, "height": height})
    page.goto(report.as_uri())
    page.wait_for_selector("#explorer[data-ready]")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".intervals .point").count() == 7
    for part in ".answer", ".intervals", ".beside table":
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < height and box["x"] + box["width"] <= width, part
    assert page.eval_on_selector(".beside .table", "box => box.scrollWidth <= box.clientWidth")

    assert {"Mesa", "City", "Valley (sensors)"} <= set(
        page.locator("#map .textpoint").all_text_contents()
    )
    hottest = run.temperatures.loc[run.temperatures["temperature_c"].idxmax()]
    page.select_option("#strategy", hottest["strategy"])
    sections = page.evaluate(
        "document.getElementById('map').data.find(t => t.name == 'hot section')"
    )
    assert f"up to {hottest['temperature_c']:.1f}".removesuffix(".0") in sections["hovertext"][0]
    page.locator("#moments button").first.click()
    page.wait_for_selector("#why:not(:empty)")
    assert page.text_content("#why") == run.explain("Valley", hottest["time"], hottest["strategy"])
    drawn = page.locator("#series .xy .js-line").first.get_attribute("d")
    assert 0 <= float(re.match(r"M[-\d.]+,([-\d.]+)", drawn)[1]) <= 440  # inside the chart
