// The grid as an SVG map. Plotly picks only at points, and lets labels overprint, so it is not used.

const MARGIN = 16;
const CIRCUIT_GAP = 4; // between parallel circuits, so that each can be seen and picked
const REACH = { mouse: 10, touch: 22 };
const FEW_BUSES = 20;
const MANY_BUSES = 400; // above this, markers would hide the lines
const BOLD = 2; // labels keep off lines this wide, where they can
const LONGEST_NAME = 32;

function svgElement(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function stroked(segments, { colour, width }, kind = "") {
  const d = segments.map(([a, b]) => `M${a}L${b}`).join("");
  return svgElement("path", { d, class: kind, stroke: colour, "stroke-width": width });
}

function dot([cx, cy], r, fill) {
  return svgElement("circle", { class: "marker", cx, cy, r, fill, stroke: "#1c2530", "stroke-width": 0.6 });
}

function diamond([x, y]) {
  const points = [[x - 5, y], [x, y - 5], [x + 5, y], [x, y + 5]].join(" ");
  return svgElement("polygon", { class: "marker section", points, fill: "#a4243b", stroke: "#fff" });
}

function distanceTo([x, y], [[x0, y0], [x1, y1]]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

const midpoint = ([[x0, y0], [x1, y1]]) => [(x0 + x1) / 2, (y0 + y1) / 2];
const extent = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// For each line, how many gaps it lies to one side of the middle of its corridor.
function circuitOffsets({ lines }) {
  const corridors = new Map();
  lines.forEach((line, n) => {
    const key = corridorOf(line);
    corridors.set(key, [...(corridors.get(key) ?? []), n]);
  });
  const offsets = [];
  for (const circuits of corridors.values()) {
    circuits.forEach((n, place) => {
      const [a, b] = lines[n].buses;
      offsets[n] = (place - (circuits.length - 1) / 2) * Math.sign(b - a);
    });
  }
  return offsets;
}

class GridMap {
  constructor(svg, tip, grid, onPick) {
    Object.assign(this, { svg, tip, grid, offsets: circuitOffsets(grid), zoom: 1 });
    const [south, north] = extent(grid.buses.map(({ at }) => at[0]));
    const [west, east] = extent(grid.buses.map(({ at }) => at[1]));
    const squeeze = Math.max(Math.cos((((south + north) / 2) * Math.PI) / 180), 0.1);
    // In degrees of latitude east and south of the grid's middle.
    this.flat = ([latitude, longitude]) => [(longitude - (west + east) / 2) * squeeze, (south + north) / 2 - latitude];
    this.size = [(east - west) * squeeze || 1e-6, north - south || 1e-6];
    this.centre = [0, 0];
    this.#listen(onPick);
    new ResizeObserver(() => {
      if (this.view && svg.clientWidth !== this.frame?.width) requestAnimationFrame(() => this.#draw());
    }).observe(svg.parentElement);
  }

  show(view, picked, sensors) {
    Object.assign(this, { view, picked, sensors });
    this.#draw();
    if (this.frame && !this.#inFrame(midpoint(this.segments[picked]))) this.zoomBy(1);
  }

  zoomBy(factor) {
    this.zoom = clamp(this.zoom * factor, 1, 256);
    const ends = this.grid.lines[this.picked].buses.map((bus) => this.flat(this.grid.buses[bus].at));
    this.centre = this.zoom > 1 ? midpoint(ends) : [0, 0];
    this.#draw();
  }

  // Only a mouse drags the map. A finger is left to the browser, so that a swipe scrolls the page.
  #listen(onPick) {
    const { svg, tip } = this;
    let [dragged, pointer] = [0, "mouse"];
    svg.onpointerdown = (event) => ([dragged, pointer] = [0, event.pointerType]);
    svg.onpointerleave = () => (tip.hidden = true);
    svg.onpointermove = (event) => {
      if (event.pointerType !== "mouse") return;
      if (event.buttons && this.zoom > 1) {
        dragged += Math.hypot(event.movementX, event.movementY);
        this.centre = [this.centre[0] - event.movementX / this.scale, this.centre[1] - event.movementY / this.scale];
        this.#draw();
      }
      const found = this.#under(event, REACH.mouse);
      svg.style.cursor = found ? "pointer" : this.zoom > 1 ? "grab" : "";
      tip.textContent = found?.words ?? "";
      tip.hidden = !found;
    };
    svg.onclick = (event) => {
      const found = this.#under(event, REACH[pointer] ?? REACH.touch);
      if (found && dragged < 4) onPick(found.line);
    };
  }

  // The nearest line within reach, with words for it or for a marker that is under the pointer.
  #under({ clientX, clientY }, reach) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    const distances = this.segments.map((segment) => distanceTo([x, y], segment));
    const nearest = distances.reduce((best, distance, n) => (distance < distances[best] ? n : best), 0);
    const covers = ({ box }) => overlap(box, boxAround([x, y], 0));
    const [marker, label] = [this.markers.findLast(covers), this.labels.find(covers)];
    // A label stands for its line, but not where another line runs under it.
    const named = distances[nearest] > CIRCUIT_GAP ? label?.line : undefined;
    const line = named ?? (distances[nearest] <= reach ? nearest : marker?.line);
    if (line === undefined) return null;
    return { line, words: marker?.words ?? this.#words(line, `Line ${this.grid.lines[line].id}`) };
  }

  #words(line, name) {
    return [name + (this.sensors.includes(line) ? " (sensors)" : ""), this.view.value(line)].filter(Boolean).join(": ");
  }

  #inFrame([x, y]) {
    return x >= 0 && y >= 0 && x <= this.frame.width && y <= this.frame.height;
  }

  #pixel(place) {
    const [x, y] = this.flat(place);
    const { frame, centre, scale } = this;
    return [frame.width / 2 + (x - centre[0]) * scale, frame.height / 2 + (y - centre[1]) * scale];
  }

  // The map is as wide as its column, and as high as the grid's shape then needs, within reason.
  #fit(width) {
    const [across, down] = this.size;
    const height = Math.round(clamp(((width - 2 * MARGIN) * down) / across + 2 * MARGIN, 220, 1.4 * width));
    this.frame = { width, height };
    this.scale = this.zoom * Math.min((width - 2 * MARGIN) / across, (height - 2 * MARGIN) / down);
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.places = this.grid.buses.map(({ at }) => this.#pixel(at));
    this.shifts = this.grid.lines.map(({ buses }, n) => {
      const [[x0, y0], [x1, y1]] = buses.map((bus) => this.places[bus]);
      const aside = (CIRCUIT_GAP * this.offsets[n]) / (Math.hypot(x1 - x0, y1 - y0) || 1);
      return ([x, y]) => [x - (y1 - y0) * aside, y + (x1 - x0) * aside];
    });
    this.segments = this.grid.lines.map(({ buses }, n) => buses.map((bus) => this.shifts[n](this.places[bus])));
  }

  #draw() {
    const { svg, view } = this;
    if (!svg.clientWidth) return; // its section is folded
    this.#fit(svg.clientWidth);
    svg.replaceChildren(
      stroked([this.segments[this.picked]], { colour: "#f0e442", width: 12 }, "picked"),
      ...view.bands.map((band) => stroked(this.segments.filter((_, n) => view.lineBands[n] === band), band, "lines")),
    );
    this.#drawMarkers();
    this.#drawLabels();
  }

  #drawMarkers() {
    const { grid, view, places } = this;
    this.markers = [];
    const add = (element, at, radius, more) => {
      if (!this.#inFrame(at)) return;
      this.svg.append(element);
      this.markers.push({ box: boxAround(at, radius + 1), ...more });
    };
    const count = places.filter((at) => this.#inFrame(at)).length;
    const radius = (count <= FEW_BUSES ? 4 : count <= MANY_BUSES ? 1.5 : 0) + (view.busBands ? 2.5 : 0);
    for (const { colour, buses } of view.busBands ?? [{ colour: "#1c2530", buses: grid.buses.keys() }]) {
      for (const n of radius ? buses : []) add(dot(places[n], radius, colour), places[n], radius, { words: this.#busWords(n) });
    }
    for (const { section, line, sensor, hottest_c: hottest, at: place } of view.sections ?? []) {
      const at = this.shifts[line](this.#pixel(place));
      const words = `Section ${section}, with ${sensor ? "a" : "no"} sensor: up to ${figure(hottest, 1)} °C`;
      add(diamond(at), at, 5, { line, words });
    }
  }

  #busWords(n) {
    return [shortened(busName(this.grid.buses[n])), this.view.busValue?.(n)].filter(Boolean).join(": ");
  }

  // In order of importance, since a label that finds no room is left out.
  #drawLabels() {
    const { grid, view, places, segments } = this;
    const few = grid.buses.length <= FEW_BUSES;
    const lines = [...new Set([this.picked, ...view.top, ...(few ? grid.lines.keys() : [])])];
    const buses = few ? [...grid.buses.keys()] : (view.namedBuses ?? grid.lines[this.picked].buses);
    // Among the larger markers of prices there is room only for names.
    const hasFigure = (n) => view.top.includes(n) && !few && !view.busBands;
    const lineWords = (n) =>
      hasFigure(n) ? `${shortened(grid.lines[n].id)}: ${view.value(n)}` : this.#lineName(n);
    const wanted = [
      ...lines.map((n) => ({ at: midpoint(segments[n]), words: lineWords(n), line: n })),
      ...buses.map((n) => ({ at: places[n], words: this.#busWords(n) })),
    ];
    const room = new LabelRoom(
      this.frame,
      this.markers.map(({ box }) => box),
      segments.filter((_, n) => lines.includes(n) || view.lineBands[n].width >= BOLD),
    );
    this.labels = [];
    for (const { at, words, line } of wanted.filter(({ at }) => this.#inFrame(at))) {
      const text = svgElement("text", { class: line === undefined ? "bus-name" : "line-name" });
      text.textContent = words;
      this.svg.append(text);
      const inked = text.getBBox();
      const size = { width: inked.width + 6, height: inked.height + 4 };
      const box = room.take(at, size);
      if (!box) {
        text.remove();
        continue;
      }
      text.setAttribute("x", box.x + 3 - inked.x);
      text.setAttribute("y", box.y + 2 - inked.y);
      const leader = stroked([leaderOf(at, box)], { colour: "#1c2530", width: 0.7 });
      this.svg.insertBefore(leader, this.svg.querySelector(".marker, text"));
      this.labels.push({ box, line });
    }
  }

  #lineName(n) {
    return shortened(this.grid.lines[n].id) + (this.sensors.includes(n) ? " (sensors)" : "");
  }
}

function legendOf(view) {
  const entry = (mark, name) => {
    const [span, key] = [document.createElement("span"), svgElement("svg", { viewBox: "0 0 20 12" })];
    key.append(mark);
    span.append(key, name);
    return span;
  };
  const used = view.bands.filter((band) => band.name && view.lineBands.includes(band));
  return [
    ...(view.busBands ?? []).map(({ colour, name }) => entry(dot([10, 6], 5, colour), name)),
    ...used.map((band) => entry(stroked([[[0, 6], [20, 6]]], band), band.name)),
    ...(view.sections?.length ? [entry(diamond([10, 6]), "hot section")] : []),
  ];
}
