// Draws the traces: live, of the past, and in review.
import { isTimeOfDay, ticks, timeText } from "./clock.js";
import { deriver } from "./derive.js";
import { LEFT, RIGHT, colour, surface } from "./dom.js";
import { GAP_S } from "./store.js";
import { BARS } from "./words.js";

// The strip at the top holds the notes' words, so that nothing prints over the signal.
const TOP = 18, BOTTOM = 18, BETWEEN = 14;
const PIXELS_PER_MM = 96 / 25.4;
const PANES = { side: ["raw", "output"] };
const TITLES = { raw: "Raw", output: "Output", both: "Raw and output", removed: "What was removed" };

// `shiftS` leads from the store's times to the case's, on which the `notes` are.
// Returns a function from a point to what its tooltip says.
export function drawTraces(store, view, untilS, shiftS, notes) {
  const { context, width, height } = surface("traces");
  const { rows, windowS, polarity, show } = view, kinds = PANES[show] ?? [show];
  const bottom = height - BOTTOM, lane = (bottom - TOP) / Math.max(rows.length, 1);
  const paneWidth = (width - LEFT - RIGHT - BETWEEN * (kinds.length - 1)) / kinds.length, perSecond = paneWidth / windowS;
  const xOf = (timeS) => paneWidth - (untilS - timeS) * perSecond;
  const slots = [], xs = [];
  for (let index = store.first; index < store.count; index++) {
    const timeS = store.times[index % store.size];
    if (timeS > untilS || timeS < untilS - windowS) continue;
    slots.push(index % store.size);
    xs.push(xOf(timeS));
  }
  const perUv = PIXELS_PER_MM / view.uvPerMm, derive = deriver(store, view.montage, slots);
  const frame = { context, xs, gap: GAP_S * perSecond, lane, bottom, paneWidth };
  const inks = Object.fromEntries(["output", "left", "right", "midline", "other", "raw"].map((name) => [name, colour(name)]));
  const inkOf = (row) => inks[row.other ? "other" : row.side || "output"], middleOf = (place) => TOP + (place + 0.5) * lane;

  kinds.forEach((kind, pane) => {
    context.save();
    context.translate(LEFT + pane * (paneWidth + BETWEEN), 0);
    drawTimeAxis(frame, (caseS) => xOf(caseS - shiftS), untilS + shiftS, windowS);
    drawNotes(frame, notes, (caseS) => xOf(caseS - shiftS), TITLES[kind]);
    rows.forEach((row, place) => drawBars(frame, derive.flags(row), TOP + (place + 1) * lane));
    rows.forEach((row, place) => {
      const { raw, output } = derive(row), middle = middleOf(place), scale = polarity * perUv;
      if (row.other) return drawOther(frame, raw, middle, inkOf(row), row.other, pane === kinds.length - 1);
      // Where there is no output yet, the raw signal shows in any view but that of the difference.
      if (kind === "both" || kind === "output") drawLine(frame, raw, middle, scale, inks.raw, output, kind === "output");
      const values = kind === "raw" ? raw : kind === "removed" ? raw.map((value, at) => value - output[at]) : output;
      drawLine(frame, values, middle, scale, inkOf(row));
    });
    context.restore();
  });
  rows.forEach((row, place) => {
    if (place && row.group !== rows[place - 1].group) {
      context.fillStyle = colour("muted");
      context.fillRect(8, Math.round(TOP + place * lane), LEFT - 12, 1);
    }
    if (place % Math.ceil(11 / lane)) return;
    Object.assign(context, { fillStyle: inkOf(row), textAlign: "right" });
    context.fillText(row.label.slice(0, 16), LEFT - 8, middleOf(place), LEFT - 10);
  });
  drawScale(context, width - RIGHT + 8, TOP + (lane * rows.filter((row) => !row.other).length) / 2, perUv, polarity, height / 3);
  context.canvas.setAttribute("aria-label", `${kinds.map((kind) => TITLES[kind]).join(" beside ")}: ${rows.map(({ label }) => label).join(", ")}`);

  return (x, y) => {
    const row = rows[Math.floor((y - TOP) / lane)], inPane = (x - LEFT) % (paneWidth + BETWEEN);
    if (y < TOP) return notes.findLast((note) => xOf(note.onset_s - shiftS) <= inPane + 4)?.text ?? "";
    const bits = row && x >= LEFT ? derive.flags(row)[xs.findIndex((each) => each >= inPane)] : 0;
    return BARS.find((bar) => bar.bits & bits)?.meaning ?? "";
  };
}

function drawNotes({ context, bottom, paneWidth }, notes, xOf, title) {
  Object.assign(context, { fillStyle: colour("text"), textAlign: "left", font: "bold 12px system-ui, sans-serif" });
  context.fillText(title, 0, 8);
  let free = context.measureText(title).width + 12;
  Object.assign(context, { fillStyle: colour("note"), font: "12px system-ui, sans-serif" });
  for (const { onset_s: onsetS, duration_s: durationS, text } of notes) {
    const x = xOf(onsetS), end = Math.min(xOf(onsetS + durationS), paneWidth);
    if (x > paneWidth || end < 0) continue;
    if (x >= 0) context.fillRect(x, TOP - 4, 1, bottom - TOP + 4);
    context.fillRect(Math.max(x, 0), TOP - 3, end - Math.max(x, 0), 2);
    const width = Math.min(context.measureText(text).width, paneWidth / 2), left = Math.max(Math.min(x, paneWidth - width), free);
    if (left + width > paneWidth + 1) continue;
    context.fillText(text, left, 8, width);
    free = left + width + 10;
  }
}

