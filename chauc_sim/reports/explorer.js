const byId = (id) => document.getElementById(id);

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

const library = document.createElement("script");
library.textContent = await unpacked("plotly-code");
document.head.append(library);
const data = JSON.parse(await unpacked("explorer-data"));

// Plotly reads a few tags in its labels, so a user's name is escaped for it too.
const asText = (name) => name.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
const BANDS = [
  ["no conductor", "#c9d3dc"],
  ["20 °C or more to spare", "#56b4e9"],
  ["near its limit", "#e69f00"],
  ["above its limit", "#a4243b"],
];
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const FRAME = { font: { family: "system-ui, sans-serif" }, legend: { orientation: "h" } };
const MOST_NAMES = 20;
const strategy = byId("strategy");
const chosen = byId("line");

function band(line) {
  if (!line.hottest) return 0;
  const spare = line.normal - line.hottest[strategy.value];
  return spare >= 20 ? 1 : spare >= 0 ? 2 : 3;
}

function strokes(lines) {
  return {
    mode: "lines",
    hoverinfo: "skip",
    x: lines.flatMap(({ ends }) => [ends[1], ends[3], null]),
    y: lines.flatMap(({ ends }) => [ends[0], ends[2], null]),
  };
}

const middle = ({ ends }) => [(ends[0] + ends[2]) / 2, (ends[1] + ends[3]) / 2];
const placed = (places) => ({ x: places.map((at) => at[1]), y: places.map((at) => at[0]) });
const placeOf = (id) => data.shown.findIndex((line) => data.lines[line].id === id);

// On a large grid, names would hide the map, so only the ends of the picked line have theirs.
function buses(picked) {
  const few = data.buses.length <= MOST_NAMES;
  const named = data.buses.filter(({ id }) => few || picked.buses.includes(id));
  const common = { showlegend: false, cliponaxis: false };
  return [
    {
      ...common,
      ...placed(data.buses.map((bus) => bus.at)),
      mode: "markers",
      marker: { symbol: "square", size: few ? 8 : 3.5, color: "#1c2530" },
      hoverinfo: "text",
      hovertext: data.buses.map(({ id, name }) => asText(`Bus ${id} ${name}`)),
    },
    {
      ...common,
      ...placed(named.map((bus) => bus.at)),
      mode: "text",
      text: named.map(({ id, name }) => asText(name || `Bus ${id}`)),
      textposition: "top center",
      hoverinfo: "skip",
    },
  ];
}

function hotSections() {
  const sections = data.sections[strategy.value];
  return {
    ...placed(sections.map((section) => section.at)),
    name: "hot section",
    mode: "markers",
    marker: { symbol: "diamond", size: 10, color: "#a4243b", line: { color: "#fff", width: 1 } },
    customdata: sections.map((section) => section.line),
    hoverinfo: "text",
    hovertext: sections.map(
      (s) => `Section ${asText(s.section)}, with ${s.sensor ? "a" : "no"} sensor: up to ${s.hottest_c} °C`,
    ),
  };
}

// The lines that matter: the picked one, the hottest, and those with sensors while there is room.
function lineNames(picked) {
  const hot = data.moments[strategy.value].map((moment) => data.lines[data.shown[placeOf(moment.line)]]);
  const others = data.lines.filter((line) => line.sensor || data.lines.length <= MOST_NAMES);
  const lines = [...new Set([picked, ...hot, ...others])].slice(0, data.lines.length <= MOST_NAMES ? MOST_NAMES : 6);
  return {
    ...placed(lines.map(middle)),
    mode: "text",
    text: lines.map((line) => asText(line.id) + (line.sensor ? " (sensors)" : "")),
    textposition: "bottom center",
    textfont: { size: 11, color: "#0072b2" },
    showlegend: false,
    hoverinfo: "skip",
  };
}

function listMoments() {
  const buttons = data.moments[strategy.value].map((moment) => {
    const button = document.createElement("button");
    button.textContent = `Why ${moment.hottest} °C on line ${moment.line} at ${moment.time}?`;
    button.onclick = async () => {
      chosen.value = placeOf(moment.line);
      await draw();
      const at = Date.parse(`${moment.time.replace(" ", "T")}Z`);
      const around = Math.max(6 * 60, 8 * data.minutes) * 60_000;
      const range = [at - around, at + around].map((ms) => new Date(ms).toISOString().slice(0, 16));
      await Plotly.relayout("series", { "xaxis.range": range });
      byId("why").textContent = moment.why;
    };
    return button;
  });
  byId("moments").replaceChildren(...(buttons.length ? buttons : ["No conductor passed its limit."]));
}

