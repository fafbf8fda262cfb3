// Says what lies under the pointer, on the spectra and the trends.
import { timeText } from "./clock.js";
import { byId, setText } from "./dom.js";
import { BINS, decibels } from "./overview.js";

const NEAR_PIXELS = 6;
const VALUES = [["edge", "Spectral edge", 1, " Hz"], ["median", "Median", 1, " Hz"], ["suppression", "Suppression", 0, "%"], ["quality", "Quality", 0, "%"], ["doubt", "In doubt", 0, "%"]];

// `panels` are those under the pointer. One on the spectra has the frequency `hz` there.
export function showReadout(event, panels, marks) {
  const readout = byId("readout"), axis = panels[0]?.overview, atS = axis?.timeAt(event.offsetX);
  readout.hidden = !(atS >= Math.max(axis?.fromS, 0) && atS <= axis.toS);
  if (readout.hidden) return;
  const near = marks.filter((mark) => Math.abs(axis.x(mark.onset_s) - event.offsetX) < NEAR_PIXELS);
  setText(readout, [timeText(atS), ...near.map(({ text }) => `Marked: ${text}`), ...panels.flatMap((panel) => linesOf(panel, atS))].join("\n"));
  const { offsetWidth: width, offsetHeight: height } = readout;
  readout.style.left = `${event.clientX + (event.clientX + width + 16 > innerWidth ? -width - 12 : 12)}px`;
  readout.style.top = `${Math.max(event.clientY - height - 12, 0)}px`;
}

function linesOf({ overview, label, isOutput, hz }, atS) {
  const column = Math.floor((atS - overview.firstS) / overview.columnS), lines = [];
  if (column < 0 || column >= overview.count) return [];
  if (hz !== undefined) {
    const bin = Math.min(Math.max(Math.floor(2 * hz), 0), BINS - 1), byte = overview.spectrum(column, isOutput)[bin];
    lines.push(`${(bin + 1) / 2} Hz${isOutput ? "" : ", raw"}: ${byte ? `${decibels(byte).toFixed(0)} dB` : "no signal to trust"}`);
  }
  for (const [name, title, digits, unit] of VALUES) {
    const value = overview.value(column, name);
    if (value !== null && (value || name !== "doubt")) lines.push(`${title} ${value.toFixed(digits)}${unit}`);
  }
  return [label, ...lines];
}
