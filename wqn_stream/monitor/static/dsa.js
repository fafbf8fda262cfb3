// Draws the density spectral array, raw above corrected.
import { colour, surface } from "./dom.js";
import { COLUMN_S, decibels } from "./spectra.js";

const LEFT = 78, RIGHT = 62, BOTTOM = 18, BETWEEN = 6;
const TOP_HZ = 30, BINS = 60, LOW_DB = -20, HIGH_DB = 25;
const STOPS = [[20, 30, 110], [50, 110, 200], [150, 210, 230], [255, 240, 150], [245, 130, 50], [170, 10, 30]];
const COLOURS = Array.from({ length: 256 }, (_, byte) => {
  const share = Math.min(Math.max((decibels(byte) - LOW_DB) / (HIGH_DB - LOW_DB), 0), 0.999);
  const at = share * (STOPS.length - 1), stop = Math.floor(at);
  const mixed = STOPS[stop].map((part, index) => part + (at - stop) * (STOPS[stop + 1][index] - part));
  return [...mixed, byte ? 255 : 0];
});

export function drawDsa({ columns }, view) {
  const { context, width, height } = surface("dsa");
  const newestS = columns.at(-1)?.timeS ?? 0, knownS = newestS - (columns[0]?.timeS ?? 0);
  const spanS = view.spanS || ([120, 300, 600].find((seconds) => knownS < seconds) ?? 1800);
  const shown = columns.filter(({ timeS }) => newestS - timeS < spanS);
  const plotWidth = width - LEFT - RIGHT, panel = (height - BOTTOM - BETWEEN) / 2;
  const x = (timeS) => LEFT + plotWidth * (1 - (newestS - timeS) / spanS);

  ["raw", "corrected"].forEach((kind, row) => {
    const top = row * (panel + BETWEEN);
    const y = (hz) => top + panel * (1 - hz / TOP_HZ);
    context.fillStyle = colour("page");
    context.fillRect(LEFT, top, plotWidth, panel);
    context.imageSmoothingEnabled = false;
    context.drawImage(picture(shown, kind, newestS, spanS), LEFT, top, plotWidth, panel);
    if (kind === "corrected") {
      drawCurve(context, shown, "edgeHz", x, y, []);
      drawCurve(context, shown, "medianHz", x, y, [5, 4]);
    }
    Object.assign(context, { fillStyle: colour("text"), textAlign: "right" });
    context.fillText(kind, LEFT - 8, top + panel / 2);
    Object.assign(context, { fillStyle: colour("muted"), textAlign: "left" });
    for (const hz of [10, 20, 30]) context.fillText(`${hz} Hz`, width - RIGHT + 6, Math.max(y(hz), top + 6));
  });
  context.textAlign = "center";
  const stepS = spanS <= 300 ? 60 : spanS <= 600 ? 120 : spanS / 6;
  for (let ageS = 0; ageS <= spanS; ageS += stepS) {
    context.fillText(ageS ? `−${ageS / 60} min` : "0", x(newestS - ageS), height - 7);
  }
}

function picture(columns, kind, newestS, spanS) {
  const image = new ImageData(spanS / COLUMN_S, BINS);
  for (const column of columns) {
    const left = image.width - 1 - Math.floor((newestS - column.timeS) / COLUMN_S);
    column[kind].forEach((byte, bin) => image.data.set(COLOURS[byte], 4 * ((BINS - 1 - bin) * image.width + left)));
  }
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawCurve(context, columns, key, x, y, dashes) {
  const path = new Path2D();
  columns.forEach((column, index) => {
    const before = columns[index - 1];
    const joined = before?.[key] && column.timeS - before.timeS < 1.5 * COLUMN_S;
    if (column[key]) path[joined ? "lineTo" : "moveTo"](x(column.timeS - COLUMN_S / 2), y(column[key]));
  });
  // A dark outline keeps the curve visible on every colour.
  for (const [strokeStyle, lineWidth, dash] of [["#000", 3, []], ["#fff", 1.5, dashes]]) {
    Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" });
    context.setLineDash(dash);
    context.stroke(path);
  }
}