function drawMap() {
  const picked = data.lines[data.shown[chosen.value]];
  const traces = [{ ...strokes([picked]), line: { color: "#f0e442", width: 12 }, showlegend: false }];
  BANDS.forEach(([name, color], n) => {
    const lines = data.lines.filter((line) => band(line) === n);
    if (lines.length) traces.push({ ...strokes(lines), name, line: { color, width: 1 + n * 0.7 } });
  });
  traces.push({
    mode: "markers",
    showlegend: false,
    hoverinfo: "text",
    ...placed(data.lines.map(middle)),
    marker: { size: data.lines.length > 60 ? 5 : 10, color: data.lines.map((l) => BANDS[band(l)][1]) },
    customdata: data.lines.map((line) => line.id),
    hovertext: data.lines.map(
      ({ id, hottest }) => `Line ${asText(id)}` + (hottest ? `: up to ${hottest[strategy.value]} °C` : ""),
    ),
  });
  traces.push(...buses(picked), hotSections(), lineNames(picked));
  const aspect = 1 / Math.max(Math.cos((picked.ends[0] * Math.PI) / 180), 0.1);
  const layout = {
    ...FRAME,
    height: 380,
    margin: { l: 24, r: 24, t: 28, b: 0 },
    uirevision: "kept",
    hovermode: "closest",
    xaxis: { visible: false },
    yaxis: { visible: false, scaleanchor: "x", scaleratio: aspect },
  };
  return Plotly.react("map", traces, layout, CONFIG);
}

let draws = 0;

function drawSeries() {
  const series = data.series[strategy.value];
  const line = data.lines[data.shown[chosen.value]];
  const trace = (key, name, color, more = {}) => ({
    x: series.times,
    y: series[key][chosen.value],
    name,
    mode: "lines",
    line: { color, width: 1.4, shape: "hv" },
    ...more,
  });
  const thinned = data.thinned ? ` Each point is the worst of ${data.minutes} minutes.` : "";
  byId("picked").textContent = `Line ${line.id} under ${data.labels[strategy.selectedIndex]}.${thinned}`;
  const traces = [
    trace("rating", "actual rating", "#56b4e9"),
    trace("limit", "enforced limit", "#e69f00"),
    trace("flow", "flow", "#1c2530"),
    trace("temperature", "temperature", "#a4243b", { yaxis: "y2" }),
  ];
  const limit = { xref: "paper", x0: 0, x1: 1, yref: "y2", y0: line.normal, y1: line.normal };
  const layout = {
    ...FRAME,
    height: 440,
    margin: { l: 48, r: 8, t: 28, b: 0 },
    hovermode: "x unified",
    // After a redraw that changes nothing, Plotly's next zoom would put the traces off the chart.
    datarevision: ++draws,
    xaxis: { anchor: "y2", uirevision: "kept" },
    yaxis: { title: { text: "MW" }, domain: [0.42, 1], rangemode: "tozero" },
    yaxis2: { title: { text: "°C" }, domain: [0, 0.36] },
    shapes: [{ type: "line", ...limit, line: { dash: "dash", width: 1, color: "#a4243b" } }],
  };
  return Plotly.react("series", traces, layout, CONFIG);
}

function draw() {
  listMoments();
  byId("why").textContent = "";
  return Promise.all([drawMap(), drawSeries()]);
}

data.strategies.forEach((name, n) => strategy.add(new Option(data.labels[n], name)));
data.shown.forEach((line, n) => chosen.add(new Option(data.lines[line].id, n)));
strategy.value = data.strategy;
strategy.onchange = chosen.onchange = draw;
await draw();
byId("map").on("plotly_click", ({ points: [{ customdata: line }] }) => {
  if (line === undefined) return;
  const place = placeOf(line);
  if (place >= 0) {
    chosen.value = place;
    draw();
  } else {
    byId("picked").textContent =
      `This page holds no series for line ${line}. ` +
      "If it has a conductor, write the report again with --line to see it.";
  }
});
byId("series").on("plotly_click", ({ points: [{ x }] }) => {
  const line = data.lines[data.shown[chosen.value]].id;
  const moment = data.moments[strategy.value].find((each) => each.line === line && each.time === x);
  const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
  byId("why").textContent =
    moment?.why ??
    "For the cause of this step, run this in the run's folder:\n" +
      `chauc explain . --strategy ${quoted(strategy.value)} --line ${quoted(line)} --at ${quoted(x)}`;
});
byId("explorer").dataset.ready = "true";