// Along the lane's lower edge, and before any trace is drawn.
function drawBars({ context, xs, lane, gap }, flags, edge) {
  const thickness = Math.min(Math.max(lane / 12, 1.5), 4);
  for (const { name, bits, ink, dashes } of BARS.toReversed()) {
    const y = edge - thickness * (name === "unreliable" ? 1.5 : 0.5), path = new Path2D();
    let isAny = false;
    for (let start = 0; start < xs.length; start++) {
      if (!(flags[start] & bits)) continue;
      let end = start;
      while (end + 1 < xs.length && flags[end + 1] & bits && xs[end + 1] - xs[end] < gap) end++;
      path.moveTo(xs[start], y);
      path.lineTo(Math.max(xs[end], xs[start] + 1), y);
      [start, isAny] = [end, true];
    }
    if (!isAny) continue;
    Object.assign(context, { strokeStyle: colour(ink), lineWidth: name === "warming" ? 1 : thickness });
    context.setLineDash(dashes);
    context.stroke(path);
  }
  context.setLineDash([]);
}

// A channel that is no EEG has a unit of its own, so it is scaled to fill its lane.
function drawOther(frame, values, middle, ink, { unit }, isLabelled) {
  let low = Infinity, high = -Infinity;
  for (const value of values) [low, high] = [value < low ? value : low, value > high ? value : high];
  if (low > high) return;
  // In steps of 1, 2 and 5, or the trace would breathe as it scrolls.
  const decade = 10 ** Math.floor(Math.log10(high - low || 1)), range = decade * [1, 2, 5, 10].find((size) => size * decade >= high - low);
  const centre = (Math.round((4 * (low + high)) / range) * range) / 8, { context, lane, paneWidth } = frame;
  drawLine(frame, values.map((value) => value - centre), middle, Math.min(lane, 90) / range, ink);
  Object.assign(context, { fillStyle: ink, textAlign: "left" });
  if (isLabelled && lane > 11) context.fillText(`${range.toLocaleString("en", { useGrouping: false, maximumSignificantDigits: 1 })} ${unit}`, paneWidth + 8, middle, RIGHT - 10);
}

// Draws each pixel column's extremes, so the cost follows the width and no peak is lost.
// What would lie exactly beneath `hiddenBy` is left out, or with `fillsIn` all that has a value there.
function drawLine({ context, xs, gap, lane, bottom }, values, middle, scale, style, hiddenBy = null, fillsIn = false) {
  const limit = Math.max(4 * lane, 40), step = lane < 16 ? 2 : 1, perUv = Math.abs(scale);
  const highest = Math.max(middle - limit, TOP), lowest = Math.min(middle + limit, bottom);
  const y = (value) => Math.min(Math.max(middle - value * scale, highest), lowest), near = fillsIn ? Infinity : 0.3 / perUv;
  context.beginPath();
  let lastX = -Infinity;
  for (let index = 0; index < xs.length; ) {
    const x = xs[index];
    let low = Infinity, high = -Infinity, apart = !hiddenBy;
    const first = values[index];
    for (; index < xs.length && xs[index] < x + step; index++) {
      const value = values[index];
      if (value < low) low = value;
      if (value > high) high = value;
      apart ||= !(Math.abs(value - hiddenBy[index]) < near);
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

function drawTimeAxis({ context, bottom, paneWidth }, xOf, untilS, windowS) {
  const [line, muted] = [colour("line"), colour("muted")], room = isTimeOfDay() ? 70 : 50;
  const stepS = [1, 2, 5, 10].find((each) => (each * paneWidth) / windowS > room) ?? 15;
  Object.assign(context, { fillStyle: line, textAlign: "center" });
  for (const atS of ticks(untilS - windowS, untilS, 1)) context.fillRect(Math.round(xOf(atS)), TOP, 1, bottom - TOP);
  context.fillStyle = muted;
  for (const atS of ticks(untilS - windowS, untilS - (0.4 * room * windowS) / paneWidth, stepS)) context.fillText(timeText(atS), xOf(atS), bottom + 11);
}

function drawScale(context, x, middle, perUv, polarity, longest) {
  const uv = [2000, 1000, 500, 200, 100, 50, 20, 10, 5].find((size) => size * perUv <= Math.min(longest, 70)) ?? 2;
  const top = middle - (uv * perUv) / 2;
  Object.assign(context, { fillStyle: colour("text"), textAlign: "left" });
  context.fillRect(x, top, 2, uv * perUv);
  context.fillText(`${uv} µV`, x + 6, middle, RIGHT - 14);
  context.fillText(polarity > 0 ? "+" : "−", x - 3, top - 8);
}
