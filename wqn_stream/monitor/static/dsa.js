// Draws the density spectral arrays: left above right, or one channel's raw above its output.
import { ticks, timeText } from "./clock.js";
import { LEFT, RIGHT, colour, surface } from "./dom.js";
import { BINS, decibels } from "./overview.js";

const BETWEEN = 4;
const TOP_HZ = 30, LOW_DB = -20, HIGH_DB = 25;
const TICKS_S = [5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400];
const STOPS = [[20, 30, 110], [50, 110, 200], [150, 210, 230], [255, 240, 150], [245, 130, 50], [170, 10, 30]];
const COLOURS = Array.from({ length: 256 }, (_, byte) => {
  const share = Math.min(Math.max((decibels(byte) - LOW_DB) / (HIGH_DB - LOW_DB), 0), 0.999);
  const at = share * (STOPS.length - 1), stop = Math.floor(at);
  const mixed = STOPS[stop].map((part, index) => part + (at - stop) * (STOPS[stop + 1][index] - part));
  return [...mixed, byte ? 255 : 0];
});

// Each panel has its `overview`, whether it `isOutput`, a `label` and an `ink`.
// Returns a function from a point to the panel and the frequency there.
export function drawDsa(panels, page, marks, fontSize) {
  const { context, width, height } = surface("dsa", fontSize), axis = panels[0].overview;
  const strip = fontSize + 6, top = marks.length ? strip : 0;
  const panel = (height - top - strip - BETWEEN) / 2, topOf = (row) => top + row * (panel + BETWEEN);
  const y = (row) => (hz) => topOf(row) + panel * (1 - hz / TOP_HZ);
  axis.within(context, height - strip, page, marks, () => {
    panels.forEach(({ overview, isOutput }, row) => {
      const left = overview.columnX(0), length = overview.columnX(overview.count) - left;
      Object.assign(context, { fillStyle: colour("page"), imageSmoothingEnabled: false });
      context.fillRect(0, topOf(row), width, panel);
      if (overview.count) context.drawImage(picture(overview, isOutput), left, topOf(row), length, panel);
      if (!isOutput) return;
      drawCurve(context, overview.curve("edge", y(row)), [], fontSize / 12);
      drawCurve(context, overview.curve("median", y(row)), [6, 5], fontSize / 12);
    });
  });
  panels.forEach(({ label, isOutput, ink }, row) => {
    const middle = topOf(row) + panel / 2;
    Object.assign(context, { fillStyle: colour(ink), textAlign: "right" });
    context.fillText(label.slice(0, 16), LEFT - 8, middle - 0.55 * fontSize, LEFT - 10);
    context.fillStyle = colour("muted");
    context.fillText(isOutput ? "output" : "raw", LEFT - 8, middle + 0.55 * fontSize);
    context.textAlign = "left";
    for (const hz of panel > 4.5 * fontSize ? [10, 20, 30] : [10, 30]) {
      context.fillText(`${hz} Hz`, width - RIGHT + 6, Math.max(y(row)(hz), topOf(row) + fontSize / 2), RIGHT - 6);
    }
  });
  const { fromS, toS, spanS, plotWidth } = axis;
  const stepS = TICKS_S.find((each) => (plotWidth * each) / spanS > 7 * fontSize) ?? spanS;
  context.textAlign = "center";
  for (const atS of ticks(fromS, toS, stepS)) context.fillText(timeText(atS, stepS < 60), axis.x(atS), height - strip / 2 + 1);
  drawMarkTexts(context, axis, marks, strip / 2);
  return (at) => {
    const row = Math.floor((at - top) / (panel + BETWEEN));
    return panels[row] && { ...panels[row], hz: TOP_HZ * (1 - (at - topOf(row)) / panel) };
  };
}

// The newest have the first claim to the room. The rest show under the pointer.
function drawMarkTexts(context, axis, marks, y) {
  Object.assign(context, { fillStyle: colour("note"), textAlign: "left" });
  let taken = LEFT + axis.plotWidth + RIGHT;
  for (const { onset_s: atS, text } of marks.toReversed()) {
    const x = axis.x(atS), width = Math.min(context.measureText(text).width, axis.plotWidth / 3);
    const left = x + 4 + width < taken ? x + 4 : x - 4 - width;
    if (x < LEFT || x > taken || left < 0) continue;
    context.fillText(text, left, y, width);
    taken = Math.min(left, x) - 6;
  }
}

function picture(overview, isOutput) {
  const image = new ImageData(overview.count, BINS);
  for (let column = 0; column < image.width; column++) {
    const put = (byte, bin) => image.data.set(COLOURS[byte], 4 * ((BINS - 1 - bin) * image.width + column));
    overview.spectrum(column, isOutput).forEach(put);
  }
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawCurve(context, path, dashes, weight) {
  // A dark outline keeps the curve visible on every colour.
  for (const [strokeStyle, lineWidth, dash] of [["#000", 2.5 * weight, []], ["#fff", 1.2 * weight, dashes]]) {
    Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" });
    context.setLineDash(dash);
    context.stroke(path);
  }
}
