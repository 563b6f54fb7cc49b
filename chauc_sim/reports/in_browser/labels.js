// Room for the map's labels. A box is { x, y, width, height } in pixels, from its top left.

const GAPS = [7, 14, 24, 38, 56, 80, 110, 150];
const DIRECTIONS = 16;

const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
const boxAround = ([x, y], radius) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isClear = (box, others) => !others.some((other) => overlap(box, other));

// The thin line from a point to its label.
function leaderOf([x, y], box) {
  return [[x, y], [clamp(x, box.x, box.x + box.width), clamp(y, box.y, box.y + box.height)]];
}

// Small boxes along a segment, which stand for it as an obstacle.
function boxesAlong([[x0, y0], [x1, y1]]) {
  const count = Math.min(Math.ceil(Math.hypot(x1 - x0, y1 - y0) / 6), 300) + 1;
  return Array.from({ length: count + 1 }, (_, n) =>
    boxAround([x0 + ((x1 - x0) * n) / count, y0 + ((y1 - y0) * n) / count], 2),
  );
}

// The places for a label round a point, nearest first, all inside the frame.
function* placesRound([x, y], { width, height }, frame) {
  for (const gap of GAPS) {
    for (let n = 0; n < DIRECTIONS; n++) {
      const angle = 2 * Math.PI * (n / DIRECTIONS - 0.25);
      yield {
        x: clamp(x + Math.cos(angle) * (gap + width / 2) - width / 2, 0, frame.width - width),
        y: clamp(y + Math.sin(angle) * (gap + height / 2) - height / 2, 0, frame.height - height),
        width,
        height,
      };
    }
  }
}

// A label never covers a marker or another label. Where it can, it also keeps off the segments,
// and leaders keep off labels.
class LabelRoom {
  constructor(frame, markers, segments) {
    Object.assign(this, { frame, markers, strokes: segments.flatMap(boxesAlong), labels: [] });
  }

  // The box that a label of a point gets, or undefined if there is no room.
  take(at, size) {
    const { frame, markers, strokes, labels } = this;
    const free = [...placesRound(at, size, frame)].filter((box) => isClear(box, labels) && isClear(box, markers));
    const isTidy = (box) => isClear(box, strokes) && boxesAlong(leaderOf(at, box)).every((part) => isClear(part, labels));
    const box = free.find(isTidy) ?? free[0];
    if (box) {
      labels.push(box);
      strokes.push(...boxesAlong(leaderOf(at, box)));
    }
    return box;
  }
}
