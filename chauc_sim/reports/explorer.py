"""The report's interactive map and time series, with their data cut down to fit in a page."""

import base64
import gzip
import json
import math
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from chauc_sim.analysis.conductors import WITHIN_ITS_LIMIT, sections
from chauc_sim.analysis.explain import explain
from chauc_sim.analysis.records import Records
from chauc_sim.grid.geography import near
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.support.arrays import Floats

_MOST_TIMES = 1500
_MOST_NUMBERS = 600_000
_MOMENTS, _SECTIONS = 3, 100
# A longer interval shows its worst: each series' table and column, and how it is cut down.
_SERIES = {
    "flow": ("dispatch_line", "flow_mw", "max"),
    "limit": ("dispatch_line", "limit_mw", "min"),
    "rating": ("observation_line", "rating_mw", "min"),
    "temperature": ("health_report_line", "temperature_c", "max"),
}
_CONTROLS = """\
<div id="explorer">
<p class="small">Pick a line or a hot section on the map. Drag to zoom; double-click to go back.</p>
<p><label>Strategy <select id="strategy"></select></label>
<label>Line <select id="line"></select></label></p>
<div id="map" role="img" aria-label="Map of lines by their hottest temperature"></div>
<p id="moments" class="moments"></p>
<p id="picked" aria-live="polite"></p>
<div id="series" role="img" aria-label="The chosen line's flow, rating and temperature"></div>
<pre id="why" aria-live="polite"></pre>
<noscript><p>The map needs JavaScript. The tables below do not.</p></noscript>
</div>"""


def explorer_html(records: Records, life: pd.DataFrame, first_line: str | None) -> str:
    """Plotly and the data are embedded, compressed, so no HTML parser meets a user's name."""
    data = _data(records, life, first_line)
    script = resources.files(__package__).joinpath("explorer.js").read_text(encoding="utf-8")
    parts = {"plotly-code": get_plotlyjs(), "explorer-data": json.dumps(data, allow_nan=False)}
    packed = (
        f'<script type="application/gzip" id="{name}">{_packed(text)}</script>'
        for name, text in parts.items()
    )
    return "\n".join([_CONTROLS, *packed, f'<script type="module">{script}</script>'])


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _data(records: Records, life: pd.DataFrame, first_line: str | None) -> dict[str, Any]:
    """`life` is the table of `conductor_life`. Series go by strategy, and then by line."""
    grid, step = records.grid, records.scenario.real_time.step
    steps = (max(records.ends.values()) - records.start) // step
    interval = step * math.ceil(steps / _MOST_TIMES)
    per_line = len(_SERIES) * len(records.begun) * min(steps, _MOST_TIMES)
    hottest_c = life.pivot(index="line", columns="strategy", values="hottest_c").round(1)
    hottest_first = hottest_c.max(axis=1).sort_values(ascending=False, kind="stable").index
    hottest = str(hottest_c.max().idxmax())
    first = [str(first_line) if first_line in hottest_c.index else records.hottest_line]
    moments = {name: _hot_moments(records, name, life) for name in records.begun}
    needed = list(dict.fromkeys([*first, *(m["line"] for own in moments.values() for m in own)]))
    shown = list(dict.fromkeys([*needed, *records.dlr_lines, *hottest_first]))
    shown = shown[: max(_MOST_NUMBERS // per_line, len(needed))]

    a, b = (_places(grid, grid.bus_places[end]) for end in (grid.from_bus, grid.to_bus))
    ends = [one + other for one, other in zip(a, b, strict=True)]
    normal_c = np.broadcast_to(Thermal.of(grid).normal_c, len(grid.lines)).tolist()
    return {
        "strategies": records.begun,
        "labels": [label(name) for name in records.begun],
        "strategy": records.default_strategy if first_line or not moments[hottest] else hottest,
        "lines": [
            {
                "id": line.id,
                "ends": ends[n],
                "buses": [line.from_bus, line.to_bus],
                "sensor": line.id in records.dlr_lines,
                "normal": normal_c[n],
                "hottest": hottest_c.loc[line.id].to_dict() if line.overhead else None,
            }
            for n, line in enumerate(grid.lines)
        ],
        "buses": [
            {"id": bus.id, "name": bus.name, "at": at}
            for bus, at in zip(grid.buses, _places(grid, grid.bus_places), strict=True)
        ],
        "sections": {name: _hot_sections(records, name, normal_c) for name in records.begun},
        "moments": moments,
        "shown": grid.indices("line", shown).tolist(),
        "minutes": interval.total_seconds() / 60,
        "thinned": interval > step,
        "series": {name: _series(records, name, shown, interval) for name in records.begun},
    }


def _places(grid: Grid, places: Floats) -> list[list[float]]:
    """All on one side of the date line."""
    centre = np.broadcast_to(grid.bus_places[0], places.shape)
    found: list[list[float]] = near(centre, places).round(4).tolist()
    return found


def _hot_moments(records: Records, strategy: str, life: pd.DataFrame) -> list[dict[str, Any]]:
    """The hottest step of each of the hottest lines, with its cause."""
    own = life[(life["strategy"] == strategy) & (life["cause"] != WITHIN_ITS_LIMIT)]
    return [
        {
            "line": row["line"],
            "time": f"{row['hottest_at']:%Y-%m-%d %H:%M}",
            "hottest": round(row["hottest_c"], 1),
            "why": explain(records, strategy, row["line"], row["hottest_at"].to_pydatetime()),
        }
        for row in own.nlargest(_MOMENTS, "hottest_c").to_dict("records")
    ]


def _hot_sections(records: Records, strategy: str, normal_c: list[float]) -> list[dict[str, Any]]:
    grid, table = records.grid, sections(records, strategy)
    above = table["hottest_c"] > np.array(normal_c)[grid.indices("line", table["line"])] + 0.05
    hot = table[above].nlargest(_SECTIONS, "hottest_c").round({"hottest_c": 1})
    places = _places(grid, hot[["latitude", "longitude"]].to_numpy(float))
    rows = hot[["section", "line", "sensor", "hottest_c"]].assign(at=places).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def _series(records: Records, strategy: str, lines: list[str], interval: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, (table, column, worst) in _SERIES.items():
        values = records.wide(strategy, table, column, assets=lines)[lines]
        values = (values.abs() if key == "flow" else values).resample(interval).agg(worst).round(1)
        found[key] = values.astype(object).where(np.isfinite(values), None).T.to_numpy().tolist()
    return found | {"times": pd.DatetimeIndex(values.index).strftime("%Y-%m-%d %H:%M").tolist()}
