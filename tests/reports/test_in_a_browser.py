"""The first screen of a report in a real browser."""

import pytest

import chauc_sim as cs
from chauc_sim.cases.teaching import teaching_case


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

    assert {"Mesa", "City"} <= set(page.locator("#map text").all_text_contents())
    hottest = run.temperatures.loc[run.temperatures["temperature_c"].idxmax()]
    page.locator("#map .section").first.hover(force=True)
    assert page.inner_text("#tip").endswith(f"up to {hottest['temperature_c']:.1f} °C")
    page.locator("#top-lines button").first.click()
    why = run.explain("Valley", hottest["time"], hottest["strategy"])
    assert page.inner_text("#verdict") == why.splitlines()[1]

    page.select_option("#view", "rent")  # at real-time prices, under this preset
    own = "strategy == @hottest.strategy"
    rent_usd = cs.tables.congestion_rent(run).query(own)["congestion_rent_usd"].max()
    lmp = cs.tables.lmp_components(run).query(f"{own} and bus == '1'")["lmp_usd_per_mwh"].mean()
    rent = f"{rent_usd:,.0f} $" if rent_usd < 1e5 else f"{rent_usd / 1e6:.3g} M$"
    assert f"rent was {rent}. The mean real-time LMP was {lmp:.2f} $" in page.inner_text("#market")
