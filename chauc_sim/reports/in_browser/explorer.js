// The explorer's controls, and the answer for the picked line. The other scripts come before it.

const byId = (id) => document.getElementById(id);

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

// Users' names go into the page only as text.
function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

document.head.append(element("script", await unpacked("plotly-code")));
const data = JSON.parse(await unpacked("explorer-data"));
const menus = { view: byId("view"), strategy: byId("strategy"), line: byId("line") };
const map = new GridMap(byId("map"), byId("tip"), data, (line) => pick(line, byId("why")));
let wantsWholeRun = false;

const chosenStrategy = () => data.strategies[menus.strategy.value];
const chosenLine = () => Number(menus.line.value);

async function pick(line, answer) {
  menus.line.value = line;
  await draw();
  answer.scrollIntoView({ block: "nearest" });
}

function listTop(view) {
  const buttons = view.top.map((line) => {
    const button = element("button", view.question?.(line) || `Line ${data.lines[line].id}: ${view.value(line)}`);
    button.onclick = () => {
      wantsWholeRun = false;
      pick(line, byId("moment"));
    };
    return button;
  });
  byId("top-title").textContent = view.title;
  byId("top-lines").replaceChildren(...buttons);
}

function tableOf(rows) {
  const table = document.createElement("table");
  rows.forEach((cells, row) => {
    table.insertRow().append(...cells.map((cell, n) => element(row ? "td" : "th", cell, n ? "number" : "")));
  });
  return table;
}

function marketFacts(line, { rent, lmp }) {
  const ends = data.lines[line].buses.filter((bus) => lmp[bus] !== null);
  const prices = ends.map((bus) => `${perMwh(lmp[bus])} at ${busName(data.buses[bus])}`);
  return [
    rent && `Over the run, its congestion rent was ${money(rent[line])}.`,
    prices.length && `The mean ${data.market} LMP was ${prices.join(" and ")}.`,
  ].filter(Boolean).join(" ");
}

function tellWhy(line, strategy) {
  const moment = strategy.moments[line];
  const name = `Line ${data.lines[line].id} under ${strategy.label}`;
  byId("picked").textContent = moment
    ? `${name} was hottest at ${moment.time}, at ${figure(moment.hottest, 1)} °C.`
    : `${name} has no temperature.`;
  byId("verdict").textContent = moment?.verdict ?? "The case gives it no conductor or no rating.";
  byId("market").textContent = menus.view.value === "temperature" ? "" : marketFacts(line, strategy);
  const parts = moment?.details ?? [];
  byId("why-details").replaceChildren(...parts.map((part) => (Array.isArray(part) ? tableOf(part) : element("p", part))));
}

function chartNote(moment, whole, showsWhole) {
  const { minutes, lines } = data.wholeRun;
  if (!moment) return "";
  if (!moment.around && !whole) return "To keep this page small, only the hotter lines have a chart and details.";
  const marks = "The dotted line is the hottest moment, and the dashed one the temperature limit.";
  if (showsWhole && minutes > data.stepMinutes) return `${marks} Each point is the worst of ${figure(minutes)} minutes.`;
  return whole ? marks : `${marks} To keep this page small, it has the whole run for only ${lines.length} of the lines.`;
}

function showChart(line, strategy) {
  const moment = strategy.moments[line];
  const whole = moment && strategy.wholeRun[data.wholeRun.lines.indexOf(line)];
  const showsWhole = whole && (wantsWholeRun || !moment.around);
  const series = showsWhole ? whole : moment?.around;
  byId("span").textContent = showsWhole ? "Show the hottest moment" : "Show the whole run";
  byId("span").hidden = !(whole && moment.around);
  byId("span-note").textContent = chartNote(moment, whole, showsWhole);
  byId("series").hidden = !series;
  if (series) return drawChart(byId("series"), series, showsWhole ? data.wholeRun.minutes : data.stepMinutes, moment);
}

async function draw() {
  const [line, strategy, { name, of }] = [chosenLine(), chosenStrategy(), VIEWS[menus.view.value]];
  const view = of(data, strategy);
  byId("map").setAttribute("aria-label", `Map of the grid: ${name}`);
  map.show(view, line, strategy.sensors);
  byId("legend").replaceChildren(...legendOf(view));
  tellWhy(line, strategy);
  await showChart(line, strategy);
  return view;
}

// The list is left alone when a line is picked, so that its button keeps the focus.
const drawAll = async () => listTop(await draw());

for (const [key, { name }] of Object.entries(VIEWS)) menus.view.add(new Option(name, key));
data.strategies.forEach(({ label }, n) => menus.strategy.add(new Option(label, n)));
data.lines.forEach(({ id }, n) => menus.line.add(new Option(id, n)));
menus.strategy.value = data.first.strategy;
menus.line.value = data.first.line;
menus.view.onchange = menus.strategy.onchange = drawAll;
menus.line.onchange = draw;
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(1 / 2);
byId("span").onclick = () => {
  wantsWholeRun = !wantsWholeRun;
  showChart(chosenLine(), chosenStrategy());
};
await drawAll();
byId("explorer").dataset.ready = "true";
