// Draws the trends under the spectra, on their time axis.
import { LEFT, RIGHT, colour, surface } from "./dom.js";

const BETWEEN = 3;
const STRIPS = [
  { name: "edge", label: "edge", top: 30, unit: "0–30 Hz", ink: "text" },
  { name: "suppression", label: "suppression", top: 100, unit: "0–100%", ink: "output" },
  { name: "quality", label: "quality", top: 100, unit: "0–100%", ink: "corrected" },
];

// With two channels, each has its side's colour.
export function drawTrends(panels, page, marks, fontSize) {
  const { context, width, height } = surface("trends", Math.min(fontSize, 14)), [{ overview }] = panels;
  const strip = (height + BETWEEN) / STRIPS.length - BETWEEN, topOf = (row) => row * (strip + BETWEEN);
  overview.within(context, height, page, marks, () => {
    STRIPS.forEach(({ name, top, ink }, row) => {
      const y = (value) => topOf(row) + 1 + (strip - 2) * (1 - value / top);
      context.fillStyle = colour("page");
      context.fillRect(0, topOf(row), width, strip);
      if (name === "quality") for (const panel of panels) drawDoubt(context, panel.overview, y);
      for (const panel of panels) {
        Object.assign(context, { strokeStyle: colour(panels.length > 1 ? panel.ink : ink), lineWidth: fontSize / 8, lineJoin: "round" });
        context.stroke(panel.overview.curve(name, y));
      }
    });
  });
  STRIPS.forEach(({ label, unit }, row) => {
    Object.assign(context, { fillStyle: colour("text"), textAlign: "right" });
    context.fillText(label, LEFT - 8, topOf(row) + strip / 2, LEFT - 10);
    Object.assign(context, { fillStyle: colour("muted"), textAlign: "left" });
    context.fillText(unit, width - RIGHT + 6, topOf(row) + strip / 2, RIGHT - 6);
  });
}

// It hangs from the top, since it is what the quality lacks.
function drawDoubt(context, overview, y) {
  context.fillStyle = colour("suspect");
  for (let column = 0; column < overview.count; column++) {
    const doubt = overview.value(column, "doubt"), left = overview.columnX(column);
    if (doubt) context.fillRect(left, y(100), overview.columnX(column + 1) - left + 0.5, y(100 - doubt) - y(100));
  }
}
