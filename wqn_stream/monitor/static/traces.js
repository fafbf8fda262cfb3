// Draws the scrolling traces.
import { colour, surface } from "./dom.js";
import { GAP_S } from "./store.js";

const LEFT = 78, RIGHT = 62, BOTTOM = 18;
const CORRECTED = 1, WARM_UP = 2, SUSPECT = 4;
const UNRELIABLE = 16 | 32 | 64 | 256; // Stale, unusable, unreliable or fault.
let palette = null;

function makePalette(context) {
  const names = ["raw", "output", "corrected", "unreliable", "suspect", "muted", "line", "text"];
  const colours = Object.fromEntries(names.map((name) => [name, colour(name)]));
  const tile = Object.assign(document.createElement("canvas"), { width: 10, height: 10 });
  const pen = tile.getContext("2d");
  Object.assign(pen, { strokeStyle: colours.unreliable, globalAlpha: 0.55 });
  pen.stroke(new Path2D("M0 10L10 0"));
  return { ...colours, hatch: context.createPattern(tile, "repeat") };
}

export function drawTraces(store, labels, view, untilS) {
  const { context, width, height } = surface("traces");
  palette ??= makePalette(context);
  const { shown, windowS, reachUv, raw } = view;
  const right = width - RIGHT, lane = (height - BOTTOM) / Math.max(shown.length, 1);
  const perSecond = (right - LEFT) / windowS;
  const slots = [], xs = [];
  for (let index = store.first; index < store.count; index++) {
    const ageS = untilS - store.times[index % store.size];
    if (ageS < 0 || ageS > windowS) continue;
    slots.push(index % store.size);
    xs.push(right - ageS * perSecond);
  }
  const frame = { context, slots, xs, gap: GAP_S * perSecond, lane, bottom: height - BOTTOM, perUv: lane / 2 / reachUv };

  drawTimeAxis(context, right, height - BOTTOM, windowS, perSecond);
  shown.forEach((channel, row) => {
    const top = row * lane, output = store.filtered[2 * channel + 1];
    if (raw) drawLine(frame, store.filtered[2 * channel], top, palette.raw, output);
    drawSpans(frame, store.flags[channel], top);
    drawLine(frame, output, top, palette.output, null);
    if (row % Math.ceil(11 / lane) === 0) {
      context.fillStyle = palette.text;
      context.textAlign = "right";
      context.fillText(labels[channel].slice(0, 16), LEFT - 8, top + Math.max(lane / 2, 6), LEFT - 10);
    }
  });
  drawScale(context, right + 8, (height - BOTTOM) / 2, frame.perUv, height / 3);
}

function drawSpans({ context, slots, xs, lane, gap }, flags, top) {
  const each = (bits, draw) => {
    for (let start = 0; start < slots.length; start++) {
      if (!(flags[slots[start]] & bits)) continue;
      let end = start;
      while (end + 1 < slots.length && flags[slots[end + 1]] & bits && xs[end + 1] - xs[end] < gap) end++;
      draw(xs[start], Math.max(xs[end] - xs[start], 1));
      start = end;
    }
  };
  const fill = (style, alpha, x, y, width, height) => {
    Object.assign(context, { fillStyle: style, globalAlpha: alpha });
    context.fillRect(x, y, width, height);
    context.globalAlpha = 1;
  };
  const bar = Math.min(3, lane / 8);
  each(CORRECTED, (x, width) => {
    fill(palette.corrected, 0.2, x, top, width, lane - 1);
    fill(palette.corrected, 1, x, top, width, bar);
  });
  each(UNRELIABLE, (x, width) => {
    fill(palette.hatch, 1, x, top, width, lane - 1);
    fill(palette.unreliable, 1, x, top, width, bar);
  });
  each(SUSPECT, (x, width) => {
    for (let dot = 0; dot < width; dot += 6) fill(palette.suspect, 1, x + dot, top + lane - 1 - bar, 3, bar);
  });
  each(WARM_UP, (x, width) => {
    fill(palette.muted, 0.12, x, top, width, lane - 1);
    if (lane < 40 || width < 170) return;
    Object.assign(context, { fillStyle: palette.muted, textAlign: "left" });
    context.fillText("warming up: not corrected", x + 6, top + 10);
  });
}

// Draws each pixel column's extremes, so the cost follows the width and no peak is lost.
// What would lie exactly beneath `hiddenBy` is left out.
function drawLine({ context, slots, xs, gap, lane, bottom, perUv }, values, top, style, hiddenBy) {
  const middle = top + lane / 2, limit = Math.max(1.5 * lane, 20), step = lane < 16 ? 2 : 1;
  const highest = Math.max(middle - limit, 0), lowest = Math.min(middle + limit, bottom);
  const y = (value) => Math.min(Math.max(middle - value * perUv, highest), lowest);
  context.beginPath();
  let lastX = -Infinity;
  for (let index = 0; index < slots.length; ) {
    const x = xs[index];
    let low = Infinity, high = -Infinity, apart = !hiddenBy;
    const first = values[slots[index]];
    for (; index < slots.length && xs[index] < x + step; index++) {
      const value = values[slots[index]];
      if (value < low) low = value;
      if (value > high) high = value;
      apart ||= !(Math.abs(value - hiddenBy[slots[index]]) * perUv < 0.3);
    }
    if (low > high || !apart) {
      lastX = -Infinity;
      continue;
    }
    const [from, to] = first - low < high - first ? [low, high] : [high, low];
    if (x - lastX > gap) context.moveTo(x, y(from));
    else context.lineTo(x, y(from));
    if ((high - low) * perUv > 0.7) context.lineTo(x + step / 2, y(to));
    lastX = x;
  }
  Object.assign(context, { strokeStyle: style, lineWidth: 1, lineJoin: "bevel" });
  context.stroke();
}

function drawTimeAxis(context, right, bottom, windowS, perSecond) {
  context.textAlign = "center";
  for (let second = 0; second <= windowS; second++) {
    const x = Math.round(right - second * perSecond);
    context.fillStyle = palette.line;
    context.fillRect(x, 0, 1, bottom);
    context.fillStyle = palette.muted;
    if (second % (windowS > 10 ? 5 : 1) === 0) context.fillText(second ? `−${second} s` : "0", x, bottom + 11);
  }
}

function drawScale(context, x, middle, perUv, longest) {
  const uv = [2000, 1000, 500, 200, 100, 50, 20, 10, 5].find((size) => size * perUv <= Math.min(longest, 70)) ?? 2;
  Object.assign(context, { fillStyle: palette.text, textAlign: "left" });
  context.fillRect(x, middle - (uv * perUv) / 2, 2, uv * perUv);
  context.fillText(`${uv} µV`, x + 6, middle, RIGHT - 14);
}
