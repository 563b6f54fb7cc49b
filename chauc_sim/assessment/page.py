"""`line.html`: an assessment for a manager. Nothing is folded away, so all of it prints."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chauc_sim.assessment import findings, words
from chauc_sim.assessment.history import History
from chauc_sim.reports.page import Page
from chauc_sim.reports.style import colours, dated, panels
from chauc_sim.reports.table import Table

_RATINGS = {
    "static": ("Static", "slr", ":"),
    "ambient": ("Ambient-adjusted", "aar", "--"),
    "dynamic": ("Dynamic", "dlr", "-"),
}
_SIZE_IN = 4.4, 2.9  # so small that its text stays legible at a phone's width
_BLUE, _RED = "#0072b2", "#a4243b"
_POINTS, _EVENTS_SHOWN = 400, 5


class _LinePage(Page):
    """It keeps each figure on one line with its unit."""

    def paragraph(self, text: str, style: str = "") -> None:
        super().paragraph(_unbroken(text), style)

    def points(self, sentences: Iterable[str]) -> None:
        super().points(map(_unbroken, sentences))


def _unbroken(text: str) -> str:
    return re.sub(r"(?<=\d) (?=%|(°C|m|h|min|A|kN)\b)", "\N{NO-BREAK SPACE}", text)


def write_page(history: History, found: dict[str, Any], warnings: list[str], path: Path) -> Path:
    first, last = (pd.Timestamp(time) for time in history.times[[0, -1]])
    page = _LinePage(f"{found['name']}: {first.day} {first:%b %Y} to {last.day} {last:%b %Y}")
    page.paragraph(" ".join(words.verdict(history, found)), "answer")
    notes = "The notes at the end say what was held, filled or left out of the data."
    cautions = [*words.cautions(history, found), *[notes] * bool(warnings), words.SCREENING]
    page.paragraph(" ".join(cautions), "caution")
    for section in _temperature, _events, _clearance, _life, _headroom, _limits, _measured:
        section(page, history, found)
    page.heading("What was assumed")
    page.points(words.assumptions(history))
    if warnings:
        page.heading("Notes on the data")
        page.points(warnings)
    return page.write(path)


def _table(page: Page, name: str, data: pd.DataFrame, view: dict[str, Any]) -> None:
    shown = pd.DataFrame(view).astype(str)
    page.table(Table(name, data, shown, labels={header: header for header in view}))


def _chart(**labels: str) -> tuple[Figure, Any]:
    figure, (axis,) = panels()
    figure.set_size_inches(*_SIZE_IN)
    axis.set(**labels)
    return figure, axis


def _legend(figure: Figure, columns: int) -> None:
    figure.legend(loc="outside upper center", ncols=columns, frameon=False, columnspacing=1)


def _temperature(page: Page, history: History, found: dict[str, Any]) -> None:
    page.heading("How hot it ran")

    def above(kind: str) -> str:
        hours = found[f"hours_above_{kind}"]
        lasting = f"for {words.hours(hours)}" if hours else "at no time"
        return f"above its {kind} limit of {found[f'{kind}_temperature_c']:.0f} °C {lasting}"

    page.paragraph(
        f"It was {above('normal')}, and {above('emergency')}. With "
        f"{100 * history.line.file.wind_uncertainty:.0f} % less wind it would have reached "
        f"{found['hottest_in_less_wind_c']:.0f} °C."
    )
    peak_c = pd.Series(history.heating.peak_c, history.times)
    daily = len(peak_c) * history.step_h > 24 * 45
    figure, axis = _chart(ylabel="Each day's hottest, °C" if daily else "Conductor, °C")
    axis.plot(peak_c.resample("D").max() if daily else peak_c, color=_BLUE, linewidth=0.9)
    for kind, style in ("normal", "--"), ("emergency", ":"):
        label = f"{kind.capitalize()} limit"
        axis.axhline(found[f"{kind}_temperature_c"], color=_RED, linestyle=style, label=label)
    dated(axis)
    axis.xaxis.get_major_locator().maxticks = dict.fromkeys(range(7), 6)
    axis.xaxis.get_offset_text().set_visible(False)  # the page's title has the dates
    _legend(figure, 2)
    bands = findings.bands(history)
    names = [
        f"Up to {high:g}" if np.isinf(low) else f"Above {low:g}" if np.isinf(high) else
        f"{low:g} to {high:g}"
        for low, high in zip(bands["from_c"], bands["to_c"], strict=True)
    ]  # fmt: skip
    shares = [f"{100 * each / history.hours:.2f} %" for each in bands["hours"]]
    view = {"Temperature, °C": names, "Time": bands["hours"].map(words.hours), "Share": shares}
    with page.side_by_side():
        page.figure(figure, "The conductor's temperature through the record")
        _table(page, "hours_by_temperature", bands, view)


def _events(page: Page, history: History, _: dict[str, Any]) -> None:
    page.heading("The hottest events")
    rows = findings.events(history).head(_EVENTS_SHOWN).to_dict("records")
    page.points(
        f"{row['temperature_c']:.0f} °C on {words.when(row['time'])}: {row['cause']}. It carried "
        f"{row['current_a']:,.0f} A in air at {row['air_temperature_c']:.0f} °C, with a wind of "
        f"{row['wind_speed_m_s']:.1f} m/s at {row['wind_angle_deg']:.0f}° to the line."
        for row in rows
    )


def _clearance(page: Page, history: History, found: dict[str, Any]) -> None:
    spans, table = history.line.spans, history.sag_table
    page.heading("Sag and clearance")
    page.paragraph(words.clearance(history, found))
    if not spans:
        return
    number = int(history.series["span"][np.nanargmax(history.heating.peak_c)])
    own, span = table[table["span"] == number], spans[number - 1].span
    figure, axis = _chart(xlabel="Conductor temperature, °C", ylabel=f"Sag of span {number}, m")
    axis.plot(own["temperature_c"], own["final_sag_m"], color=_BLUE, label="Final")
    axis.plot(own["temperature_c"], own["initial_sag_m"], ":", color=_BLUE, label="As strung")
    hottest_c = found["hottest_c"]
    axis.plot(hottest_c, spans[number - 1].sag_m(hottest_c), "o", color="black", label="Hottest")
    if span.attachment_height_m and span.min_clearance_m is not None:
        most_m = span.attachment_height_m - span.min_clearance_m
        axis.axhline(most_m, color=_RED, linestyle="--", label="Limit")
    _legend(figure, 4)
    data = pd.DataFrame(
        {
            "span": range(1, len(spans) + 1),
            "least_clearance_m": [float(each.clearance_m(hottest_c)) for each in spans],
            "min_clearance_m": np.array([each.span.min_clearance_m for each in spans], float),
            "clearance_limit_c": [each.clearance_limit_c for each in spans],
        }
    )

    def shown(column: str, decimals: int) -> list[str]:
        return ["-" if np.isnan(each) else f"{each:.{decimals}f}" for each in data[column]]

    view = {
        "Span": data["span"],
        "Least clearance, m": shown("least_clearance_m", 2),
        "Needed, m": shown("min_clearance_m", 2),
        "Runs out at, °C": shown("clearance_limit_c", 0),
    }
    with page.side_by_side():
        page.figure(figure, "Sag against temperature, with the most that clearance allows")
        _table(page, "clearance", data, view)


def _life(page: Page, history: History, found: dict[str, Any]) -> None:
    file = history.line.file
    page.heading("Remaining life")
    page.paragraph(
        f"Heat softens aluminium for good. The conductor lost "
        f"{found['lots_pct'] - file.initial_lots_pct:.2f} % of its strength in this record, which "
        f"makes {found['lots_pct']:.2f} % in all; its life ends at {file.end_of_life_pct:g} %. "
        f"{words.life(found)} That repeats this record, and allows for the loss slowing with age. "
        f"The wind is taken to be uncertain by {100 * file.wind_uncertainty:.0f} %."
    )


def _headroom(page: Page, history: History, _: dict[str, Any]) -> None:
    page.heading("Headroom under each kind of rating")
    page.paragraph(
        "Headroom is the rating less the current. A static rating is fixed, an ambient-adjusted "
        "one follows the air's temperature, and a dynamic one follows all the weather. A "
        "rating is unsafe while it is above what the weather allows. The dynamic one takes the "
        "weather as exactly known, so its headroom is an upper bound."
    )
    series, shares = history.series[history.assessed], np.linspace(0, 1, _POINTS)
    figure, axis = _chart(xlabel="Share of the time with at least this, %", ylabel="Headroom, A")
    for kind, (label, strategy, style) in _RATINGS.items():
        room_a = np.quantile(series[f"{kind}_rating_a"] - series["current_a"], 1 - shares)
        axis.plot(100 * shares, room_a, style, color=colours([])[strategy], label=label)
    axis.axhline(0, color="black", linewidth=0.8)
    _legend(figure, 3)
    data = findings.headroom(history)
    view = {
        "Rating": [_RATINGS[kind][0] for kind in data["rating"]],
        "Mean, A": data["mean_a"].map("{:,.0f}".format),
        "Exceeded": data["hours_exceeded"].map(words.hours),
        "Unsafe": data["hours_unsafe"].map(words.hours),
    }
    with page.side_by_side():
        page.figure(figure, "Duration curves of headroom under three kinds of rating")
        _table(page, "headroom", data, view)


def _limits(page: Page, history: History, found: dict[str, Any]) -> None:
    page.heading("What limits the line")
    normal, emergency = found["limited_by"], found["emergency_limited_by"]
    text = f"In the static weather, the normal rating is limited by {normal}, and " + (
        "so is the emergency rating."
        if emergency == normal
        else f"the emergency one by {emergency}."
    )
    file = history.line.file
    if file.equipment_limit_a:
        rating_a = history.series["dynamic_rating_a"][history.assessed]
        share = (rating_a >= 0.9999 * file.equipment_limit_a).mean()
        text += f" The equipment sets the dynamic rating {100 * share:.0f} % of the time."
    if file.static_rating_a:
        text += f" The stated static rating is {file.static_rating_a:,.0f} A."
    page.paragraph(text)
    data = findings.limits(history.line)
    view = {
        "Limit": data["limit"].str.capitalize(),
        "Normal, A": data["normal_a"].map("{:,.0f}".format),
        "Emergency, A": data["emergency_a"].map("{:,.0f}".format),
    }
    _table(page, "limits", data, view)


def _measured(page: Page, history: History, found: dict[str, Any]) -> None:
    if "model_bias_c" not in found or history.measured_c is None:
        return
    page.heading("Against the measured temperature")
    bias_c = found["model_bias_c"]
    page.paragraph(
        f"Over {words.hours(found['measured_hours'])} the model is {abs(bias_c):.1f} °C "
        f"{'hotter' if bias_c > 0 else 'cooler'} than the sensor on average, and its root mean "
        f"square error is {found['model_rmse_c']:.1f} °C. The hottest measured was "
        f"{found['measured_hottest_c']:.0f} °C. Nothing above is fitted to the sensor."
    )
    figure, axis = _chart(xlabel="Measured, °C", ylabel="Model, °C")
    axis.plot(history.measured_c, history.heating.mean_c, ".", color=_BLUE, markersize=2, alpha=0.4)
    axis.axline((found["measured_hottest_c"],) * 2, slope=1, color="black", linewidth=0.8)
    with page.side_by_side():
        page.figure(figure, "The model's temperature against the measured one")
