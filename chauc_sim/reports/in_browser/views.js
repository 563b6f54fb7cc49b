// What the map can show of one strategy. A view gives each line a band, says what to write of a
// line, and ranks the lines. It may colour the buses too.

const TOP_LINES = 5;
const FAINT = { colour: "#c9d3dc", width: 1 };

const figure = (value, decimals = 0) =>
  value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const perMwh = (usd) => `${figure(usd, 2)} $/MWh`;
const corridorOf = ({ buses }) => String([...buses].sort());
const busName = ({ id, name }) => name || `Bus ${id}`;

function money(usd) {
  if (Math.abs(usd) < 1e5) return `${figure(usd)} $`;
  return `${(usd / 1e6).toLocaleString("en-US", { maximumSignificantDigits: 3 })} M$`;
}

// The indices of the largest values, largest first, leaving out those that are null.
function largest(values, count = TOP_LINES) {
  const known = [...values.keys()].filter((n) => values[n] !== null);
  return known.sort((a, b) => values[b] - values[a]).slice(0, count);
}

function temperatureView(grid, { moments, sections }) {
  const bands = [
    { ...FAINT, name: "no conductor" },
    { colour: "#56b4e9", width: 1.2, name: "20 °C or more to spare" },
    { colour: "#e69f00", width: 2, name: "near its limit" },
    { colour: "#a4243b", width: 3, name: "above its limit" },
  ];
  const bandOf = (moment) => (!moment ? 0 : moment.above ? 3 : moment.normal - moment.hottest < 20 ? 2 : 1);
  const value = (n) => (moments[n] ? `${figure(moments[n].hottest, 1)} °C` : "no conductor");
  const anyAbove = moments.some((moment) => moment?.above);
  return {
    title: `${anyAbove ? "" : "No conductor passed its limit. "}The hottest lines, against their limits:`,
    bands,
    lineBands: moments.map((moment) => bands[bandOf(moment)]),
    top: largest(moments.map((moment) => moment && moment.hottest - moment.normal)),
    value,
    question: (n) => moments[n].above && `Why ${value(n)} on line ${grid.lines[n].id}?`,
    sections,
  };
}

function rentView(grid, { rent }) {
  if (!rent) return emptyView(grid, "This run's log has no shadow prices.");
  const most = rent.reduce((a, b) => Math.max(a, b), 0);
  if (!most) return emptyView(grid, `No line earned congestion rent at ${grid.market} prices.`);
  const rounded = (usd) => Number(usd.toPrecision(1));
  const [low, high] = [rounded(most / 10), rounded(most / 2)];
  const bands = [
    { ...FAINT, name: "no rent" },
    { colour: "#56b4e9", width: 1.8, name: `under ${money(low)}` },
    { colour: "#e69f00", width: 3, name: `${money(low)} to ${money(high)}` },
    { colour: "#a4243b", width: 4.5, name: `${money(high)} or more` },
  ];
  const value = (n) => money(rent[n]);
  return {
    title: `The most congested lines, by their rent over the run at ${grid.market} prices:`,
    bands,
    lineBands: rent.map((usd) => bands[!usd ? 0 : usd < low ? 1 : usd < high ? 2 : 3]),
    top: largest(rent.map((usd) => (usd > 0 ? usd : null))),
    value,
  };
}

function lmpView(grid, { lmp }) {
  const byPrice = largest(lmp, Infinity).reverse();
  if (!byPrice.length) return emptyView(grid, "This run's log has no prices.");
  const spreads = grid.lines.map(({ buses: [a, b] }) =>
    lmp[a] === null || lmp[b] === null ? null : Math.abs(lmp[a] - lmp[b]),
  );
  // Parallel circuits have the same ends, so one of them stands for all.
  const oneOfEach = new Set(new Map(grid.lines.map((line, n) => [corridorOf(line), n]).reverse()).values());
  const top = largest(spreads.map((spread, n) => (spread && oneOfEach.has(n) ? spread : null)));
  const bands = [FAINT, { colour: "#1c2530", width: 2.5, name: "widest differences" }];
  const value = (n) => (spreads[n] === null ? "no price" : `${perMwh(spreads[n])} apart`);
  const price = `mean ${grid.market} locational marginal price (LMP)`;
  const extremes = top.length ? [byPrice.at(-1), byPrice[0]] : [];
  return {
    title: top.length
      ? `The lines whose ends differ most in ${price}:`
      : `No line's ends differ in ${price}.`,
    bands,
    lineBands: grid.lines.map((_, n) => bands[Number(top.includes(n))]),
    top,
    value,
    busBands: priceBands(byPrice, lmp),
    busValue: (n) => (lmp[n] === null ? "no price" : perMwh(lmp[n])),
    namedBuses: extremes,
  };
}

// Fifths of the buses, since on an even scale one bus that shed load would leave the rest alike.
function priceBands(byPrice, lmp) {
  const colours = ["#0072b2", "#8ecbee", "#e8e4d8", "#e69f00", "#a4243b"];
  const prices = byPrice.map((n) => lmp[n]);
  const fifthOf = (usd) => {
    const middleRank = (prices.indexOf(usd) + prices.lastIndexOf(usd) + 1) / 2;
    return Math.floor((colours.length * middleRank) / prices.length);
  };
  const fifths = prices.map(fifthOf);
  return [...new Set(fifths)].map((fifth) => {
    const buses = byPrice.filter((_, rank) => fifths[rank] === fifth);
    const [low, high] = [lmp[buses[0]], lmp[buses.at(-1)]];
    return { colour: colours[fifth], buses, name: (low < high ? `${figure(low, 2)} to ` : "") + perMwh(high) };
  });
}

function emptyView(grid, title) {
  return { title, bands: [FAINT], lineBands: grid.lines.map(() => FAINT), top: [], value: () => "" };
}

const VIEWS = {
  temperature: { name: "Hottest temperature", of: temperatureView },
  rent: { name: "Congestion rent", of: rentView },
  lmp: { name: "Prices (LMP)", of: lmpView },
};
