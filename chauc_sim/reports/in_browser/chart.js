// One line's flow, rating and temperature over time, with its hottest moment marked.

const TRACES = [
  ["limit", "enforced limit", "#e69f00", 3.5, "y"], // wide, as the rating and the flow often lie on top of it
  ["rating", "actual rating", "#56b4e9", 1.6, "y"],
  ["flow", "flow", "#1c2530", 1.4, "y"],
  ["temperature", "temperature", "#a4243b", 1.6, "y2"],
];

// Simulated times have no zone, so they are counted as UTC, which has no daylight saving.
function timesFrom(start, minutes, count) {
  const first = Date.parse(`${start.replace(" ", "T")}Z`);
  return Array.from({ length: count }, (_, n) =>
    new Date(first + n * minutes * 60_000).toISOString().slice(0, 16).replace("T", " "),
  );
}

// It is drawn anew each time: Plotly's updates in place can leave the traces off the axes.
function drawChart(element, series, minutes, moment) {
  // A step is drawn up to the next point, so the last one needs a point at its end to be seen.
  const x = timesFrom(series.start, minutes, series.flow.length + 1);
  const toItsEnd = (values) => [...values, values.at(-1)];
  const traces = TRACES.filter(([key]) => series[key].some((value) => value !== null)).map(
    ([key, name, color, width, yaxis]) => ({
      x,
      y: toItsEnd(series[key]),
      name,
      yaxis,
      mode: "lines",
      line: { color, width, shape: "hv" },
    }),
  );
  const limit = { xref: "paper", x0: 0, x1: 1, yref: "y2", y0: moment.normal, y1: moment.normal };
  const hottest = { xref: "x", x0: moment.time, x1: moment.time, yref: "paper", y0: 0, y1: 1 };
  // Plotly would take a swipe for a drag, and the page would not scroll.
  const touch = matchMedia("(any-pointer: coarse)").matches;
  const layout = {
    font: { family: "system-ui, sans-serif" },
    legend: { orientation: "h", y: 1, yanchor: "bottom", font: { size: 11 } },
    height: 340,
    margin: { l: 48, r: 8, t: 30, b: 40 },
    hovermode: "x unified",
    dragmode: touch ? false : "zoom",
    xaxis: { anchor: "y2", type: "date" },
    yaxis: { title: { text: "MW" }, domain: [0.44, 1], rangemode: "tozero" },
    yaxis2: { title: { text: "°C" }, domain: [0, 0.38] },
    shapes: [
      { type: "line", ...limit, line: { dash: "dash", width: 1, color: "#a4243b" } },
      { type: "line", ...hottest, line: { dash: "dot", width: 1, color: "#46525f" } },
    ],
  };
  return Plotly.newPlot(element, traces, layout, { responsive: true, displayModeBar: false });
}
